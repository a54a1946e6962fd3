"""`fastmapdb tables` and `fastmapdb describe`."""

import json
from pathlib import Path

import pyarrow as pa


def test_tables_prints_names_that_table_takes(command, stored):
    url = stored("postgresql", pa.table({"n": [1, 2, 4]}), "Order lines")
    (relation,) = json.loads(command("tables --json", url).out)
    assert relation["kind"] == "table"
    assert relation["name"] in command("tables", url).out
    assert len(command("project --columns n", url, "--table", relation["name"]).rows) == 3


def test_describe_gives_the_figures_of_the_rows_that_pass(command):
    description = json.loads(command("describe people.csv --json --where team = a").out)
    ages = [20 + i * 7 % 41 for i in range(0, 60, 2)]
    expected = {"name": "age", "kind": "numeric", "missing": 0, "distinct": len(set(ages))}
    expected |= {"min": min(ages), "max": max(ages)}
    assert description["rows"] == 30
    assert description["columns"][0].items() >= expected.items()


def test_describe_lists_each_column_on_a_line_and_lets_no_data_steer_the_terminal(command):
    Path("t.csv").write_text("price,[b]\x1b[2Jnote\n1.5,a\n20000.25,a\n")
    header, price, note = command("describe t.csv --header").out.splitlines()
    assert header.split()[:7] == ["column", "kind", "missing", "distinct", "min", "max", "mean"]
    figures = ["0", "2", "1.5", "20,000.25", "10,000.88"]
    assert price.split() == ["price", "numeric", *figures, "--decimal", "."]
    assert note.startswith("[b]\\x1b[2Jnote")


def test_a_query_is_read_in_place_of_a_table(command):
    ran = command("describe demo --json --query", "SELECT species FROM penguins")
    assert [column["distinct"] for column in json.loads(ran.out)["columns"]] == [3]
    assert "CC0" in ran.err
