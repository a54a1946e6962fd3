"""Tables as pandas, DuckDB, Polars, web services and accounting programs write them."""

import json

import duckdb
import pandas as pd
import polars as pl
import pytest

CELLS = {"town": ["Bern", "Graz", "Lyon", "Oslo"], "n": [7, 2, 11, 5], "kind": list("abab")}
FRAME = pd.DataFrame(CELLS)


def test_the_boxes_of_duckdb_and_polars_have_their_names_above_their_types(read_file):
    assert read_file("t.txt", str(duckdb.from_df(FRAME)))[0] == CELLS
    assert read_file("t.txt", str(pl.DataFrame(CELLS)))[0] == CELLS


def test_the_row_of_pandas_index_names_is_no_row(read_file, tmp_path):
    cells, warnings = read_file("t.html", FRAME.set_index("town").to_html())
    assert cells == CELLS
    assert "row 2 was read as the names of the first columns" in warnings
    summary = FRAME.groupby("town").agg({"n": ["min", "max"]})
    assert read_file("t.csv", summary.to_csv())[0]["town"] == CELLS["town"]
    FRAME.pivot_table(["n"], "town", "kind").to_excel(tmp_path / "t.xlsx")
    assert read_file("t.xlsx")[0]["n a"] == [7, None, 11, None]


def test_headings_of_sections_are_kept_and_named(read_file):
    text = ",2023,2024\nEurope,,\nBern,7,3\nGraz,2,9\nLyon,4,1\nAsia,,\nPune,11,4\nKobe,5,8\n"
    cells, warnings = read_file("t.csv", text)
    assert len(cells["2023"]) == 7
    assert 'heading is kept as a row, at lines 2 and 6, starting "Europe"' in warnings
    assert not read_file("t.csv", "town,n\nBern,7\nGraz,\nLyon,4\nPune,\nKobe,5\nOslo,1\n")[1]


def test_a_row_that_equals_a_sum_by_chance_hides_no_total(read_file):
    rows = "a,10.25,3\nb,20.5,4\nc,1,5\nd,31.75,12\ne,7,1\nf,2,9\nAll,72.5,34\n"
    cells, warnings = read_file("t.csv", f"shop,paid,n\n{rows}")
    assert cells["shop"] == list("abcdef")
    assert "left out 1 row of totals" in warnings


def test_the_values_of_a_google_sheet_are_a_table(read_file):
    answer = {"range": "A1:B3", "values": [["town", "n"], ["Bern", "7"], ["Graz"]]}
    assert read_file("t.json", json.dumps(answer))[0] == {"town": ["Bern", "Graz"], "n": [7, None]}


@pytest.mark.parametrize(
    ("name", "text", "doubt"),
    [
        ("t.json", '{"id": 1, "series": [[1, 2], [3]]}', 'If "series" holds the table'),
        (
            "t.txt",
            "".join(f"id = {n}\nx = a{n}\n\n" for n in range(4)),
            "one column seems to hold several",
        ),
    ],
)
def test_a_table_that_was_not_found_gets_a_warning(read_file, name, text, doubt):
    assert doubt in read_file(name, text)[1]
