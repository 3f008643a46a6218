import asyncio
import datetime as dt
import decimal
import math
import threading

import numpy as np
import pao_sql
import pyarrow as pa
import pytest
from conftest import Counted


def test_the_rare_condition_goes_first_and_each_argument_is_called_once(db):
    common, rare = Counted(lambda x: x % 100 != 1), Counted(lambda x: x % 50 == 0)
    db.register("t", {"x": [n % 2000 for n in range(6000)]})
    db.function("common", common, cost=1e6)
    db.function("rare", rare, cost=1e6)
    result = db.sql("SELECT count(*) FROM t WHERE common(x) AND rare(x)")
    calls = len(common.calls) + len(rare.calls)
    assert result.fetchall() == [(120,)] and result.summary["certified"]
    assert result.summary["calls"] == calls <= 1.15 * 2040 + 30
    assert len(set(rare.calls)) == len(rare.calls) and len(set(common.calls)) == len(common.calls)


def test_explain_forecasts_from_samples(db):
    f, g = Counted(lambda x: x % 10 == 0), Counted(lambda x: x % 3 == 0)
    db.function("f", f, cost=1e6)
    db.function("g", g, cost=1e6)
    plan = db.explain("SELECT * FROM range(5000) WHERE g(value) AND f(value)")
    calls = plan["forecast"]["calls"]
    assert plan.certified and len(f.calls) + len(g.calls) < 1500
    assert calls["lower"] <= 5500 <= calls["upper"] + 100
    assert "Certified" in str(plan) and "<details open" in plan._repr_html_()
    assert "Certified" in db.sql("EXPLAIN FROM range(50) WHERE f(value)").fetchall()[0][0]


ARGUMENTS = [
    (pa.int8(), -3),
    (pa.uint64(), 2**64 - 1),
    (pa.float32(), 0.5),
    (pa.float64(), math.inf),
    (pa.bool_(), False),
    (pa.large_string(), "é\n\0"),
    (pa.binary(), b"\xff\0"),
    (pa.date32(), dt.date(2024, 2, 29)),
    (pa.time64("us"), dt.time(1, 2, 3)),
    (pa.timestamp("ns"), dt.datetime(2024, 2, 29, 1, 2, 3, 4)),
    (pa.timestamp("s", "UTC"), dt.datetime(2024, 2, 29, tzinfo=dt.timezone.utc)),
    (pa.duration("ms"), dt.timedelta(seconds=1.5)),
    (pa.decimal128(30, 2), decimal.Decimal("12345678901234567890.12")),
    (pa.list_(pa.int32()), [1, None]),
    (pa.struct([("a", pa.string())]), {"a": "b"}),
    (pa.map_(pa.int32(), pa.string()), {1: "a"}),
]


@pytest.mark.parametrize(("kind", "value"), ARGUMENTS, ids=[str(kind) for kind, _ in ARGUMENTS])
@pytest.mark.parametrize("cost", [None, 1e6])
def test_an_argument_arrives_as_its_python_value_and_null_makes_no_call(db, kind, value, cost):
    f = Counted(lambda _: True)
    db.register("t", {"id": [1, 2, 3], "x": pa.array([value, None, value], kind)})
    db.function("f", f, cost=cost)
    assert db.sql("SELECT f(x) FROM t ORDER BY id").fetchall() == [(True,), (None,), (True,)]
    assert f.calls == [value] and type(f.calls[0]) is type(value)


@pytest.mark.parametrize(
    ("returns", "given", "read"),
    [
        ("boolean", np.True_, True),
        ("bigint", np.int32(7), 7),
        (int, None, None),
        ("DOUBLE", 2, 2.0),
        (float, -math.inf, -math.inf),
        ("text", "é", "é"),
    ],
)
def test_answers_of_each_type(db, returns, given, read):
    db.function("f", lambda: given, returns=returns)
    assert db.sql("SELECT f()").fetchall() == [(read,)]


@pytest.mark.parametrize(
    ("returns", "given"), [("boolean", 1), ("boolean", "no"), (int, 2**63), (int, 1.5), (str, 1)]
)
def test_an_answer_of_the_wrong_type_is_never_converted(db, returns, given):
    db.function("f", lambda x: given, returns=returns)
    with pytest.raises(pao_sql.Error, match=r"function f failed on \[5\].*it must give"):
        db.sql("SELECT f(5)")


def test_a_plain_function_runs_on_the_callers_thread_and_may_query(db):
    threads = set()

    def f(x):
        threads.add(threading.current_thread())
        return db.sql(f"SELECT {x} * 2").fetchall()[0][0]

    db.function("f", f, returns=int)
    assert db.sql("SELECT sum(f(value)) FROM range(4)").fetchall() == [(12,)]
    assert threads == {threading.current_thread()}


def test_jobs_run_a_plain_function_on_that_many_threads():
    together = threading.Barrier(4, timeout=60)
    db = pao_sql.connect(cache=False, jobs=4)
    db.function("f", lambda x: together.wait() >= 0, cost=1e6)
    assert len(db.sql("FROM range(4) WHERE f(value)")) == 4


@pytest.mark.parametrize("wrap", [list, tuple, np.array, pa.array, iter])
def test_a_batched_function_gets_a_list_for_each_argument(db, wrap):
    f = Counted(lambda xs, ys: wrap([x + y for x, y in zip(xs, ys, strict=True)]))
    db.function("f", f, returns=int, batched=True, batch_size=100, cost=1e6)
    result = db.sql("SELECT sum(f(value % 1000, 1)) FROM range(3000)")
    assert result.fetchall() == [(3 * 500500,)] and result.summary["calls"] == 1000
    assert max(len(xs) for xs, _ in f.calls) == 100 and len(f.calls) < 20


def test_a_batch_of_the_wrong_length_is_an_error(db):
    db.function("f", lambda xs: [True] * (len(xs) + 1), batched=True)
    with pytest.raises(pao_sql.Error, match="2 answers for 1 calls"):
        db.sql("FROM range(100) WHERE f(value)")


@pytest.mark.parametrize("batched", [False, True])
def test_async_functions_overlap_and_work_inside_a_running_loop(db, batched):
    waiting, all_here = [], []

    async def f(x):
        all_here.extend([] if all_here else [asyncio.Event()])
        waiting.append(x)
        if len(waiting) == 8:
            all_here[0].set()
        await asyncio.wait_for(all_here[0].wait(), 60)
        return [True] * len(x) if batched else True

    async def main():
        return db.sql("FROM range(40) WHERE f(value)")

    db.function("f", f, cost=1e6, batched=batched, batch_size=1)
    assert len(asyncio.run(main())) == 40


def test_a_quick_function_on_a_large_table_is_never_falsely_certified(db):
    f = Counted(lambda x: x == 3)
    db.register("t", {"x": np.arange(200_000) % 10})
    db.function("f", f)
    result = db.sql("SELECT count(*) FROM t WHERE f(x)")
    assert result.fetchall() == [(20_000,)] and sorted(f.calls) == list(range(10))
    assert result.summary["calls"] == 10
    assert result.summary["certified"] == result.plan.certified == ("Certified" in str(result.plan))


def test_answers_are_stored_only_under_a_version(tmp_path):
    def run(query="SELECT f(value) FROM range(5)", **options):
        f = Counted(repr)
        db = pao_sql.connect(cache=tmp_path / "answers")
        db.function("f", f, returns=str, **options)
        return db.sql(query).fetchall(), len(f.calls)

    rows = [(str(n),) for n in range(5)]
    assert [run(), run()] == [(rows, 5)] * 2
    assert [run(version="1"), run(version="1"), run(version="2")] == [
        (rows, 5),
        (rows, 0),
        (rows, 5),
    ]
    # JSON spells these two alike.
    assert run("SELECT f('2024-01-01')", version="1") == ([("'2024-01-01'",)], 1)
    assert run("SELECT f(DATE '2024-01-01')", version="1") == ([("datetime.date(2024, 1, 1)",)], 1)


def test_nan_is_not_stored_as_null():
    for _ in range(2):
        db = pao_sql.connect()
        db.function("f", lambda x: math.nan, returns=float, version=1)
        assert math.isnan(db.sql("SELECT f(1)").fetchall()[0][0])


@pytest.mark.parametrize("batched", [False, True])
def test_a_cap_is_never_passed_and_a_rerun_goes_on(tmp_path, batched):
    seen = []
    db = pao_sql.connect(cache=tmp_path / "answers", max_calls=70)
    f = (lambda xs: [not seen.append(x) for x in xs]) if batched else lambda x: not seen.append(x)
    db.function("f", f, batched=batched, version="1")
    with pytest.raises(pao_sql.CapError, match="max_calls=70") as caught:
        db.sql("FROM range(100) WHERE f(value)")
    assert len(seen) == caught.value.summary["calls"] == 70
    assert not caught.value.summary["certified"]
    assert len(db.sql("FROM range(100) WHERE f(value)")) == 100
    assert sorted(seen) == list(range(100))
