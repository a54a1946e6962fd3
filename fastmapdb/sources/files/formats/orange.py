"""Opens Orange's tables, whose header gives each column's type and role."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress
from fastmapdb.sources.column import Declaration
from fastmapdb.sources.files.converted import open_parts, text_parts, with_declarations
from fastmapdb.sources.files.decoding import Decoder
from fastmapdb.sources.files.file_source import FileSource
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import SourceSpec

# Orange's time variables may hold plain seconds, so their cells decide their kind.
_KINDS = {"c": "numeric", "continuous": "numeric", "d": "categorical", "discrete": "categorical"}
_KINDS |= {"s": "string", "string": "string", "text": "string"}
_OTHER_TYPES = ("", "t", "time", "basket")
_LEFT_OUT = {
    "i": "ignored by the file",
    "m": "a meta attribute in the file",
    "w": "the file's weights",
}
_FLAGGED_NAME = re.compile(r"(?=.{1,2}#)([cim]?)([CDST]?)([cim]?)#(.+)")


def open_orange(path: Path, options: SourceSpec, progress: Progress) -> FileSource | None:
    """Open a table with three lines of header, or names such as `cD#species`; else None."""
    decoder = Decoder(path, options.encoding, progress)
    lines = decoder.lines()
    first = next(lines)
    reader = csv.reader(chain([first], lines), delimiter="\t" if "\t" in first else ",")
    try:
        names = [name.strip() for name in next(reader)]
        if any(flagged := [_FLAGGED_NAME.fullmatch(name) for name in names]):
            types = [match[2].lower() if match else "" for match in flagged]
            roles = [match[1] + match[3] if match else "" for match in flagged]
            names = [m[4] if m else name for m, name in zip(flagged, names, strict=True)]
        else:
            types, roles = (_to_width(row, len(names)) for row in islice(chain(reader, [[]]), 2))
            # A list of levels, with spaces between them, is a type too.
            if not all(cell in _KINDS or cell in _OTHER_TYPES or " " in cell for cell in types):
                return None
            if all(roles) and max(map(len, types + roles)) == 1:
                return None  # A table of single letters.

        def rows() -> Iterator[list[str]]:
            for row in (row for row in reader if any(map(str.strip, row))):
                if any(map(str.strip, row[len(names) :])):
                    raise SourceError(
                        f'"{path}", line {reader.line_num:,} has {counted(len(row), "cell")} for '
                        f"the {len(names):,} columns of Orange's header. Mend or remove it."
                    )
                yield ["" if cell == "~" else cell for cell in _to_width(row, len(names))]

        source = open_parts(path, text_parts(names, rows()), options, progress)
    except csv.Error as error:
        raise SourceError(f'"{path}", line {reader.line_num:,} cannot be read: {error}.') from error
    source = with_declarations(source, list(map(_declaration, types, roles)))
    guesses = [Guess("encoding", decoder.encoding)]
    return replace(source, is_text=True, warnings=decoder.warnings, guesses=guesses)


def _to_width(row: list[str], width: int) -> list[str]:
    return [*map(str.strip, row[:width]), *[""] * (width - len(row))]


def _declaration(type_text: str, role_text: str) -> Declaration:
    roles = [word[0] for word in _words(role_text) if "=" not in word]
    levels = tuple(dict.fromkeys(_words(type_text))) if " " in type_text else ()
    return Declaration(
        "categorical" if levels else _KINDS.get(type_text),
        levels,
        left_out=next((_LEFT_OUT[role] for role in roles if role in _LEFT_OUT), ""),
        is_class="c" in roles,
    )


def _words(text: str) -> list[str]:
    return [word.replace("\\ ", " ") for word in re.findall(r"(?:\\ |\S)+", text)]
