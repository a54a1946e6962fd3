"""Reading JSON Lines."""

import gzip
from datetime import date

import pytest

from fastmapdb.base.errors import SourceError
from fastmapdb.sources import open_source

RECORDS = [
    '{"n": 1, "on": "2024-01-31", "at": {"a/b": "é", "0": true}, "tags": [1]}',
    '{"N": 7, "n": "2.5", "at": null}',
]


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(RECORDS).encode(),
        "\r\n\r\n".join(RECORDS).encode("utf-16"),
        gzip.compress("\n".join(RECORDS).encode("utf-8-sig"), mtime=0),
        f"[\n{','.join(RECORDS)}]".encode(),
    ],
)
def test_every_key_becomes_a_typed_column(tmp_path, content):
    (tmp_path / "t").write_bytes(content)
    with open_source(tmp_path / "t") as source:
        table = source.relation().read().table.to_pydict()
    assert list(table.items()) == [
        ("n", [1, 2.5]),
        ("on", [date(2024, 1, 31), None]),
        ("at.a/b", ["é", None]),
        ("at.0", [True, None]),
        ("tags", ["[1]", None]),
        ("N", [None, 7]),
    ]


@pytest.mark.parametrize(("line", "message"), [('{"a": ', "Line 2 is not"), ("[1]", "an object")])
def test_a_bad_record_is_refused(tmp_path, line, message):
    (tmp_path / "t").write_text(f'{{"a": 1}}\n{line}\n{{"a": 2}}\n')
    with pytest.raises(SourceError, match=message):
        open_source(tmp_path / "t")
