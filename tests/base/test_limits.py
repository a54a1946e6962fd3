"""Past a limit, every source refuses and names it."""

import ast
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from pkgutil import resolve_name

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

import fastmapdb
from fastmapdb.base import limits
from fastmapdb.base.errors import DataError, SourceError, SpecError
from fastmapdb.sources import open_source

ROOT = Path(__file__).parents[2]
IS_LIMIT = re.compile("_?(MOST|LONGEST|LARGEST|DEEPEST)(_[A-Z_]+)?").fullmatch
TABLE = (  # The constants behind each row of the manual's table.
    "base.limits:MOST_COLUMNS",
    "base.limits:LONGEST_CELL",
    "base.limits:MOST_SPARSE_CELLS",
    "sources.files.workbooks.stray_cells:_MOST_STRAYS",
    "sources.files.grid.stacked_tables:MOST_TABLES",
    "sources.files.grid.totals:_MOST_REVERSED_CELLS",
    "base.limits:MOST_ROWS_PASSED_OVER",
    "base.limits:MOST_NESTING",
    "base.limits:MOST_DIGITS",
    "sources.files.text.json_lines:_DEEPEST sources.files.text.json_lines:_MOST_INNER_KEYS",
    "base.limits:LONGEST_COMPARED",
    "base.limits:MOST_MATRIX_LEVELS",
    "base.limits:MOST_LEVELS",
    "sources.sql.cleaning:MOST_MERGED_LEVELS sources.sql.cleaning:MOST_RESPELT",
    "sources.databases.mysql.session:LONGEST_SORTED",
    "sources.related.relation:_KEPT_CELLS",
    "base.limits:MOST_GROUPS analysis.groups.sample:MOST_GROUPS_FOUND",
    "analysis.prediction:MOST_CLASSES",
    "base.limits:MOST_MATRIX_ROWS",
    "api.spark_result:MOST_FETCHED",
    "execution.display_limit:MOST_SHOWN export.web.page:MOST_POINTS",
    "export.web.widget:MOST_POINTS",
    "export.web.cards:MOST_COLUMNS",
    "spec.plot_request:MOST_BINS plots.counting.plane:MOST_BINS_ACROSS "
    "plots.kinds.heatmap:_MOST_FOLD",
    "plots.kinds.bar:MOST_BARS plots.kinds.mosaic:MOST_ATTRIBUTES "
    "plots.kinds.mosaic.crosstab:MOST_CELLS",
    "plots.kinds.parallel:MOST_AXES plots.kinds.parallel:MOST_COMPONENTS "
    "plots.kinds.parallel:MOST_BINS",
)


def stored_as(kind, table, folder):
    path = folder / f"table.{kind}"
    if kind == "memory":
        return table
    if kind == "csv":
        pyarrow.csv.write_csv(table, path)
    elif kind == "parquet":
        pyarrow.parquet.write_table(table, path)
    elif kind == "duckdb":
        with duckdb.connect(path) as database:
            database.from_arrow(table).create("t")
    else:
        with closing(sqlite3.connect(path)) as database:
            table.to_pandas().to_sql("t", database, index=False)
    return path


@pytest.mark.parametrize("kind", ["memory", "csv", "parquet", "duckdb"])
def test_too_many_columns_are_refused(kind, tmp_path):
    names = [f"c{i}" for i in range(limits.MOST_COLUMNS + 1)]
    table = pa.Table.from_arrays([pa.array([1, 2])] * len(names), names)
    with pytest.raises(SourceError, match="10,001 columns, and the limit is 10,000"):
        fastmapdb.project(stored_as(kind, table, tmp_path))


def test_a_transposed_array_is_refused():
    with pytest.raises(SourceError, match="transpose"):
        fastmapdb.project(np.zeros((3, 1_000_000)))


@pytest.mark.parametrize("kind", ["memory", "csv", "parquet", "duckdb", "sqlite"])
def test_a_cell_past_the_limit_is_refused(kind, tmp_path):
    table = pa.table({"x": [1, 2, 3], "note": ["a", "b", "c" * (limits.LONGEST_CELL + 1)]})
    path = stored_as(kind, table, tmp_path)
    with pytest.raises(SourceError, match="16,777,216") as caught, open_source(path) as source:
        source.relation().read()
    assert len(str(caught.value)) < 400


def test_strings_are_compared_up_to_the_limit_in_characters():
    def table(length):
        return pa.table({"s": ["é" * length, "a", "b"]})

    spec = {"attributes": {"s": {"kind": "string"}}}
    assert len(fastmapdb.project(table(limits.LONGEST_COMPARED), spec=spec).rows) == 3
    with pytest.raises(DataError, match=r'"s" has a value of 10,001 characters.*10,000'):
        fastmapdb.project(table(limits.LONGEST_COMPARED + 1), spec=spec)
    spec = {"attributes": {"s": {"kind": "categorical"}}}
    assert len(fastmapdb.project(table(limits.LONGEST_COMPARED + 1), spec=spec).rows) == 3


def test_a_matrix_of_too_many_levels_is_refused():
    size = limits.MOST_MATRIX_LEVELS + 1
    settings = {"levels": list(range(size)), "matrix": (1 - np.eye(size)).tolist()}
    with pytest.raises(SpecError, match="limited to 1,000 levels"):
        fastmapdb.project(pa.table({"c": [1, 2]}), spec={"attributes": {"c": settings}})


def test_a_distance_matrix_of_too_many_rows_is_refused():
    with pytest.raises(DataError, match="limited to 20,000 rows"):
        fastmapdb.distance_matrix(np.zeros((limits.MOST_MATRIX_ROWS + 1, 2)))


@pytest.mark.parametrize("depth", [101, 500, 100_000])
def test_deep_brackets_in_a_spec_or_a_model_are_refused(depth, tmp_path):
    path, brackets = tmp_path / "deep", "[" * depth + "]" * depth
    for text in ("p = {}", "[[filters]]\ncolumn = 'a'\nop = 'in'\nvalue = {}", "view = {}"):
        path.write_text(text.format(brackets))
        with pytest.raises(SpecError, match="nested more than 100 deep"):
            fastmapdb.Spec.load(path)
    model = (ROOT / "tests/compatibility/version_1/model.json").read_text("utf-8")
    path.write_text(model.replace('"seed": 7', f'"seed": {brackets}'), "utf-8")
    with pytest.raises(SourceError, match="nested more than 100 deep"):
        fastmapdb.Model.load(path)


def test_a_filter_whose_list_holds_itself_is_refused():
    values = []
    values += [values, values]
    with pytest.raises(SpecError, match="Filter 1: value has brackets nested"):
        fastmapdb.Spec.from_dict({"filters": [{"column": "a", "op": "in", "value": values}]})


@pytest.mark.parametrize(
    ("value", "cause"),
    [("[" * 50_000 + "]" * 50_000, "nested more than 100"), ("9" * 5000, "over 4,300 digits")],
    ids=["brackets", "digits"],
)
def test_json_that_python_cannot_parse_is_read_or_refused(value, cause, tmp_path):
    (path := tmp_path / "t.json").write_text(f'{{"data": [{{"a": {value}}}, {{"a": 1}}]}}')
    with pytest.raises(SourceError, match=cause):
        open_source(path)
    (path := tmp_path / "t.jsonl").write_text(f'{{"a": {value}}}\n{{"a": \n')
    with pytest.raises(SourceError, match="Line 2 is not a whole JSON object"):
        open_source(path)


@pytest.mark.parametrize("kind", ["csv", "sqlite"])
def test_a_query_nested_too_deeply_for_its_database_is_refused(kind, tmp_path):
    path = stored_as(kind, pa.table({"a": [1, 2]}), tmp_path)
    query = "SELECT * FROM (" * 1500 + "SELECT 1 AS a" + ")" * 1500
    with pytest.raises(fastmapdb.FastMapDBError, match="nested too deeply") as caught:
        fastmapdb.project(path, query=query)
    assert "max_expression_depth" not in str(caught.value)


def test_a_small_page_that_spans_too_many_cells_is_refused(tmp_path):
    (path := tmp_path / "t.html").write_text("<table>" + "<tr><td colspan=9000>a<td>1" * 4000)
    with pytest.raises(SourceError, match="limit for those is 30,000,000"):
        fastmapdb.project(path)


def test_the_manual_states_each_limit_in_its_row():
    manual = (ROOT / "docs" / "sources.md").read_text("utf-8").partition("## Size limits")[2]
    stated = re.findall(r"(?m)^\| [^|]+ \| ([\d,; ]+) \|", manual)
    values = [[resolve_name(f"fastmapdb.{name}") for name in row.split()] for row in TABLE]
    assert stated == ["; ".join(f"{value:,}" for value in row) for row in values]


def test_every_limit_that_refuses_is_in_the_table():
    listed = {name.partition(":")[2] for row in TABLE for name in row.split()}
    used = set(filter(IS_LIMIT, vars(limits)))
    for path in (*ROOT.glob("fastmapdb/**/*.py"), *ROOT.glob("viewer/**/*.py")):
        if not re.search("MOST|LONGEST|LARGEST|DEEPEST", source := path.read_text("utf-8")):
            continue
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.If) and isinstance(node.body[-1], ast.Raise):
                used.update(filter(IS_LIMIT, re.findall(r"\w+", ast.unparse(node.test))))
    assert "MOST_BARS" in used
    assert used <= listed
