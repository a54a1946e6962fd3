"""Files laid out for people: totals, notes, stacked tables, aligned columns, comments, escapes."""

import random
from unittest import mock

import openpyxl
import pytest

import fastmapdb
from fastmapdb.sources import open_source
from fastmapdb.sources.files.grid import totals
from fastmapdb.spec import SourceSpec, Spec

HEADER = ["Depot", "Van", "Trips", "Fuel"]
VANS = [
    [depot, f"{depot[0]}{n}", trips, fuel]
    for depot, figures in {
        "Hull": [(41, 310.5), (17, 122.25), (66, 480.0)],
        "York": [(23, 201.75), (58, 399.5), (35, 260.25)],
    }.items()
    for n, (trips, fuel) in enumerate(figures)
]
DRIVERS = [["Driver", "Born"], ["Ida", 1971], ["Max", 1985], ["Uma", 1990]]


def summed(label, rows, divisor=1):
    return [label, "", *(round(sum(row[p] for row in rows) / divisor, 2) for p in (2, 3))]


def as_text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def written(folder, content, ending="csv"):
    path = folder / f"t.{ending}"
    if ending == "xlsx":
        book = openpyxl.Workbook()
        book.active.title = "t"
        for row in content:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(path)
    else:
        path.write_bytes((content if isinstance(content, str) else as_text(content)).encode())
    return path


def read(path, table=None, query=None, **options):
    """The names, the rows and the warnings."""
    with open_source(path, SourceSpec(**options)) as source:
        relation = source.relation(table, query)
        cells = relation.read().table
        rows = [list(row.values()) for row in cells.to_pylist()]
        return cells.column_names, rows, " ".join(relation.warnings)


both_formats = pytest.mark.parametrize("ending", ["csv", "xlsx"])
HULL, YORK = VANS[:3], VANS[3:]
SUBTOTALLED = [HEADER, *HULL, summed("Hull", HULL), *YORK, summed("York", YORK)]


@both_formats
@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([*SUBTOTALLED, summed("Both", VANS)], "s 5, 9 and 10"),
        ([HEADER, *VANS, summed("Fleet", VANS), summed("Mean", VANS, 6)], "s 8 and 9"),
        ([HEADER, summed("England", VANS), *VANS], " 2, starting"),
        ([HEADER, *VANS, [], ["Notes"], ["a", "Fuel is in litres, as bought."]], " 9, starting"),
        ([HEADER, ["", "", "1/week", "L/100 km"], *VANS], "rows 1 and 2"),
        ([*([f"Setting {c}", c * 3] for c in "abcdefghijkl"), HEADER, *VANS], "12 rows above"),
        ([*([f"# Note {c}", "a", "b", "c"] for c in "abcdefghi"), HEADER, *VANS], "9 rows above"),
        (
            [
                HEADER,
                summed("Hull", HULL),
                *HULL,
                summed("York", YORK),
                *YORK,
                summed("Total", VANS),
            ],
            "s 2",
        ),
    ],
    ids=["subtotals", "mean", "first", "footnotes", "units", "preamble", "comments", "pivot"],
)
def test_what_is_no_row_is_left_out_and_reported(tmp_path, ending, rows, warning):
    names, found, warnings = read(written(tmp_path, rows, ending))
    assert [name.split()[0] for name in names] == HEADER
    assert found == VANS
    assert warning in warnings


@both_formats
def test_totals_are_kept_on_request(tmp_path, ending):
    path = written(tmp_path, SUBTOTALLED, ending)
    assert len(read(path, totals="keep")[1]) == len(read(path, footer=0)[1]) == 8


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, *HULL, ["Total", "T1", 12, 99.5], *YORK],
        [HEADER, *VANS, ["Total", "T1", 12, 99.5]],
        [["n", "power"], *([n, 2**n] for n in range(25))],
        [["n", "term"], *map(list, enumerate([1, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144]))],
        [["tag", "uses"], ["plain", 3], ["#sale", 7], ["other", 4], ["more", 5]],
        [HEADER, *HULL, [], *YORK],
    ],
    ids=["firm", "last firm", "powers", "fibonacci", "hashtag", "gap"],
)
def test_real_rows_stay(tmp_path, rows):
    assert read(written(tmp_path, rows))[1] == [row for row in rows[1:] if row]


def test_chance_makes_no_totals(tmp_path):
    draw = random.Random(1).randrange
    for size in (4, 5, 6, 8, 12, 40, 400):
        rows = [[f"r{n}", draw(10), draw(30)] for n in range(size)]
        assert read(written(tmp_path, [["id", "a", "b"], *rows]))[1] == rows


def test_subtotals_are_found_throughout_a_long_file(tmp_path):
    draw, rows, vans = random.Random(2).randrange, [HEADER], []
    for depot in range(3):
        group = [[f"D{depot}", f"v{n}", draw(99), draw(999) / 4] for n in range(1200)]
        rows, vans = [*rows, *group, summed(f"D{depot} Summe", group)], vans + group
    _, found, warnings = read(written(tmp_path, rows))
    assert found == vans
    assert "lines 1,202, 2,403 and 3,604" in warnings


def test_a_long_plain_file_is_not_added_up(tmp_path):
    path = written(tmp_path, [["id", "size"], *([n**2, n % 7] for n in range(30_000))])
    with mock.patch.object(totals, "_added_up", wraps=totals._added_up) as added_up:
        assert len(read(path)[1]) == 30_000
    assert [len(call.args[0]) for call in added_up.call_args_list] == [1001]


@both_formats
def test_stacked_tables_are_listed_and_read(tmp_path, ending):
    path = written(tmp_path, [HEADER, *VANS, [], ["Our drivers"], *DRIVERS], ending)
    with open_source(path) as source:
        assert [relation.name for relation in source.relations()] == ["t", "t_2"]
    _, rows, warnings = read(path)
    assert rows == VANS
    assert "several tables" in warnings
    assert read(path, "t_2")[:2] == (DRIVERS[0], DRIVERS[1:])
    assert read(path, query="SELECT count(*) FROM t, t_2")[1] == [[18]]
    assert len(read(path, stacked="join")[1]) == 11


@pytest.mark.parametrize(
    ("content", "options", "rows"),
    [
        (
            "PORT      SHIP      TONS  DAYS\nLe Havre  Anna Lee  1200   3.5\n"
            "Oslo      Vega        85\nSan Remo  Blue Star 9100  12.0\n",
            {},
            [["Le Havre", "Anna Lee", 1200, 3.5], ["Oslo", "Vega", 85, None]],
        ),
        ("ab123\ncd456\n", {"delimiter": "fixed:2,3"}, [["ab", 123], ["cd", 456]]),
        ('"kind" "n"\n"1" "a b" 2\n"2" "c" 3\n', {}, [[1, "a b", 2], [2, "c", 3]]),
        ('1.5  20\t"a b"\n2.5  3\t"c"\n3.5  7\t"d"\n', {}, [[1.5, 20, "a b"], [2.5, 3, "c"]]),
        ('"Saldo";"1,5"\n\n"a";"b";"c"\n"x";"y";"2,5"\n"z";"w";"3,5"\n', {}, [["x", "y", 2.5]]),
        ('a,b\n1,"2\\" \\, x"\n2,y\\,z\n', {}, [[1, '2" , x'], [2, "y,z"]]),
        ('a,b\n1,"C:\\dir\\"\n2,"D:\\"\n', {}, [[1, "C:\\dir\\"], [2, "D:\\"]]),
        ("a,b\n1,2\n#3,4\n# a remark\n5,7\n8,9\n", {}, [[1, 2], [5, 7]]),
        ("a,b\nx,2\n% y,4\nz,7\n", {"comment": "%"}, [["x", 2], ["z", 7]]),
        ("# made today\n# a,b\n\nx,y\nz,w\n", {}, [["x", "y"], ["z", "w"]]),
        ("a,b\n#f00,2\n#0f0,4\n#00f,7\n", {}, [["#f00", 2], ["#0f0", 4]]),
    ],
)
def test_cells_are_split_as_they_were_written(tmp_path, content, options, rows):
    assert read(written(tmp_path, content), **options)[1][: len(rows)] == rows


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("a~b~c\nx~1~2\ny~3~4\nz~5~6\n", "--delimiter '~'"),
        (as_text([HEADER, *VANS, ["Site", "Car", "Runs", "Oil"], *YORK]), "header is among"),
        ("a,b\n" + "x,1\ny,see note\nz,3\nw,4\nv,5\n" * 2, "numbers except at lines 3 and 8"),
    ],
)
def test_a_table_that_looks_misread_gets_a_warning(tmp_path, content, warning):
    assert warning in read(written(tmp_path, content))[2]


def test_a_lone_header_above_another_table_is_no_fault(tmp_path):
    path = written(tmp_path, [HEADER, [], ["a", "b", "c"], ["p", 3, 7], ["q"], VANS[0], ["r"]])
    assert read(path)[1]


def test_raw_lines_say_why_each_was_left_out(tmp_path):
    rows = [["Fleet report"], [], *SUBTOTALLED[:3], ["# checked"], *SUBTOTALLED[3:], [], *DRIVERS]
    with open_source(written(tmp_path, as_text(rows).replace("\n", "\r\n"))) as source:
        lines = source.raw_lines()
    assert [line.text for line in lines] == as_text(rows).splitlines()
    assert {line.number: line.role for line in lines if line.role} == {
        1: "above",
        3: "header",
        6: "comment",
        8: "total",
        12: "total",
        **dict.fromkeys(range(14, 18), "other table"),
    }


@both_formats
def test_a_model_fitted_to_a_plainer_reading_still_reads_its_file(tmp_path, ending):
    path = written(tmp_path, [HEADER, ["", "", "1/week", "L/100 km"], *VANS], ending)
    spec = {"source": {"header_rows": 1}, "attributes": {"Trips": {}, "Fuel": {}}}
    model = fastmapdb.project(path, spec=spec).model
    assert model.transform(path).shape == (7, 3)


def test_the_new_options_need_version_2():
    assert Spec(source=SourceSpec(totals="keep")).to_dict()["version"] == 2
    assert Spec(source=SourceSpec(footer=0)).to_dict()["version"] == 1
