"""The shared fixtures keep their promises."""

import datetime
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import duckdb
import psycopg2
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

from tests.backends import BACKENDS
from tests.servers import connect_mysql, execute

AWKWARD = pa.table(
    {
        "Order": [2**53 + 1, None, -3],
        "a. b": [0.1 + 0.2, 1e-300, None],
        'say "hi"': ['O\'Neil, "é"', "two\nlines", None],
        "50%": [datetime.date(2024, 2, 29), None, datetime.date(1970, 1, 1)],
        "count": [True, None, False],
    }
)


def read_back(backend, source):
    """The rows of table "t", read without FastMapDB."""
    query = "SELECT * FROM t"
    if backend == "csv":
        gaps = pyarrow.csv.ConvertOptions(strings_can_be_null=True)
        return pyarrow.csv.read_csv(source, convert_options=gaps)
    if backend == "parquet":
        return pyarrow.parquet.read_table(source)
    if backend == "duckdb":
        with duckdb.connect(source, read_only=True) as connection:
            return pa.table(connection.sql(query))
    connect = {"sqlite": sqlite3.connect, "postgresql": psycopg2.connect, "mysql": connect_mysql}
    if backend in connect:
        with closing(connect[backend](source)) as connection:
            cursor = connection.cursor()
            cursor.execute(query)
            names = [column[0] for column in cursor.description]
            return pa.table(list(map(list, zip(*cursor.fetchall(), strict=True))), names=names)
    return pa.table(source)


@pytest.mark.parametrize("backend", BACKENDS)
def test_every_backend_holds_the_same_names_order_and_values(backend, stored):
    assert read_back(backend, stored(backend, AWKWARD)).cast(AWKWARD.schema).equals(AWKWARD)


def test_a_database_starts_empty_on_a_port_of_its_own(postgres_url):
    assert execute(postgres_url, "SELECT * FROM pg_stat_user_tables") == []
    assert execute(postgres_url, "SHOW port") != [("5432",)]


def test_qt_runs_on_the_virtual_display(qapp):
    assert qapp.platformName() == "xcb"


def run_pytest(*arguments, **environment):
    """What pytest prints, with the shared fixtures and no other plugin."""
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "tests.conftest", *arguments],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"} | environment,
        capture_output=True,
        text=True,
    ).stdout


@pytest.mark.parametrize(("ci", "summary"), [("true", "1 failed, 2 skipped"), ("", "3 skipped")])
def test_in_ci_only_marked_tests_and_absent_data_may_skip(tmp_path, ci, summary):
    (tmp_path / "test_skips.py").write_text(
        "import pytest\n"
        "from tests.conftest import NO_DATA\n"
        "def test_plain(): pytest.skip('no server')\n"
        "def test_data(): pytest.skip(NO_DATA)\n"
        "@pytest.mark.real_gpu\n"
        "def test_device(): pytest.skip('no device')\n"
    )
    assert summary in run_pytest(tmp_path, CI=ci).splitlines()[-1]


def test_the_quick_run_takes_each_files_first_test_that_needs_no_server(tmp_path):
    (tmp_path / "test_first.py").write_text(
        "import pytest\n"
        "def test_database(postgres_url): ...\n"
        "@pytest.mark.slow\n"
        "def test_slow(): ...\n"
        "@pytest.mark.parametrize('engine', ['postgresql', 'sqlite', 'duckdb'])\n"
        "def test_engines(engine): ...\n"
    )
    (tmp_path / "test_second.py").write_text("def test_late(stored): stored('postgresql', None)")
    output = run_pytest(tmp_path, "--quick", "-v", CI="true")
    assert "test_engines[sqlite] PASSED" in output
    assert "1 passed, 1 skipped, 4 deselected" in output
