import gc
import gzip

import duckdb
import numpy as np
import pandas as pd
import pao_sql
import polars as pl
import pyarrow as pa
import pytest

COLUMNS = {"id": [1, 2, 3], "name": ["a", None, "ç"]}
ROWS = [(1, "a"), (2, None), (3, "ç")]
VALUES = "SELECT * FROM (VALUES (1, 'a'), (2, NULL), (3, 'ç')) t(id, name)"

SOURCES = {
    "dict": lambda: COLUMNS,
    "pandas": lambda: pd.DataFrame(COLUMNS),
    "pandas after a filter": lambda: pd.DataFrame(COLUMNS, index=[7, 3, 9]),
    "pandas with keys": lambda: pd.DataFrame(COLUMNS).set_index("name"),
    "pandas with categories": lambda: pd.DataFrame(COLUMNS).astype({"name": "category"}),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "polars with categories": lambda: pl.DataFrame(COLUMNS).cast({"name": pl.Categorical}),
    "lazy polars": lambda: pl.LazyFrame(COLUMNS),
    "table": lambda: pa.table(COLUMNS),
    "slice": lambda: pa.table({"id": [0, 1, 2, 3], "name": ["", "a", None, "ç"]}).slice(1),
    "batch": lambda: pa.record_batch(COLUMNS),
    "reader": lambda: pa.table(COLUMNS).to_reader(max_chunksize=1),
    "relation": lambda: duckdb.sql(VALUES),
    "duckdb over pandas": lambda: duckdb.from_df(pd.DataFrame(COLUMNS)),
    "duckdb cursor": lambda: duckdb.connect().execute(VALUES),
    "result": lambda: pao_sql.connect().sql(VALUES),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_each_kind_of_frame_is_a_table_that_can_be_read_twice(db, kind):
    db.register("T", SOURCES[kind]())
    db.function("shout", str.upper, returns=str)
    gc.collect()
    assert db.sql("SELECT * FROM t ORDER BY id").fetchall() == ROWS
    assert db.sql("SELECT shout(name) FROM t ORDER BY id").fetchall() == [("A",), (None,), ("Ç",)]


@pytest.mark.parametrize("frame", [pa.table, pd.DataFrame, pl.DataFrame])
def test_a_frame_shares_its_memory(db, frame):
    table = frame({"x": np.arange(1000)})
    db.register("t", table)
    values = db.sql("SELECT x FROM t").to_arrow()["x"].chunk(0).to_numpy()
    assert np.shares_memory(values, table["x"].to_numpy())


def test_a_path_is_read_anew_with_its_own_settings(db, tmp_path):
    path = tmp_path / "zip codes.csv.gz"
    path.write_bytes(gzip.compress(b"zip|town\n1234|A\n"))
    db.register("t", path, delimiter="|", text_column=["zip"])
    assert db.sql("FROM t").fetchall() == [("1234", "A")]
    path.write_bytes(gzip.compress(b"zip|town\n5|B\n"))
    db.register("u", str(path))
    assert db.sql(f"SELECT t.zip, u.zip, f.town FROM t, u, '{path}' f").fetchall() == [
        ("5", 5, "B")
    ]


def test_a_note_about_a_file_is_a_warning_at_the_users_line(db, tmp_path):
    (tmp_path / "t.csv").write_bytes("name\nJosé Müller\n".encode("cp1252"))
    db.register("t", tmp_path / "t.csv")
    with pytest.warns(pao_sql.Note, match="encoding='t=NAME'") as caught:
        assert db.sql("FROM t").fetchall() == [("José Müller",)]
    assert caught[0].filename == __file__


def test_a_table_is_replaced_and_may_be_empty(db):
    db.register("t", COLUMNS)
    db.register("T", pa.table(COLUMNS).slice(0, 0))
    result = db.sql("FROM t")
    assert (len(result), list(result.to_pandas()), result.to_polars().shape) == (
        0,
        [*COLUMNS],
        (0, 2),
    )


def test_a_result_is_read_in_every_way_and_pays_once(db):
    calls = []
    db.register("t", pd.DataFrame(COLUMNS).set_index("name"))
    db.function("f", lambda x: calls.append(x) or True)
    result = db.sql("SELECT id, name FROM t WHERE f(id) ORDER BY id")
    db.close()
    assert result.to_arrow().to_pydict() == pa.table(result).to_pydict() == COLUMNS
    assert result.to_polars().rows() == duckdb.sql("FROM result").fetchall() == ROWS
    assert list(result.to_pandas().columns) == result.columns == ["id", "name"]
    assert sorted(calls) == [1, 2, 3]
    assert result.summary == {
        "version": 1,
        "calls": 3,
        "failed_calls": 0,
        "proven_ratio": 1.0,
        "certified": True,
    }


def test_users_text_stays_text_in_a_notebook_and_a_terminal(db):
    db.register("t", {"<b>": ["<img src=x>\x1b[2J"] * 12})
    db.function("f", lambda text, _: bool(text))
    result = db.sql("""SELECT * FROM t WHERE f("<b>", '<script>')""")
    html = result._repr_html_()
    assert "&lt;img src=x&gt;" in html and "first 10 of 12 rows" in html and "Certified" in html
    assert not any(tag in html for tag in ["<img", "<b>", "<script"])
    assert "\x1b" not in repr(result) + html
