"""The reading options of `[source]`, and the command's flags that set them."""

from collections.abc import Collection
from typing import Any

from msgspec.structs import asdict, replace

from fastmapdb.spec.checking import build
from fastmapdb.spec.column_settings import COLUMN_SETTINGS, by_column
from fastmapdb.spec.sections import SourceSpec

FILE_LAYOUT: tuple[str, ...] = ("encoding", "delimiter", "skip", "header", "header_rows", "footer")
FILE_LAYOUT += ("comment", "escape", "totals", "stacked")
NOTATIONS = ("decimal", "date_order")
DELIMITERS = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "pipe": "|",
    "space": " ",
    "spaces": "  ",
    "fixed": "fixed",
}


def delimiter_named(word: str) -> str:
    """The delimiter that a word stands for, or else the word itself."""
    return {**DELIMITERS, "\\t": "\t"}.get(word.lower(), word)


def with_override(source: SourceSpec, key: str, value: Any, column: str | None) -> SourceSpec:
    """`source` with one option set, or cleared by None. Some can be set for one `column`."""
    if key == "delimiter" and isinstance(value, str):
        value = delimiter_named(value)
    if key in (*NOTATIONS, *COLUMN_SETTINGS):
        before, column = by_column(source, key), column or "*"
        if key == "missing" and value is not None:
            value = (*before.get(column, ()), value)
        after = before | {column: value}
        after = {name: setting for name, setting in after.items() if setting is not None}
        value = after.get("*") if set(after) <= {"*"} and key != "rename" else after
    return build(SourceSpec, {**asdict(source), key: value})


def notations_among(source: SourceSpec, columns: Collection[str], prefix: str = "") -> SourceSpec:
    """`source` without the notations for other columns. One may have `prefix` before its name."""
    kept: dict[str, Any] = {}
    for key in NOTATIONS:
        if isinstance(given := getattr(source, key), dict):
            bare = ((name.removeprefix(prefix), mark) for name, mark in given.items())
            kept[key] = {name: mark for name, mark in bare if name in (*columns, "*")} or None
    return replace(source, **kept)


def as_flag(key: str, value: object, column: str | None = None) -> list[str]:
    """The words of the command line that set one key."""
    if key == "header":
        return ["--header" if value else "--no-header"]
    if key == "delimiter":
        value = next((name for name, delimiter in DELIMITERS.items() if delimiter == value), value)
    return [f"--{key.replace('_', '-')}", f"{column}={value}" if column else str(value)]


def as_flags(source: SourceSpec) -> list[str]:
    """The words that set every override of `source`."""
    words = []
    for key in (*FILE_LAYOUT, *NOTATIONS):
        given = getattr(source, key)
        for column, value in (given if isinstance(given, dict) else {"*": given}).items():
            if value is not None:
                words += as_flag(key, value, None if column == "*" else column)
    for column, name in (source.rename or {}).items():
        words += as_flag("rename", name, column)
    for column, markers in by_column(source, "missing").items():
        for marker in markers:
            words += as_flag("missing", marker, None if column == "*" else column)
    for column in by_column(source, "merge_levels"):
        words += as_flag("merge_levels", column)
    return words


def fits_flags(source: SourceSpec) -> bool:
    """Whether `as_flags` says all that `source` does."""
    markers = (marker for given in by_column(source, "missing").values() for marker in given)
    values = map(str, (*markers, *(source.rename or {}).values()))
    merging = by_column(source, "merge_levels").values()
    return all(asked is True for asked in merging) and not any("=" in value for value in values)
