import datetime
import re
import sqlite3
from contextlib import closing

import duckdb
import numpy as np
import pandas as pd
import psycopg2
import pyarrow as pa
import pytest

import fastmapdb
from tests.servers import connect_mysql


def test_frames_and_arrays_are_plotted():
    values = np.random.default_rng(0).normal(size=(50, 2))
    expected = np.histogram(values[:, 0], [-9, 0, 1, 9])[0].tolist()
    for source in (values, pd.DataFrame(values, columns=["column_1", "b"])):
        made = fastmapdb.plot("histogram", source, x="column_1", bins=np.array([-9, 0, 1, 9]))
        assert isinstance(made, fastmapdb.Plot)
        assert made.counts["counts"] == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"binz": 3}, 'Did you mean "bins"'),
        ({"bins": "many"}, "bins cannot be"),
        ({"x_range": 4}, "two values"),
        ({"lines": [("z", 1)]}, "A line is"),
        ({"jitter": True}, "does not take --jitter"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(fastmapdb.SpecError, match=message):
        fastmapdb.plot("histogram", "demo", x="age", **options)


def test_saving_spares_the_source(tmp_path):
    (path := tmp_path / "a.csv").write_text("a\n1\n2\n")
    with pytest.raises(fastmapdb.SpecError, match="overwrite the source"):
        fastmapdb.plot("histogram", path, x="a").save(path)
    assert path.read_text() == "a\n1\n2\n"


@pytest.mark.parametrize("engine", ["sqlite", "duckdb", "postgresql", "mysql"])
def test_the_sql_runs_as_it_is_printed(engine, stored):
    columns = {"x": [-0.7, 0.1, 0.2, 2.3], "who": ["o'; --\\", "o'; --\\", "b", "o'; --\\"]}
    filters = [{"column": "who", "op": "=", "value": "o'; --\\"}]
    if engine != "sqlite":
        columns["day"] = [datetime.date(2024, 1, 2)] * 4
        filters.append({"column": "day", "op": ">", "value": "2024-01-01"})
    source = str(stored(engine, pa.table(columns)))
    made = fastmapdb.plot("histogram", source, spec={"filters": filters}, x="x", bins=2)
    driver = {"sqlite": sqlite3, "duckdb": duckdb, "postgresql": psycopg2}.get(engine)
    connect = driver.connect if driver else connect_mysql
    with closing(connect(source)) as connection:
        cursor = connection.cursor()
        for statement in made.sql.split(";\n")[:-1]:
            cursor.execute(statement)
        assert [row[-1] for row in sorted(cursor.fetchall())] == made.counts["counts"] == [2, 1]


def test_oracles_sql_has_its_values_written_in(stored):
    source = stored("oracle", pa.table({"x": [-0.75, 0.1, 2.5]}))
    made = fastmapdb.plot("histogram", source, x="x", bins=2)
    assert not re.search(r"[?\0]|:\w", made.sql)
    assert "(-0.75d)" in made.sql
    assert "@" not in made.sql
