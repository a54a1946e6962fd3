"""Finding the table in untidy delimited text."""

import gzip

import pytest

from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.limits import LONGEST_CELL
from fastmapdb.sources import open_source
from fastmapdb.spec import SourceSpec

HEAD, BODY = "name,size,cost\n", "Ann,1,10\nBob,2,20\nCy,3,30\n"
TABLE = {"name": ["Ann", "Bob", "Cy"], "size": [1, 2, 3], "cost": [10, 20, 30]}


@pytest.fixture
def read(tmp_path):
    def read(content, query=None, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_source(path, SourceSpec(**options)) as source:
            relation = source.relation(query=query)
            guesses = {
                guess.option: guess.value for guess in relation.guesses if guess.column is None
            }
            return relation.read().table.to_pydict(), " ".join(relation.warnings), guesses

    return read


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("sep=;\n" + (HEAD + BODY).replace(",", ";"), ""),
        ((HEAD + BODY).replace("\n", ",\n") + ",,,\n\n", ""),
        (",,,\n," + (HEAD + BODY).replace("\n", "\n,"), ""),
        (HEAD + BODY.replace("\n", "\n  \n", 1), ""),
        ((HEAD + BODY).replace(",", "   "), ""),
        ((HEAD + BODY).replace(",", " "), ""),
        (HEAD + BODY.replace("Bob,2", '  "Bob" ,   "2"'), ""),
        ((HEAD + BODY).replace("\n", "\r\r\n"), ""),
        ((HEAD + BODY).encode("utf-16-be"), ""),
        ((HEAD + BODY).encode("utf-32-le"), ""),
        (gzip.compress((HEAD + BODY).encode("utf-32"), mtime=0), ""),
        ("Sales; by name\n\n" + HEAD + BODY, "--skip"),
        ("Sales,,\n,,\n" + HEAD + BODY, "--skip"),
        ("Account,123\nBy,Ann\n\n" + HEAD + BODY, "3 rows above"),
        ("Account:,123,\n" + HEAD + BODY, "--skip"),
        ("# made, by, a, tool\n" + HEAD + BODY, "--skip"),
        ("```csv\n" + HEAD + BODY + "```\n", "--footer"),
        (HEAD + "----,----,----\n" + BODY, "--header-rows"),
        (HEAD + BODY + "\r\r", ""),
        (HEAD + ",cm,EUR\n" + BODY, "--header-rows"),
        (HEAD + BODY + "Total,6,60\n", "--footer 0"),
        (HEAD + BODY + "Total,6,60\n\nSource: a survey\n", "2 rows of totals"),
        (HEAD + BODY.replace("\n", "\n,,\n", 1), "line 3 has only empty"),
        (HEAD + BODY.replace("\n", "\n" + HEAD, 1), "line 3 has the header again"),
    ],
)
def test_the_table_is_found_and_what_is_left_out_is_told(read, content, warning):
    table, warnings, guesses = read(content)
    assert table == TABLE
    assert warning in warnings if warning else not warnings
    assert read(content, **guesses)[0] == TABLE


@pytest.mark.parametrize(
    ("content", "expected", "warning"),
    [
        ("1;2,5\n", {"column_1": [1], "column_2": [2.5]}, ""),
        ("cost\n1,5\n2,25\n", {"cost": [1.5, 2.25]}, ""),
        ("who\nLee, Ann\nRay, Bob\n", {"who": ["Lee, Ann", "Ray, Bob"]}, ""),
        (
            "town      n\nNew York  1\nRome      2\n",
            {"town": ["New York", "Rome"], "n": [1, 2]},
            "",
        ),
        (",a\n0,5\n1,6\n", {"column_1": [0, 1], "a": [5, 6]}, ""),
        ("a,b\n1,2\n3\n4,5\n", {"a": [1, 3, 4], "b": [2, None, 5]}, "line 3 has too few"),
        ("a,b\n1,2\n3,4,5\n", {"a": [1, 3], "b": [2, 4], "column_3": [None, 5]}, "too many"),
        (
            "a b\nx 1 2\ny 3 4\n".replace(" ", ";"),
            {"column_1": ["x", "y"], "a": [1, 3], "b": [2, 4]},
            "2 names",
        ),
        ('a,b\n1,"x\n2,y\n3,"z"\n', {"a": [1, 2, 3], "b": ['"x', "y", "z"]}, "stray quote"),
        ('a,b\n1,5" nail\n2,"a "b", c"\n', {"a": [1, 2], "b": ['5" nail', 'a "b", c']}, "stray"),
        ('a,b\n1,"a \\"b\\", c"\n', {"a": [1], "b": ['a "b", c']}, "--escape"),
        ('a,b\n1,"x\n2,y"\n', {"a": [1], "b": ["x\n2,y"]}, "whole rows"),
        ('a,b\n,"x"\n1,"y\r\nz"\n', {"a": [None, 1], "b": ["x", "y\r\nz"]}, ""),
        ("a,b\nx,1\ny,2\nz,3\n,6\n", {"a": [*"xyz", None], "b": [1, 2, 3, 6]}, "--footer 1"),
        (
            "a,b,c\nBP,UK,1\nTotal,FR,2\n",
            {"a": ["BP", "Total"], "b": ["UK", "FR"], "c": [1, 2]},
            "",
        ),
        (
            ",A,,B,\nid,x,y,x,y\n1,2,3,4,5\n",
            {"id": [1], "A x": [2], "A y": [3], "B x": [4], "B y": [5]},
            "--header-rows",
        ),
    ],
)
def test_odd_rows_are_kept(read, content, expected, warning):
    table, warnings, _ = read(content)
    assert table == expected
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Müller façade £", "cp1252"),
        ("Łódź Gdańsk Wałęsa", "cp1250"),
        ("Dvořák Plzeň", "cp1250"),
        ("Şişli Iğdır", "cp1254"),
        ("Москва Казань", "cp1251"),
        ("東京都のデータ", "cp932"),
        ("北京市数据", "gb18030"),
        ("서울특별시", "cp949"),
    ],
)
def test_a_code_page_is_guessed_with_a_warning(read, word, encoding):
    table, warnings, guesses = read(f"n,w\n1,{word}\n".encode(encoding))
    assert (table["w"], guesses["encoding"]) == ([word], encoding)
    assert "--encoding" in warnings


@pytest.mark.parametrize("first", ["x", "é", '"x"'])
def test_faults_late_in_a_big_file_are_found(read, first):
    rows = f"1,{first},some more words\n" * 100_000
    late = b"2,caf\xe9,z\r\n3,y\n"
    table, warnings, _ = read(f"a,b,c\n{rows}".encode() + late + f"{rows}Total,,9\n".encode())
    assert (len(table["a"]), table["b"][100_000]) == (200_002, "café")
    assert all(part in warnings for part in ("--encoding", "line 100,003 has too few", "--footer"))


def test_quoted_line_breaks_survive_the_ends_of_blocks(read):
    table, warnings, _ = read("a,b\n" + f'1,"{"word " * 50}\n\nend"\n' * 10_000)
    assert (len(table["b"]), len(set(table["b"])), warnings) == (10_000, 1, "")


def test_options_override_the_guesses(read):
    content = "x\nname:n\nTotal:1\nÜ:2\nc:3\n".encode("cp850")
    table, warnings, guesses = read(
        content, "SELECT * FROM t", encoding="cp850", delimiter=":", skip=1, footer=1
    )
    assert (table, warnings) == ({"name": ["Total", "Ü"], "n": [1, 2]}, "")
    assert (guesses["delimiter"], guesses["skip"], guesses["footer"]) == (":", 1, 1)
    assert len(read(HEAD + BODY + "Total,6,60\n", footer=0)[0]["name"]) == 4
    assert list(read(HEAD + BODY, header_rows=2)[0]) == ["name Ann", "size 1", "cost 10"]


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "klingon"},
        {"encoding": "ascii"},
        {"delimiter": "ab"},
        {"skip": -1},
        {"skip": 9},
        {"footer": 9},
        {"header_rows": 9},
        {"header_rows": 2, "header": False},
    ],
)
def test_an_impossible_option_is_refused_by_name(read, options):
    with pytest.raises((SpecError, SourceError), match=next(iter(options)).replace("_", ".")):
        read(HEAD + BODY + "Zoë,4,40\n", **options)


def test_a_long_cell_is_read_up_to_the_limit(read):
    assert len(read(f"a,b\n1,{'x' * 3_000_000}\n2,y\n")[0]["b"][0]) == 3_000_000
    with pytest.raises(SourceError, match=f"limit of {LONGEST_CELL:,}"):
        read(f"a,b\n1,{'x' * 2 * LONGEST_CELL}\n")
