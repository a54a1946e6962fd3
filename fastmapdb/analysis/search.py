"""Finding a result's rows by a value, as someone would type it."""

import re
from decimal import Decimal
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distances.buffers import flags_of, values_of
from distances.columns import Coded, Indices
from fastmapdb.attributes.values import coded_of, label_of
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import suggestion
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection

_Mask: TypeAlias = NDArray[np.bool_]
_NUMBER = re.compile(r"[-+]?(\d{1,3}(,\d{3})+|\d+|(?=\.\d))(\.\d*)?(e[-+]?\d{1,3})?", re.I | re.A)
_MOMENT = re.compile(r"\d{4}(-\d\d(-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?)?)?", re.A)
_DAY = np.timedelta64(1, "D")


def search(
    result: Projection, value: object, column: str | None = None, progress: Progress = silent
) -> Indices:
    """The rows with a cell equal to `value`, in any case; failing that, text that contains it.

    A date matches its day, its month (2018-08) and, failing equal cells, its year.
    """
    frame, names = result.frame, result.rows.table.column_names
    words = "" if value is None else label_of(value).strip()
    if not words:
        raise SpecError("There is nothing to search for. Give a value.")
    if column is not None and column not in names:
        raise DataError(f'There is no column "{column}".{suggestion(column, names)}')
    names = [name for name in names if column in (None, name)]
    matching = np.zeros(len(frame), np.bool_)
    for exact in (True, False):
        for done, name in enumerate(names):
            progress("Searching", done, len(names))
            matching |= _matches(frame, name, words, exact)
        if matching.any():
            break
    return np.flatnonzero(matching)


def split_query(query: str, names: list[str]) -> tuple[str, str | None]:
    """The value and the column of "tier: gold" or "tier = gold"; else the query and None."""
    known = {name.strip().casefold(): name for name in names} | {name: name for name in names}
    for mark in re.finditer("[:=]", query):
        head, value = query[: mark.start()].strip(), query[mark.end() :].strip()
        if value and (name := known.get(head) or known.get(head.casefold())):
            return value, name
    return query, None


def _matches(frame: Frame, name: str, words: str, exact: bool) -> _Mask:
    matching = np.zeros(len(frame), np.bool_)
    kind = frame.column(name).type
    if name in frame.rows.unparsed:
        matching |= _in_text(coded_of(frame.rows.unparsed[name]), words, exact)
    if kind in ("text", "boolean"):
        coded = frame.encoded(frame.evidence(name).coding)
        assert isinstance(coded, Coded)
        if exact or kind == "text":
            matching |= _in_text(coded, words, exact)
    elif kind == "date":
        if _MOMENT.fullmatch(words) and exact == (len(words) > 4):
            matching |= _in_dates(frame, name, words)
    elif kind != "other" and exact and _NUMBER.fullmatch(words):
        coding = frame.evidence(name).coding
        number = float(Decimal(words.replace(",", "")) - coding.origin)
        if pa.types.is_float32(frame.values(name).type):
            with np.errstate(over="ignore"):
                number = float(np.float32(number))
        matching |= np.asarray(frame.encoded(coding)) == number
    return matching


def _in_text(coded: Coded, words: str, exact: bool) -> _Mask:
    hits = flags_of(pc.match_substring(coded.labels, words, ignore_case=True))
    if exact and hits.any():
        hits = hits & (values_of(pc.utf8_length(coded.labels), np.int64) == len(words))
    return np.append(hits, False)[coded.codes]


def _in_dates(frame: Frame, name: str, words: str) -> _Mask:
    try:
        start = np.datetime64(words)
    except ValueError:
        return np.zeros(len(frame), np.bool_)
    coding = frame.evidence(name).coding
    days, origin = np.asarray(frame.encoded(coding)), np.datetime64(coding.origin, "D")
    # A hair earlier, since days are rounded.
    low, high = (
        (end.astype("datetime64[us]") - origin) / _DAY - 1e-10 for end in (start, start + 1)
    )
    return np.asarray((days >= low) & (days < high))
