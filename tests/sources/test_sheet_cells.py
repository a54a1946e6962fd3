"""A sheet's merged cells, formulas, currency formats and stray cells."""

import zipfile

import openpyxl
import pandas as pd
import pytest

from fastmapdb.sources import open_source


@pytest.fixture
def read_sheet(read_file, tmp_path):
    def read(rows, merges=(), cells=(), formats=(), **options):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for merge in merges:
            book.active.merge_cells(merge)
        for name, value in dict(cells).items():
            book.active[name] = value
        for name, code in dict(formats).items():
            book.active[name].number_format = code
        book.save(tmp_path / "book.xlsx")
        return read_file("book.xlsx", **options)

    return read


def test_a_merged_cell_holds_for_its_rows_and_an_empty_one_stays_missing(read_sheet):
    rows = [["Sales"], ["area", "n"], ["North", 1], [None, 2], [None, 3], ["South", 4]]
    cells, _ = read_sheet(rows, ["A1:B1", "A3:A4"])
    assert cells == {"area": ["North", "North", None, "South"], "n": [1, 2, 3, 4]}


def test_merged_names_are_joined_to_those_below(read_sheet, tmp_path):
    rows = [
        ["shop", "Sales", None, "Costs", None],
        [None, 2023, 2024, 2023, 2024],
        ["a", 1, 2, 3, 4],
        ["b", 5, 6, 7, 8],
    ]
    cells, _ = read_sheet(rows, ["A1:A2", "B1:C1", "D1:E1"])
    assert list(cells) == ["shop", "Sales 2023", "Sales 2024", "Costs 2023", "Costs 2024"]
    assert cells["Costs 2024"] == [4, 8]
    with open_source(tmp_path / "book.xlsx") as source:  # As an old model names them.
        relation = source.relation(kinds={"Sales": "numeric", "column_3": "numeric"})
        assert relation.read().table["column_3"].to_pylist()[-2:] == [2, 6]


def test_the_name_of_a_pivots_index_is_not_a_row(read_file, tmp_path):
    columns = pd.MultiIndex.from_product([["Sales", "Costs"], [2023, 2024]])
    pivot = pd.DataFrame([[1, 2, 3, 4], [5, 6, 7, 8]], pd.Index(["a", "b"], name="shop"), columns)
    pivot.to_excel(tmp_path / "pivot.xlsx")
    cells, _ = read_file("pivot.xlsx")
    assert (cells["shop"], cells["Costs 2024"]) == (["a", "b"], [4, 8])


def test_formulas_without_a_saved_result_are_named(read_sheet):
    _, warnings = read_sheet([["n", "twice"], [1, "=A2*2"], [2, "=A3*2"]])
    assert "2 formulas with no saved result, as in" in warnings and "B2" in warnings


def test_only_a_column_of_several_currencies_gets_a_warning(read_sheet):
    formats = {"A2": '"$"0.00', "A3": "0.00 [$€-407]", "B2": "[$€-407]0", "B3": '0 "EUR"'}
    _, warnings = read_sheet([["paid", "due"], [1.5, 2], [3, 4]], formats=formats)
    assert '"paid" mixes currencies, such as $ and €' in warnings
    assert "due" not in warnings


@pytest.mark.parametrize("stray", ["CQ1048576", "XFD2", "A900000"])
def test_a_cell_far_from_the_table_is_left_out_and_named(read_sheet, stray):
    cells, warnings = read_sheet([["a", "b"], [1, 2], [3, 4]], cells={stray: "x"})
    assert cells == {"a": [1, 3], "b": [2, 4]}
    assert stray in warnings


def test_an_ods_sheet_has_merges_formulas_and_strays_too(read_file, tmp_path):
    def cell(value, more=""):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}"{more}>{text}</table:table-cell>'

    def row(*cells, more=""):
        return f"<table:table-row{more}>{''.join(cells)}</table:table-row>"

    rows = (
        row(cell("area"), cell("n"), cell("m"))
        + row(cell("North", ' table:number-rows-spanned="2"'), cell(1), cell(5))
        + row("<table:covered-table-cell/>", cell(2), '<table:table-cell table:formula="of:=1"/>')
        + row("<table:table-cell/>", more=' table:number-rows-repeated="900000"')
        + row('<table:table-cell table:number-columns-repeated="25"/>', cell("x"))
    )
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="s">{rows}</table:table>')
    cells, warnings = read_file("book.ods")
    assert cells == {"area": ["North", "North"], "n": [1, 2], "m": [5, None]}
    assert "C3" in warnings and "Z900004" in warnings
