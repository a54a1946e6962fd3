"""Reading delimited text."""

import gzip
import json
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet
import pytest

from fastmapdb.base.errors import SourceError
from fastmapdb.sources import open_source
from fastmapdb.spec import SourceSpec


@pytest.fixture
def read(tmp_path):
    def read(content, name="t.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_source(path, SourceSpec(**options)) as source:
            return source.relation().read().table.to_pydict()

    return read


@pytest.mark.parametrize(
    ("name", "first", "rows", "missing"),
    [
        ("house-votes-84.data", "column_1", 435, 392),
        ("iris.data", "column_1", 150, 0),
        ("baby.csv", "Birth Weight", 1174, 0),
        ("titanic.csv", "PassengerId", 891, 177 + 687 + 2),
    ],
)
def test_public_files_give_their_known_values(data, name, first, rows, missing):
    with open_source(data / name) as source:
        table = source.relation().read().table
    assert (table.column_names[0], len(table)) == (first, rows)
    assert sum(cells.null_count for cells in table.columns) == missing


def test_csv_spectrum_gives_its_cells(data):
    paths = sorted((data / "csv-spectrum" / "csvs").iterdir())
    assert len(paths) == 11
    for path in paths:
        expected = json.loads((path.parents[1] / "json" / f"{path.stem}.json").read_text("utf-8"))
        with open_source(path) as source:
            rows = source.relation(kinds=dict.fromkeys(expected[0], "string")).read().table
        assert rows.to_pylist() == [{k: v or None for k, v in row.items()} for row in expected]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("name,colour\nAnn,red\nBob,blue\nCy,red\n", ["name", "colour"]),
        ("name,town\nAnn,Rome\nBob,Oslo\n", ["name", "town"]),
        ("Ann,red\nBob,blue\nCy,red\nDi,blue\n", ["column_1", "column_2"]),
        ("1,2\n3,4\n", ["column_1", "column_2"]),
        ("?,a\n3,b\n4,a\n5,a\n", ["column_1", "column_2"]),
        ("land,2019,2020\nPeru,1.5,2\nChad,3,4\n", ["land", "2019", "2020"]),
        (" a ,a,,A\n1,2,3,4\n", ["a", "a_2", "column_3", "A"]),
        ("a,b\n", ["a", "b"]),
        ("PAR1,b\n1,2\n", ["PAR1", "b"]),
    ],
)
def test_the_header_is_detected(read, content, names):
    assert list(read(content)) == names


def test_the_header_option_overrides_the_guess(read):
    assert read("1,2\n3,4\n", header=True) == {"1": [3], "2": [4]}
    assert read("a\nb\n", header=False) == {"column_1": ["a", "b"]}


@pytest.mark.parametrize(
    "content",
    [
        "a\tb\n1\té\n",
        "a;b\r\n1; é \r\n",
        "a|b\r1|é",
        "\n\na,b\n1,é\n\n",
        "a,b\r\n1,é\n",
        'a, b\n1, "é"\n',
        "\ufeffa,b\n1,é\n",
        "a,b\n1,é\n".encode("utf-16"),
        "a,b\n1,é\n".encode("cp1252"),
        gzip.compress("a,b\n1,é\n".encode(), mtime=0),
    ],
)
def test_delimiters_endings_and_encodings_need_no_option(read, content):
    assert read(content) == {"a": [1], "b": ["é"]}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "NA", "N/A", "?", "NULL", "", "-", ".", "None"], [1, *[None] * 8]),
        (["1.5", "NaN", "nan", "-", ".", " 2 "], [1.5, None, None, None, None, 2]),
        (["MALE", "NA", "FEMALE"], ["MALE", None, "FEMALE"]),
        (["YES", "NA", "NO"], ["YES", None, "NO"]),
        (["DE", "NA", "FR"], ["DE", "NA", "FR"]),
        (["Low", "None", "High"], ["Low", "None", "High"]),
        (["True", "NA", "false"], [True, None, False]),
    ],
)
def test_missing_markers_depend_on_their_company(read, cells, expected):
    assert read("id,v\n" + "".join(f"1,{cell}\n" for cell in cells))["v"] == expected


def test_a_file_is_told_by_its_content_and_its_name_is_no_pattern(read):
    read("a\n1\n", "x1.csv")
    assert read("a\n2\n", "x[1].csv") == read("a\n2\n", "O'Neil *.gz") == {"a": [2]}
    stream = pa.BufferOutputStream()
    pyarrow.parquet.write_table(pa.table({"a": [3]}), stream)
    assert read(stream.getvalue().to_pybytes()) == {"a": [3]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (" \n", "is empty"),
        (b"PK\3\4\0\0", "as a workbook"),
        (b"\x7fELF\2\1\0\0", "not delimited text"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0)[:-6], "cannot be read"),
        (b"PAR1\x15\0\0", "damaged"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(SourceError, match=message):
        read(content)


def test_reading_a_file_does_not_import_pandas(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1,2020-01-01\n2,2020-01-02\n")
    script = """
import sys
from fastmapdb.sources import Sample, open_source
from fastmapdb.spec import Filter
relation = open_source("t.csv").relation()
relation.profile(), relation.read(filters=[Filter("a", ">", 0)], sample=Sample(1))
assert "pandas" not in sys.modules"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
