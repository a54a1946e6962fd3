"""Finds the table in a JSON file such as `{"data": [...]}`, or an array of arrays."""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import listed
from fastmapdb.base.limits import beyond_parsing
from fastmapdb.sources.names import unique_names

_DEEPEST = 4
_WORD = re.compile(r"[^\W\d]")
_USUAL_KEYS = ("data", "results", "records", "rows", "items", "features", "value")


def unwrap(path: Path, name: str, is_lines: bool) -> list[str]:
    """If the UTF-8 file at `path` wraps a table, rewrite it as JSON Lines. Returns warnings.

    `is_lines` says that the file is named as JSON Lines, where one object is likelier one row.
    """
    try:
        document = _only_value(path)
    except json.JSONDecodeError as error:
        if is_lines or error.msg == "Extra data":
            return []
        raise SourceError(
            f'"{name}" is not valid JSON at line {error.lineno:,}, column {error.colno:,}: '
            f"{error.msg}."
        ) from error
    except (RecursionError, ValueError) as error:
        if is_lines:
            return []
        raise SourceError(f'"{name}" {beyond_parsing(error)}') from None
    if isinstance(document, list):
        document = {"data": document}
    if not isinstance(document, dict) or (is_lines and not isinstance(document.get("data"), list)):
        return []
    records, warnings = _by_columns(document), []
    if records is None:
        if not (arrays := dict(_arrays_of_objects(document, ()))):
            if document.get("data") == []:
                raise SourceError(f'"{name}" has no records under "data".')
            return _lists_in_one_row(document, name)
        chosen = max(arrays, key=lambda keys: (keys[-1] in _USUAL_KEYS, len(arrays[keys])))
        records = arrays.pop(chosen)
        if others := [".".join(keys) for keys in arrays if keys != ("schema", "fields")]:
            warnings.append(
                f'"{name}": read the records under "{".".join(chosen)}", and left out those '
                f"under {listed(others)}."
            )
    with path.open("w", encoding="utf-8") as out:
        out.writelines(json.dumps(record) + "\n" for record in records)
    return warnings


def is_array_of_rows(start: str) -> bool:
    """Whether text begins like an array of arrays."""
    return bool(re.match(r'\s*\[\s*\[\s*["\dntf-]', start))


def _lists_in_one_row(document: dict[str, Any], name: str) -> list[str]:
    """The warning for an object in which no table was found, although it may hold one."""
    keys = [key for key, value in document.items() if isinstance(value, list | dict) and value]
    doubt = f'"{name}" is one JSON object, and was read as one row. If {listed(keys)} holds the '
    return [f"{doubt}table, save that as an array of objects."] if keys else []


def _only_value(path: Path) -> Any:
    """The file's value, if it has only one. JSON Lines are told without reading them all."""
    with path.open(encoding="utf-8") as text:
        lines = filter(str.strip, text)
        first, second = next(lines, ""), next(lines, "")
        if first.rstrip().endswith("}") and second.lstrip().startswith("{"):
            return None
        text.seek(0)
        return json.load(text)


def _arrays_of_objects(
    document: dict[str, Any], above: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    for key, value in document.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            yield (*above, key), value
        elif isinstance(value, dict) and len(above) + 1 < _DEEPEST:
            yield from _arrays_of_objects(value, (*above, key))


def _by_columns(document: dict[str, Any]) -> Iterable[dict[str, Any]] | None:
    """The records of names with lists of rows, or of equal columns, as pandas writes them."""
    names = document.get("columns")
    rows = next((document[key] for key in ("data", "rows", "values") if key in document), None)
    if names is None and isinstance(rows, list) and rows and isinstance(rows[0], list):
        has_names = all(isinstance(cell, str) and _WORD.match(cell) for cell in rows[0])
        names = [f"column_{place + 1}" for place in range(len(rows[0]))]
        names, rows = (rows[0], rows[1:]) if has_names else (names, rows)
        if has_names and all(isinstance(row, list) for row in rows):
            # Google Sheets leaves out a row's last cells where they are empty.
            rows = [row + [None] * (len(names) - len(row)) for row in rows]
    if isinstance(names, list) and isinstance(rows, list) and _are_lists(rows, len(names)):
        titles = unique_names(str(n.get("name", n) if isinstance(n, dict) else n) for n in names)
        return (dict(zip(titles, row, strict=True)) for row in rows)
    columns = list(document.values())
    if not columns or not all(isinstance(cells, dict | list) for cells in columns):
        return None
    if all(isinstance(cells, dict) and cells.keys() == columns[0].keys() for cells in columns):
        if not all(key.isdigit() for key in columns[0]):
            return columns if len(columns) > 1 else None  # Records, each under its key.
        columns = [[cells[key] for key in columns[0]] for cells in columns]
    height = len(columns[0])
    if height < 2 or not _are_lists(columns, height) or isinstance(columns[0][0], dict | list):
        return None
    return (dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True))


def _are_lists(values: list[Any], length: int) -> bool:
    return bool(values) and all(isinstance(v, list) and len(v) == length for v in values)
