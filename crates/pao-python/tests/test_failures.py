import os
import signal
import subprocess
import sys
import threading

import pao_sql
import pytest
from conftest import Counted


class Refusal(Exception):
    pass


def refusing(x):
    if x == 700:
        raise Refusal("not this one")
    return x % 2 == 0


async def refusing_later(x):
    return refusing(x)


KINDS = {
    "plain": {"fn": refusing},
    "priced": {"fn": refusing, "cost": 1e6},
    "async": {"fn": refusing_later},
    "batched": {"fn": lambda xs: [refusing(x) for x in xs], "batched": True},
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_functions_exception_is_the_cause(db, kind):
    db.function("f", **KINDS[kind])
    with pytest.raises(pao_sql.Error, match=r"f failed on \[700\]: Refusal: not this") as caught:
        db.sql("FROM range(1000) WHERE f(value)")
    cause = caught.value.__cause__
    assert isinstance(cause, Refusal) and cause.__traceback__ is not None
    assert caught.value.summary["failed_calls"] == 1
    assert db.sql("SELECT f(2)").fetchall() == [(True,)]


@pytest.mark.parametrize("kind", KINDS)
def test_on_error_null_lists_the_row_and_goes_on(kind):
    db = pao_sql.connect(cache=False, on_error="null")
    db.function("f", **KINDS[kind])
    with pytest.warns(pao_sql.Note, match=r"(?s)1 call failed.*\[700\]"):
        result = db.sql("SELECT value FROM range(1000) WHERE f(value) IS NULL")
    assert result.fetchall() == [(700,)] and result.summary["failed_calls"] == 1


def test_a_failure_that_the_result_does_not_need_repeats_no_call(db):
    f = Counted(refusing)
    db.function("f", f, cost=1)
    db.function("g", lambda x: x != 700, cost=1e6)
    result = db.sql("FROM range(3000) WHERE g(value) AND f(value)")
    assert len(result) == 1499 and sorted(f.calls) == sorted(set(f.calls))


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda db: db.sql("SELEC 1"), "cannot be parsed"),
        (lambda db: db.sql("FROM t"), r'add it with db.register\("t", …\)'),
        (lambda db: db.sql("SELECT zzz(1)"), r'add it with db.function\("zzz", …\)'),
        (lambda db: db.sql("SELECT ai_filter('a?', 1)"), "give llm_url and llm_model"),
        (lambda db: db.sql(b"SELECT 1"), "must be a str, not bytes"),
        (lambda db: db.sql("SELECT '\ud800'"), "not valid Unicode"),
        (lambda db: db.sql("SELECT $1", [1]), "parameters need postgres"),
        (lambda db: db.sql("SELECT " + "(" * 9000 + "1" + ")" * 9000), "nested too deeply"),
        (lambda db: db.register("t", 5), "it is a int"),
        (lambda db: db.register("t", "no/such.csv"), "cannot read no/such.csv"),
        (lambda db: db.register("t", {"a": [1, "b"]}), "cannot be read as Arrow"),
        (lambda db: db.register("t", {"a": [1]}, sheet="x"), "sheet is for files"),
        (lambda db: db.register("t", __file__, quotes="maybe"), "quotes: expected on or off"),
        (lambda db: db.function("a b", len), "a function's name is"),
        (lambda db: db.function("f", 5), "must be callable"),
        (lambda db: db.function("f", len, returns="date"), "none of boolean"),
        (lambda db: db.function("f", len, cost=-1), "a cost of 0 or more"),
        (lambda db: db.function("f", len, batch_size=0), "batch_size must be"),
        (lambda db: pao_sql.connect(alpah=1.1), "did you mean alpha"),
        (lambda db: pao_sql.connect(alpha=0.5), "alpha"),
        (lambda db: pao_sql.connect(max_calls="many"), "'max_calls': expected a whole number"),
        (lambda db: pao_sql.connect(llm_url="http://127.0.0.1:1/v1"), "llm_model"),
        (lambda db: pao_sql.connect(postgres="x").register("t", {"a": [1]}), "server's own tables"),
        (lambda db: pao_sql.optimize({"tables": 3}), "tables"),
        (lambda db: pao_sql.optimize({"tables": {1}}), "cannot be written as JSON"),
        (lambda db: db.close() or db.sql("SELECT 1"), "closed"),
    ],
)
def test_bad_input_names_its_cause(db, act, message):
    with pytest.raises(pao_sql.InputError, match=message):
        act(db)


SLEEPERS = {
    "plain": "def f(x): ready(); time.sleep(600)",
    "async": "async def f(x): ready(); await asyncio.sleep(600)",
    "engine": "def f(x): ready(); return 10**15",
}


@pytest.mark.parametrize("kind", SLEEPERS)
def test_ctrl_c_stops_the_query_and_leaves_the_connection_usable(kind):
    query = "SELECT f(value) FROM range(99)"
    if kind == "engine":
        query = "SELECT max(value % 7) FROM range(1000000000000000) WHERE value < (SELECT f(1))"
    script = f"""
import asyncio, os, time, pao_sql
def ready(): os.write(1, b"r")
{SLEEPERS[kind]}
db = pao_sql.connect(cache=False)
db.function("f", f, returns=int)
try:
    db.sql("{query}")
except KeyboardInterrupt:
    print(db.sql("SELECT 42").fetchall())
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as child:
        try:
            assert os.read(child.stdout.fileno(), 1) == b"r"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=120)[0].lstrip(b"r") == b"[(42,)]\n"
        finally:
            child.kill()
    assert child.returncode == 0


def test_other_threads_run_while_rust_works(db, tmp_path):
    os.mkfifo(tmp_path / "t.csv")
    db.register("t", tmp_path / "t.csv")
    # Opening the pipe waits for the query, which then waits for this thread.
    threading.Thread(target=(tmp_path / "t.csv").write_text, args=["x\n1\n"], daemon=True).start()
    assert db.sql("FROM t").fetchall() == [(1,)]


def test_the_bar_shows_the_calls(capsys):
    db = pao_sql.connect(cache=False, progress=True)
    db.function("f", lambda x: not threading.Event().wait(0.11))
    db.sql("FROM range(6) WHERE f(value)")
    assert " calls" in capsys.readouterr().err
