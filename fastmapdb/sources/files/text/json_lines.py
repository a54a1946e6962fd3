"""JSON Lines, or one array of objects, as columns of text. Nested objects are spread out."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from fastmapdb.base.errors import SourceError
from fastmapdb.base.limits import LONGEST_CELL, check_columns
from fastmapdb.base.progress import Progress
from fastmapdb.sources.databases.duckdb import DuckDBEngine
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import QueryRunner, StoredColumn
from fastmapdb.sources.sql.statement import Origin, constant, select, stored

_START = re.compile(r'\s*(\[\s*)?\{\s*(\}\s*\{\s*)*"(?:[^"\\]|\\.)*"\s*:')
TOO_LONG = f"is longer than the limit of {LONGEST_CELL:,} bytes for a row or a cell. Shorten it."
_DEEPEST = 3  # Objects below this depth stay whole.
_MOST_INNER_KEYS = 100  # An object with more is a map, and stays whole.


def is_json(start: str) -> bool:
    """Whether text begins with an object, or with an array of them."""
    return bool(_START.match(start))


def json_columns(
    engine: DuckDBEngine, pattern: str, is_array: bool, progress: Progress
) -> tuple[str, list[StoredColumn]]:
    """A SELECT over the UTF-8 file that the SQL `pattern` names, and its columns."""
    objects = (
        f"read_json_objects({pattern}, format = '{'array' if is_array else 'unstructured'}', "
        "compression = 'uncompressed', hive_partitioning = false, "
        f"maximum_object_size = {LONGEST_CELL})"
    )

    def fetch(query: str, width: int) -> list[tuple[str, ...]]:
        runner, forms = QueryRunner(engine, Origin(query, width)), list[Form](["text"] * width)
        every = select([stored(place) for place in range(width)])
        return list(zip(*runner.fetch(every, forms, progress, "Opening"), strict=True))

    def keys(pointer: str) -> list[tuple[str, ...]]:
        """Each key below `pointer` in order of appearance, with the types of its values."""
        inner = f"json -> {_text(pointer)}" if pointer else "json"
        return fetch(
            "SELECT key, string_agg(DISTINCT type, ' ') FROM (SELECT n, unnest(k) AS key, "
            "unnest(range(len(k))) AS place, unnest(json_type(o, '$.*')) AS type FROM (SELECT "
            f"row_number() OVER () AS n, ({inner}) AS o, json_keys(o) AS k FROM {objects}) "
            "WHERE json_type(o) = 'OBJECT') GROUP BY key ORDER BY min(n * 1000000 + place)",
            2,
        )

    def leaves(
        typed_keys: list[tuple[str, ...]], path: tuple[str, ...]
    ) -> Iterator[tuple[tuple[str, ...], bool]]:
        for key, types in typed_keys:
            key_path, kinds = (*path, key), set(types.split()) - {"NULL"}
            inner = (
                keys(_pointer(key_path)) if kinds == {"OBJECT"} and len(key_path) < _DEEPEST else []
            )
            if 0 < len(inner) <= _MOST_INNER_KEYS:
                yield from leaves(inner, key_path)
            else:
                yield key_path, bool(kinds) and kinds <= {"OBJECT", "ARRAY"}

    if others := fetch(
        f"SELECT left(json, 40) FROM {objects} WHERE NOT starts_with(json, '{{') LIMIT 1", 1
    ):
        raise SourceError(f"Each JSON record must be an object, and one is {others[0][0]}.")
    columns = list(leaves(keys(""), ()))
    check_columns(len(columns), "The JSON file")
    pointers = ", ".join(_text(_pointer(path)) for path, _ in columns)
    cells = ", ".join(f"c[{place + 1}]" for place in range(len(columns)))
    origin = (
        f"SELECT {cells} FROM (SELECT json_extract_string(json, [{pointers}]) c FROM {objects})"
    )
    return origin, [
        StoredColumn(".".join(path).strip(), "other" if nested else "text", stored(place), "json")
        for place, (path, nested) in enumerate(columns)
    ]


def first_fault(path: Path) -> str | None:
    """Why the first bad line of JSON Lines is bad."""
    with path.open(encoding="utf-8") as lines:
        for number, line in enumerate(lines, 1):
            if len(line.encode()) > LONGEST_CELL:
                return f"Line {number:,} {TOO_LONG}"
            try:
                json.loads(line.strip() or "{}")
            except json.JSONDecodeError as error:
                return (
                    f"Line {number:,} is not a whole JSON object: {error.msg}. Mend or remove it."
                )
            except (RecursionError, ValueError):
                continue  # Too deep or too long a number for Python, but not for DuckDB.
    return None


def _pointer(path: tuple[str, ...]) -> str:
    return "".join("/" + key.replace("~", "~0").replace("/", "~1") for key in path)


def _text(text: str) -> str:
    return constant(text).sql("duckdb")
