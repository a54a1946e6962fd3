"""The formats of the files that can be opened. Listing them imports no reader.

To add one, write a function (path, options, progress) -> Source in a new module of
`sources.files`, and add a line to `FILE_FORMATS`. A function that reads whole Arrow tables
returns `MemorySource.from_file(path, tables, options)`.
"""

import re
from dataclasses import dataclass

from fastmapdb.base.databases import database_file_endings, database_file_labels
from fastmapdb.base.registry import Registry


@dataclass(frozen=True)
class FileFormat:
    """A kind of file. It is recognised by its signature, or by its endings if it has none."""

    label: str  # As it reads in a sentence.
    address: str  # Of the function that opens it, as "package.module:name".
    endings: tuple[str, ...]  # In lower case.
    signature: bytes = b""  # A pattern that the file's first 256 bytes start with.
    short_label: str = ""  # For the app, if it differs.

    def has_signature(self, first_bytes: bytes) -> bool:
        return bool(self.signature and re.match(self.signature, first_bytes, re.S))


FILE_FORMATS: Registry[FileFormat] = Registry(
    "file format",
    {
        "delimited": FileFormat(
            "delimited text",
            "fastmapdb.sources.files.text:open_text",
            (".csv", ".tsv", ".txt", ".data", ".gz"),
            short_label="CSV",
        ),
        "workbook": FileFormat(
            "a workbook",
            "fastmapdb.sources.files.workbooks:WorkbookSource",
            (".xlsx", ".xlsm", ".xls", ".ods"),
            rb"PK\x03\x04|\xd0\xcf\x11\xe0",
        ),
        "json": FileFormat(
            "JSON Lines", "fastmapdb.sources.files.text:open_text", (".jsonl", ".ndjson")
        ),
        "parquet": FileFormat(
            "Parquet",
            "fastmapdb.sources.files.parquet:open_parquet",
            (".parquet",),
            rb"PAR1(\x15|.*\0)",  # Text could start with PAR1 too.
        ),
    },
)


def format_of(name: str, first_bytes: bytes) -> FileFormat:
    """The format of a file. Its content decides first, then its ending; the default is text.

    Of formats that share a signature, or an ending such as .gz, the longest matching ending wins.
    """
    formats = FILE_FORMATS.values()
    candidates = [kind for kind in formats if kind.has_signature(first_bytes)]
    candidates = candidates or [kind for kind in formats if not kind.signature]

    def ending_length(kind: FileFormat) -> int:
        return max((len(end) for end in kind.endings if name.lower().endswith(end)), default=0)

    return max(candidates, key=ending_length)


def file_labels(short: bool = False) -> list[str]:
    """The names of all kinds of file, databases included."""
    labels = [(short and kind.short_label) or kind.label for kind in FILE_FORMATS.values()]
    return [*labels, *database_file_labels()]


def file_endings() -> list[str]:
    """The endings of all kinds of file, databases included."""
    endings = [ending for kind in FILE_FORMATS.values() for ending in kind.endings]
    return [*endings, *database_file_endings()]
