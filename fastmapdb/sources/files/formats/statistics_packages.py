"""Opens Stata, SPSS and SAS files through pyreadstat, with labels, dates and missing values."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import listed
from fastmapdb.base.limits import MOST_LEVELS, check_columns
from fastmapdb.base.messages import Message, Option
from fastmapdb.base.progress import Progress
from fastmapdb.sources.column import UNDECLARED, Declaration
from fastmapdb.sources.files.converted import open_parts, refuse_options, with_declarations
from fastmapdb.sources.files.file_source import FileSource
from fastmapdb.spec import SourceSpec
from fastmapdb.spec.reading_options import FILE_LAYOUT

PART_CELLS = 4_000_000  # Each is a Python object meanwhile.

_SAS_DAYS = r"DATE|DDMMYY|MMDDYY|YYMM|MMYY|YYQ|YYMON|MONYY|JULIAN|W(EEK|ORD)DAT|NLDATE|..?8601DA"


@dataclass(frozen=True)
class _Package:
    """A program, and how it counts time: a display format's pattern, and the unit that it means."""

    file_label: str
    epoch: str
    time_units: Mapping[str, str]


_STATA = _Package(
    "a Stata file",
    "1960-01-01",
    {"%-?t[cC]": "ms", "%-?t?d": "D", "%-?tw": "W", "%-?tm": "M", "%-?tq": "3M", "%-?th": "6M"},
)
_SPSS = _Package("an SPSS file", "1582-10-14", {r"[AEJS]?DATE|YMDHMS|(MO|Q|WK)YR": "s"})
_SAS = _Package(
    "a SAS file",
    "1960-01-01",
    {r"DATETIME|DATEAMPM|DT(DATE|MONYY)|MDYAMPM|NLDATM|..?8601D[NTXZ]": "s", _SAS_DAYS: "D"},
)


def open_stata(path: Path, options: SourceSpec, progress: Progress) -> FileSource:
    return _open(path, _STATA, "read_dta", options, progress)


def open_spss(path: Path, options: SourceSpec, progress: Progress) -> FileSource:
    return _open(path, _SPSS, "read_sav", options, progress)


def open_sas(path: Path, options: SourceSpec, progress: Progress) -> FileSource:
    with path.open("rb") as stream:
        reader = "read_xport" if stream.read(6) == b"HEADER" else "read_sas7bdat"
    return _open(path, _SAS, reader, options, progress)


def _open(
    path: Path, package: _Package, reader: str, options: SourceSpec, progress: Progress
) -> FileSource:
    refuse_options(path, package.file_label, options, FILE_LAYOUT[1:])
    try:
        import pyreadstat
    except ImportError as error:
        raise SourceError(
            f'"{path.name}" is {package.file_label}, which needs pyreadstat. '
            'Install it with: pip install "fastmapdb[stats]"'
        ) from error
    read = partial(
        getattr(pyreadstat, reader),
        str(path),
        output_format="dict",
        disable_datetime_conversion=True,
        encoding=options.encoding,
    )
    try:
        return _converted(path, package, read, options, progress)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        cause = f'"{path}" cannot be read as {package.file_label}: {error}. It may be damaged, '
        raise SourceError(Message(cause, "or need ", Option("encoding"), ".")) from error


def _converted(
    path: Path, package: _Package, read: Callable[..., Any], options: SourceSpec, progress: Progress
) -> FileSource:
    _, header = read(metadataonly=True, **({"user_missing": True} if package is _SPSS else {}))
    names = header.column_names
    check_columns(len(names), f'"{path}"')
    labels, warnings = _labels_to_use(read, header, progress)

    def column(name: str, cells: list[Any]) -> pa.Array:
        if name in labels:
            return pa.array(list(map(labels[name].get, cells)), pa.string())
        stored = header.readstat_variable_types[name]
        if stored == "string":
            return pa.array([cell or None for cell in cells], pa.string())
        numbers = np.array(cells, np.float64)
        for pattern, unit in package.time_units.items():
            if re.match(pattern, header.original_variable_types[name] or ""):
                return _moments(numbers, package.epoch, unit)
        cast = pa.int64() if stored.startswith("int") else pa.float64()
        return pa.array(numbers, mask=np.isnan(numbers)).cast(cast)

    def field(name: str, cells: pa.Array) -> pa.Field:
        is_money = re.match("DOLLAR|EURO", header.original_variable_types[name] or "")
        return pa.field(name, cells.type, metadata={"fastmapdb.type": "money"} if is_money else {})

    def table(part: Mapping[str, list[Any]]) -> pa.Table:
        columns = [column(name, part.get(name, [])) for name in names]
        return pa.Table.from_arrays(columns, schema=pa.schema(map(field, names, columns)))

    def declaration(name: str) -> Declaration:
        if name not in labels:
            return UNDECLARED
        levels = tuple(dict.fromkeys(labels[name].values()))
        is_ordinal = header.variable_measure.get(name) == "ordinal"
        return Declaration("categorical", levels, ordered=is_ordinal)

    source = open_parts(path, map(table, _parts(read, len(names))), options, progress)
    return replace(with_declarations(source, list(map(declaration, names))), warnings=warnings)


def _parts(read: Callable[..., Any], width: int) -> Iterator[Mapping[str, list[Any]]]:
    size = max(PART_CELLS // max(width, 1), 1)
    for start in count(0, size):
        part, _ = read(row_offset=start, row_limit=size)
        yield part
        if len(next(iter(part.values()), ())) < size:
            return


def _labels_to_use(
    read: Callable[..., Any], header: Any, progress: Progress
) -> tuple[dict[str, dict[Any, str]], list[str]]:
    """For each variable that is a category, every code's label, in the codes' order; and warnings.

    A variable with labels for only a few of its values, such as the ends of a scale, is none.
    """
    offered = {name: _valid_labels(header, name) for name in header.variable_value_labels}
    seen: dict[str, set[Any]] = {name: set() for name in offered if offered[name]}
    for part in _parts(partial(read, usecols=list(seen)), len(seen)) if seen else ():
        progress("Opening", 0, None)
        for name, cells in part.items():
            codes = {code for code in set(cells) if code not in (None, "") and code == code}
            is_full = len(seen[name]) > len(offered[name]) + MOST_LEVELS
            seen[name] |= codes & offered[name].keys() if is_full else codes
    labels, warnings = {}, []
    for name, codes in seen.items():
        named, bare = sorted(codes & offered[name].keys()), codes - offered[name].keys()
        is_nominal = header.variable_measure.get(name) == "nominal"
        is_text = header.readstat_variable_types[name] == "string"
        if len(bare) <= MOST_LEVELS and (
            is_text or len(named) >= (1 if is_nominal else 2) * len(bare)
        ):
            spelt = {code: str(code).removesuffix(".0") for code in bare}
            labels[name] = dict(sorted((spelt | offered[name]).items()))
        elif named:
            meanings = listed([f"{str(c).removesuffix('.0')} = {offered[name][c]}" for c in named])
            warnings.append(
                f'Column "{name}" keeps its codes, since only some have labels: {meanings}. '
                "If those stand for missing values, filter them out."
            )
    return labels, warnings


def _valid_labels(header: Any, name: str) -> dict[Any, str]:
    """A variable's labels, without those of its missing values."""
    is_text = header.readstat_variable_types[name] == "string"
    gaps = header.missing_ranges.get(name, ())
    return {
        code: label or str(code)
        for code, label in header.variable_value_labels[name].items()
        # Stata's missing values .a to .z are letters.
        if isinstance(code, str) == is_text and code == code
        if not any(gap["lo"] <= code <= gap["hi"] for gap in gaps)
    }


def _moments(counts: np.ndarray, epoch: str, unit: str) -> pa.Array:
    """The dates or times that lie so many units after `epoch`."""
    missing = ~(np.abs(counts) < (1e15 if unit == "ms" else 1e12 if unit == "s" else 1e7))
    counts = np.where(missing, 0, counts)
    if unit in ("s", "ms"):
        steps = np.round(counts * (1e6 if unit == "s" else 1e3)).astype("timedelta64[us]")
        return pa.array(np.datetime64(epoch, "us") + steps, mask=missing)
    whole = np.floor(counts).astype(np.int64)
    if unit == "W":  # Each of Stata's years has 52 weeks.
        days = (np.datetime64(epoch, "Y") + whole // 52).astype("datetime64[D]") + whole % 52 * 7
    else:
        start = np.datetime64(epoch, "D" if unit == "D" else "M")
        days = (start + whole * int(unit[:-1] or 1)).astype("datetime64[D]")
    return pa.array(days, mask=missing)
