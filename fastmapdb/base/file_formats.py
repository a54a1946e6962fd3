"""The formats of the files that can be opened. Listing them imports no reader.

To add one, write a function (path, options, progress) -> Source in a new module of
`sources.files`, and add a line to `FILE_FORMATS`. A function that reads whole Arrow tables
returns `MemorySource.from_file(path, tables, options)`, and one that reads them in parts
`converted.open_parts(path, parts, options, progress)`.
"""

import re
from dataclasses import dataclass
from pathlib import PurePath

from fastmapdb.base.databases import database_file_endings, database_file_labels
from fastmapdb.base.registry import Registry

COMPRESSED_ENDINGS = (".gz", ".zst", ".bz2", ".xz")

_FILES = "fastmapdb.sources.files"
_ORANGE_ROLES = r"(?:[\t, ]|\b(?:class|meta|ignore|weight|[cmiw])\b|\w+=[^\t,\r\n]*+)*+"


@dataclass(frozen=True)
class FileFormat:
    """A kind of file. It is recognised by its signature, or by its endings if it has none."""

    label: str  # As it reads in a sentence.
    address: str  # Of the function that opens it, as "package.module:name".
    endings: tuple[str, ...]  # In lower case.
    signature: bytes = b""  # A pattern that the file's first 256 bytes start with.
    short_label: str = ""  # For the app, if it differs.
    # For a kind of text: a pattern that its decoded start matches. Its function may then still
    # return None, which leaves the file to be read as delimited text.
    text_signature: str = ""

    def has_signature(self, first_bytes: bytes) -> bool:
        return bool(self.signature and re.match(self.signature, first_bytes, re.S))


FILE_FORMATS: Registry[FileFormat] = Registry(
    "file format",
    {
        "delimited": FileFormat(
            "delimited text",
            f"{_FILES}.text.opening:open_text",
            (".csv", ".tsv", ".txt", ".data", *COMPRESSED_ENDINGS),
            short_label="CSV",
        ),
        "workbook": FileFormat(
            "a workbook",
            f"{_FILES}.workbooks.source:WorkbookSource",
            (".xlsx", ".xlsm", ".xls", ".ods"),
            rb"PK\x03\x04|\xd0\xcf\x11\xe0",
        ),
        "json": FileFormat(
            "JSON Lines",
            f"{_FILES}.text.opening:open_text",
            (".jsonl", ".ndjson", ".json"),
        ),
        "html": FileFormat(
            "HTML",
            f"{_FILES}.workbooks.web_pages:WebPageSource",
            (".html", ".htm"),
            text_signature=r"(?is)\s*(?:<\?[^>]*>\s*|<!--.*?-->\s*)*+"
            r"<(?:!doctype html|html|head|meta|body|table|style|div|h[1-6]|title"
            r"|tr|(?:ss:)?workbook)\b",
        ),
        "arff": FileFormat(
            "ARFF",
            f"{_FILES}.formats.arff:open_arff",
            (".arff",),
            text_signature=r"(?i)(?:\s|%[^\r\n]*+)*+@relation\s",
        ),
        "orange": FileFormat(
            "Orange's .tab",
            f"{_FILES}.formats.orange:open_orange",
            (".tab",),
            text_signature=r"(?:.*[\t,])?(?:[cim]?[CDST]|[CDST][cim])#\w"
            r"|.+\n(?=(?:.*[\t,])?(?:[cdst]|continuous|discrete|string|time) *[\t,\r\n])"
            rf".+\n{_ORANGE_ROLES}\r?\n",
        ),
        "printed": FileFormat(
            "psql or SQL*Plus output",
            f"{_FILES}.text.printed_tables:open_printed",
            (".lst", ".out"),
            short_label="SQL output",
            text_signature=r"(?:.*+\n){0,99}?(?:-\[ RECORD 1 "
            r"|(?=.*[-─═]{3})[-+─═┼╪├┤╞╡|,; ]++\r?\n)",
        ),
        "zip": FileFormat(
            "zip", f"{_FILES}.archives:open_archive", (".zip",), rb"PK(\x03\x04|\x05\x06)"
        ),
        "stata": FileFormat(
            "Stata",
            f"{_FILES}.formats.statistics_packages:open_stata",
            (".dta",),
            rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01.*\0",
        ),
        "spss": FileFormat(
            "SPSS",
            f"{_FILES}.formats.statistics_packages:open_spss",
            (".sav", ".zsav"),
            rb"\$FL[23]",
        ),
        "sas": FileFormat(
            "SAS",
            f"{_FILES}.formats.statistics_packages:open_sas",
            (".sas7bdat", ".xpt"),
            rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
        ),
        "feather": FileFormat(
            "Feather",
            f"{_FILES}.formats.feather:open_feather",
            (".feather", ".arrow", ".arrows", ".ipc"),
            rb"ARROW1\0|FEA1\0|\xff{4}...\0",
        ),
        "orc": FileFormat("ORC", f"{_FILES}.formats.orc:open_orc", (".orc",), rb"ORC.*[\0-\x08]"),
        "parquet": FileFormat(
            "Parquet",
            f"{_FILES}.parquet:open_parquet",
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
    candidates = candidates or [
        kind for kind in formats if not (kind.signature or kind.text_signature)
    ]

    def ending_length(kind: FileFormat) -> int:
        return max((len(end) for end in kind.endings if name.lower().endswith(end)), default=0)

    return max(candidates, key=ending_length)


def text_formats(start: str) -> list[FileFormat]:
    """The kinds of text, other than delimited and JSON, that may begin with `start`."""
    start = start if "\n" in start else start.replace("\r", "\n")
    kinds = (kind for kind in FILE_FORMATS.values() if kind.text_signature)
    return [kind for kind in kinds if re.match(kind.text_signature, start)]


def uncompressed_name(file_name: str) -> str:
    """A file's name without an ending such as .gz."""
    path = PurePath(file_name)
    return path.stem if path.suffix.lower() in COMPRESSED_ENDINGS else file_name


def is_note(file_name: str) -> bool:
    """Whether a file in a folder or an archive is a README or the like, or Excel's lock file."""
    names = r"read_?me([-_ ][^.]*)?|licen[cs]e|copying|citation|changelog|notes?"
    return bool(re.fullmatch(rf"({names})(\.(txt|md|rst|cff|html?))?|~\$.*", file_name, re.I))


def table_name(file_name: str) -> str:
    """The name of the relation in a file that holds one."""
    return PurePath(uncompressed_name(file_name)).stem


def file_labels(short: bool = False) -> list[str]:
    """The names of all kinds of file, databases included."""
    labels = [(short and kind.short_label) or kind.label for kind in FILE_FORMATS.values()]
    return [*labels, *database_file_labels()]


def file_endings() -> list[str]:
    """The endings of all kinds of file, databases included."""
    endings = [ending for kind in FILE_FORMATS.values() for ending in kind.endings]
    return [*endings, *database_file_endings()]


def is_spec_file(source: str) -> bool:
    """Whether a path that was given as data is named like a spec file."""
    return "://" not in source and source.lower().endswith(".toml")
