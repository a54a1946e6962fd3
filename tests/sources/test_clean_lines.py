"""Skipping the tidying of a clean file changes nothing that is read."""

import pytest

from fastmapdb.sources import open_source
from fastmapdb.sources.files.text import clean_lines, delimited

ROW = b"1,2.5," + "é".encode() * 200
ENOUGH = [ROW] * (clean_lines.BLOCK // len(ROW) + 1)  # To fill a block.


def opened(path):
    with open_source(path) as source:
        relation = source.relation(kinds=dict.fromkeys("abc", "string"))
        copied = source._tables["table"].text.path != path
        return relation.read().table, relation.warnings, relation.guesses, copied


@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
@pytest.mark.parametrize(
    ("middle", "last", "skipped"),
    [
        *[
            (ROW, ROW, True),
            (b",2,", ROW, True),
            (b" 1,\\,#'", ROW, True),
            (b'"1","","a, ""b"""', ROW, True),
            (b"#1,2,3", ROW, False),
            (ROW, b"Total,9,", True),
            (ROW, b"Note", False),
        ],
        *[(odd, ROW, False) for odd in (b"1,2", b"1\n2,3,4,5", b", ,", b"", b"a,b,c", b'1,2,"x')],
        *[(odd, ROW, False) for odd in (b"1,2,\xe9", b"1,2,\0", b"1,2\r,3")],
    ],
    ids=lambda value: repr(value)[:12],
)
def test_the_shortcut_finds_what_tidying_finds(
    tmp_path, monkeypatch, ending, middle, last, skipped
):
    path, feet = tmp_path / "table.csv", []
    path.write_bytes(ending.join([b"a,b,c", *ENOUGH, middle, *ENOUGH, last]))

    def spy(*arguments):
        feet.append(clean_lines.last_lines_if_clean(*arguments))
        return feet[-1]

    monkeypatch.setattr(delimited, "last_lines_if_clean", spy)
    quickly = opened(path)
    assert any(feet) == skipped
    monkeypatch.setattr(delimited, "last_lines_if_clean", lambda *arguments: None)
    assert quickly == opened(path)
