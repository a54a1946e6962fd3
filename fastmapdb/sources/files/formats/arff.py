"""Opens Weka's ARFF files, dense or sparse, with the types and levels that they declare."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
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
from fastmapdb.spec import replace as replace_in_spec

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.I)
_TOKEN = re.compile(rf"{_QUOTED}|%.*|[{{}}]|[^\s,{{}}]+")
_NOT_PLAIN = re.compile(r"""['"{%]""")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}
_JAVA_DATE = {"yyyy": "%Y", "yy": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "M": "%m"}
_JAVA_DATE |= {"dd": "%d", "d": "%d", "HH": "%H", "H": "%H", "mm": "%M", "ss": "%S", "'": ""}


@dataclass(frozen=True)
class _Attribute:
    name: str
    declaration: Declaration
    date_format: str = ""  # For strptime.


def open_arff(path: Path, options: SourceSpec, progress: Progress) -> FileSource:
    """Open the file. A nominal attribute called "class" is its class."""
    decoder = Decoder(path, options.encoding, progress)
    stripped = enumerate(map(str.strip, decoder.lines()), 1)
    lines = ((f'"{path}", line {at:,}', line) for at, line in stripped if line and line[0] != "%")
    attributes = []
    for where, line in lines:
        if line.lower().startswith("@data"):
            break
        if match := _ATTRIBUTE.match(line):
            attributes.append(_attribute(_unquoted(match[1]), match[2], where))
    else:
        raise SourceError(f'"{path}" is an ARFF file without a @data line.')
    if not attributes:
        raise SourceError(f'"{path}" is an ARFF file without an @attribute line.')
    parts = text_parts([attribute.name for attribute in attributes], _rows(lines, attributes))
    source = open_parts(path, parts, replace_in_spec(options, decimal="."), progress)
    source = with_declarations(source, [attribute.declaration for attribute in attributes])
    return replace(source, warnings=decoder.warnings, guesses=[Guess("encoding", decoder.encoding)])


def _attribute(name: str, type_text: str, where: str) -> _Attribute:
    if type_text.startswith("{"):
        levels = tuple(dict.fromkeys(map(_unquoted, _values(type_text[1 : type_text.rfind("}")]))))
        is_class = name.lower() == "class"
        return _Attribute(name, Declaration("categorical", levels, is_class=is_class))
    word, *rest = _tokens(type_text) or [""]
    if re.match("numeric|real|integer", word, re.I):
        return _Attribute(name, Declaration("numeric"))
    if word.lower() == "string":
        return _Attribute(name, Declaration("string"))
    if word.lower() == "date":
        java = _unquoted(rest[0]) if rest else ""
        pattern = re.sub("|".join(_JAVA_DATE), lambda part: _JAVA_DATE[part[0]], java)
        return _Attribute(name, Declaration("date"), pattern)
    raise SourceError(
        f'{where}: the ARFF attribute "{name}" is of type "{word}". '
        "Only numeric, nominal, string and date attributes can be read."
    )


def _rows(
    lines: Iterator[tuple[str, str]], attributes: Sequence[_Attribute]
) -> Iterator[list[str | None]]:
    # What a sparse row leaves out is zero, or the first level.
    zeros = [
        "0" if declaration.kind == "numeric" else next(iter(declaration.levels), None)
        for declaration in (attribute.declaration for attribute in attributes)
    ]
    dates = [(place, a.date_format) for place, a in enumerate(attributes) if a.date_format]
    for where, line in lines:
        if line.startswith("{"):
            row, pairs = zeros.copy(), _tokens(line[1:])
            try:
                pairs = pairs[: pairs.index("}")]
                for place, value in zip(pairs[::2], pairs[1::2], strict=True):
                    row[int(place)] = _cell(value)
            except (ValueError, IndexError):
                raise SourceError(f"{where} is not a sparse ARFF row. Mend it.") from None
        else:
            row = list(map(_cell, _values(line)))
            if len(row) != len(attributes):
                raise SourceError(
                    f"{where} has {counted(len(row), 'value')} for "
                    f"{counted(len(attributes), 'ARFF attribute')}. Mend or remove it."
                )
        for column, pattern in dates:
            with suppress(ValueError, re.error):  # It is typed, or reported, like any other text.
                moment = datetime.strptime(row[column] or "", pattern)
                row[column] = str(moment if "%H" in pattern else moment.date())
        yield row


def _values(text: str) -> list[str]:
    """The values of a list, still quoted, without a row's weight or a comment."""
    if "," in text and not _NOT_PLAIN.search(text):
        return [value.strip() for value in text.rstrip(",").split(",")]
    tokens = _tokens(text)
    return tokens[: tokens.index("{")] if "{" in tokens else tokens


def _tokens(text: str) -> list[str]:
    return [token for token in _TOKEN.findall(text) if token[0] != "%"]


def _cell(value: str) -> str | None:
    return None if value in ("?", "") else _unquoted(value)


def _unquoted(value: str) -> str:
    if len(value) < 2 or value[0] not in "'\"" or value[-1] != value[0]:
        return value
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), value[1:-1])
