"""Text that is not delimited: ARFF, Orange's tables, consoles' output, web pages, wrapped JSON."""

import json
from datetime import date

import pytest

import fastmapdb
from fastmapdb.base.errors import SourceError

ARFF = """% Plants
@RELATION plants
@attribute 'leaf width' REAL
@attribute plot {1, 2, 10}
@attribute sown date "dd/MM/yyyy"
@attribute note string
@attribute class {'wild, tall',tame}
@data
1.234, 10, 01/02/2024, 'it\\'s', 'wild, tall'
% A comment
?,1,03/04/2024,"a b",tame, {5}
{0 7, 2 05/06/2024, 3 z}
"""
ORANGE = """height\tplot\tname\tbatch\tkind
c\td\ts\tc\twild tame
\t\tmeta\tignore\tclass
1.5\t1\tfern\t4.5\twild
?\t2\tmoss\t3.5\ttame
2.5\t1\treed\t1.5\twild
"""
TOWNS = {"id": [1, 22, 3], "town": ["New York", None, "a|b"], "rain": [1.5, 2.0, None]}
PRINTED = {
    "psql": """shop=# select * from towns;
 id |   town   | rain
----+----------+------
  1 | New York |  1.5
 22 |          |    2
  3 | a|b      |
(3 rows)

Time: 0.412 ms
""",
    "mysql": """+----+----------+------+
| id | town     | rain |
+----+----------+------+
|  1 | New York |  1.5 |
| 22 | NULL     |    2 |
|  3 | a|b      | NULL |
+----+----------+------+
3 rows in set (0.00 sec)
""",
    "sqlplus": """SQL> select * from towns;

        id town             rain
---------- ---------- ----------
         1 New York          1.5
        22                     2

        id town             rain
---------- ---------- ----------
         3 a|b

3 rows selected.

SQL> spool off
""",
}


def test_arff_gives_its_dense_and_sparse_rows(read_file):
    assert read_file("plants.txt", ARFF) == (
        {
            "leaf width": [1.234, None, 7],
            "plot": ["10", "1", "1"],
            "sown": [date(2024, 2, 1), date(2024, 4, 3), date(2024, 6, 5)],
            "note": ["it's", "a b", "z"],
            "class": ["wild, tall", "tame", "wild, tall"],
        },
        "",
    )


def test_oranges_roles_choose_the_attributes_and_the_class(tmp_path):
    (path := tmp_path / "plants.tab").write_text(ORANGE + "  \n", newline="\r")
    spec = fastmapdb.project(path).spec
    kinds = {name: attribute.kind for name, attribute in spec.attributes.items()}
    assert kinds == {"height": "numeric", "plot": "categorical"}
    assert spec.class_ == "kind"


def test_oranges_flags_are_not_part_of_the_names(read_file):
    cells, _ = read_file("plants.csv", "C#height,cD#kind\n1.5,1\n2,2\n")
    assert cells == {"height": [1.5, 2], "kind": ["1", "2"]}


@pytest.mark.parametrize("console", PRINTED)
def test_a_consoles_output_gives_only_its_rows(read_file, console):
    assert read_file("towns.txt", PRINTED[console].replace("\n", "\r\n")) == (TOWNS, "")


def test_a_long_result_of_one_column_has_no_rule_or_count_among_its_rows(read_file):
    text = " id\n-----\n" + "".join(f"{n:4}\n" for n in range(300)) + "(300 rows)\n"
    assert read_file("ids.txt", text) == ({"id": list(range(300))}, "")


def test_a_wrong_row_count_and_a_second_result_are_reported(read_file):
    text = PRINTED["psql"].replace("3 rows", "4 rows") + " n\n---\n 7\n(1 row)\n"
    cells, warnings = read_file("towns.txt", text)
    assert cells == TOWNS
    assert "has 3 rows" in warnings and "another result from line 10" in warnings


@pytest.mark.parametrize(
    "text",
    ["a,b\nc,d\nm,i\nx,y\n", "a,b\n<b>,1\n<table>,2\n<td>,3\n"],
)
def test_delimited_text_that_resembles_another_format_keeps_its_rows(read_file, text):
    cells, _ = read_file("plain.csv", text, header=True)
    assert len(cells["a"]) == 3


def test_a_web_page_named_as_a_workbook_is_read_through_its_spans(read_file):
    page = """<html><meta charset="windows-1252"><style>td {}</style><table>
        <tr><th>area<th>café<th>sold
        <tr><td rowspan=2>North<td>A &amp; <b>B</b><td>1,200.50
        <tr><td>C<br>D<td>3</table>"""
    cells, _ = read_file("export.xls", page.encode("cp1252"))
    assert cells == {"area": ["North"] * 2, "café": ["A & B", "C D"], "sold": [1200.5, 3]}


def test_a_page_of_several_tables_asks_which(read_file):
    table = "<table{}><tr><th>a<th>b<tr><td>{}<td>2</table>"
    page = table.format("", 1) + table.format(' id="costs"', 5)
    with pytest.raises(SourceError, match="costs"):
        read_file("page.html", page)
    assert read_file("page.html", table="costs")[0] == {"a": [5], "b": [2]}


RECORDS = [{"a": 1, "b": "x"}, {"a": 2, "b": "y"}]


@pytest.mark.parametrize(
    "document",
    [
        {"count": 2, "data": RECORDS},
        {"reply": {"hits": RECORDS}},
        {"columns": ["a", "b"], "index": [0, 1], "data": [[1, "x"], [2, "y"]]},
        {"a": {"0": 1, "1": 2}, "b": {"0": "x", "1": "y"}},
        {"a": [1, 2], "b": ["x", "y"]},
        [["a", "b"], [1, "x"], [2, "y"]],
    ],
)
def test_one_object_that_holds_a_table_is_that_table(read_file, document):
    expected = {"a": [1, 2], "b": ["x", "y"]}, ""
    assert (
        read_file("reply.json", json.dumps(document, indent=len(document) - 1 or None)) == expected
    )


def test_one_line_of_json_lines_is_one_row(read_file):
    cells, _ = read_file("order.jsonl", json.dumps({"id": 7, "items": RECORDS}))
    assert cells["id"] == [7]


def test_other_arrays_in_the_object_are_reported(read_file):
    cells, warnings = read_file(
        "reply.json", json.dumps({"links": [{"u": 1}] * 3, "data": RECORDS})
    )
    assert cells["a"] == [1, 2]
    assert "links" in warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ARFF + "1,2\n", "line 13 has 2 values for 5 ARFF attributes"),
        (ARFF + "{9 1}\n", "line 13 is not a sparse"),
        (ARFF.replace("string", "relational"), '"note" is of type "relational"'),
        (ORANGE + "1\t2\t3\t4\t5\t6\n", "line 7 has 6 cells"),
        ("-[ RECORD 1 ]--\nid | 1\n", "expanded output"),
        ("A    B\n---- ----\nC\n----\n1    2\n3\n", "LINESIZE"),
        ('{"count": 0, "data": []}', "no records"),
        ('{"data": [{"a": 1},]}', "not valid JSON at line 1"),
        ("<html><p>Please sign in", "without a table"),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(read_file, content, message):
    with pytest.raises(SourceError, match=message):
        read_file("bad.txt", content)


def test_an_oversized_json_cell_is_refused_with_its_line_and_the_limit(read_file):
    with pytest.raises(SourceError, match="Line 2 is longer than the limit of 16,777,216") as error:
        read_file("big.jsonl", '{"a": "x"}\n{"a": "' + "x" * (40 << 20) + '"}\n')
    assert "maximum_object_size" not in str(error.value)
