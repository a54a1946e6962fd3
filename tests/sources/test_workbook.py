"""Reading workbooks."""

import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from fastmapdb.base.errors import SourceError
from fastmapdb.sources import open_source


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_the_financial_sample_has_its_dates_and_amounts(data):
    with open_source(data / "financial-sample.xlsx") as source:
        relation = source.relation()
        days = relation.profile(["Date"])["Date"]
    types = {column.name: column.type for column in relation.columns}
    assert (days.rows, days.min, days.max) == (700, date(2013, 9, 1), date(2014, 12, 1))
    assert (types["Profit"], types["Month Number"], relation.warnings) == ("money", "integer", ())


def test_a_report_is_found_among_titles_and_totals(tmp_path):
    rows = [
        [None, "Report"],
        [],
        [None, "who", "n", "seen", "at", "zip"],
        [None, " Ann ", 1.234, date(2024, 1, 2), time(0, 1), "01067"],
        [],
        [None, "Bob", "n/a", datetime(2024, 1, 3, 4), None, "10115"],
        [None, "Total", 1.234],
    ]
    with open_source(workbook(tmp_path / "b.dat", notes=[["Hello"]], sales=rows)) as source:
        relation = source.relation()
        assert relation.read().table.to_pydict() == {
            "who": ["Ann", "Bob"],
            "n": [1.234, None],
            "seen": [datetime(2024, 1, 2), datetime(2024, 1, 3, 4)],
            "at": [60, None],
            "zip": ["01067", "10115"],
        }
    told = " ".join(relation.warnings)
    assert all(part in told for part in ("--table", "--skip", "row 5", "--footer"))


def test_sheets_are_tables(tmp_path):
    path = workbook(
        tmp_path / "b.xlsx", one=[["k", "a"], [1, 2]], two=[["k", "b"], [1, 3]], bare=[]
    )
    with open_source(path) as source:
        assert [sheet.name for sheet in source.relations()] == ["one", "two", "bare"]
        joined = source.relation(query="SELECT a + b AS c FROM one JOIN two USING (k)")
        assert joined.read().table.to_pydict() == {"c": [5]}
        with pytest.raises(SourceError, match="--table"):
            source.relation()
        with pytest.raises(SourceError, match="is empty"):
            source.relation("bare")


def test_an_ods_sheet_keeps_its_currency(tmp_path):
    word = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="{}" office:value="2.5"/>'
    rows = [
        word.format("n") + word.format("cost"),
        number.format("float") + number.format("currency"),
    ]
    spaces = " ".join(f'xmlns:{prefix}="urn:{prefix}"' for prefix in ("office", "table", "text"))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "b.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        sheet = f'<table:table table:name="s">{body}</table:table>'
        book.writestr("content.xml", f"<office:document {spaces}>{sheet}</office:document>")
    with open_source(tmp_path / "b.ods") as source:
        relation = source.relation()
        assert [column.type for column in relation.columns] == ["number", "money"]
        assert relation.read().table.to_pydict() == {"n": [2.5], "cost": [2.5]}


def test_an_xlsx_column_in_a_currency_format_is_money(tmp_path):
    book = openpyxl.Workbook()
    for row in (["n", "cost"], [2.5, 2.5]):
        book.active.append(row)
    book.active["B2"].number_format = '"$"#,##0.00'
    book.save(tmp_path / "b.xlsx")
    with open_source(tmp_path / "b.xlsx") as source:
        assert [column.type for column in source.relation().columns] == ["number", "money"]
