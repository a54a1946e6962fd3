"""What an Arrow schema says of its columns: money, pandas' index and periods, ordered levels."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from fastmapdb.base.limits import MOST_LEVELS
from fastmapdb.sources.column import TIME_OF_DAY, UNDECLARED, Declaration

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
_CLOCK_UNITS = {"h": "h", "H": "h", "min": "m", "T": "m", "s": "s", "S": "s"}
_CLOCK_UNITS |= {"ms": "ms", "L": "ms", "us": "us", "U": "us", "ns": "ns", "N": "ns"}


@dataclass(frozen=True)
class PandasPeriods:
    """pandas' period number n starts `step * n + offset` of NumPy's `unit` after 1970 began.

    With `skips_weekends`, n counts only Mondays to Fridays.
    """

    unit: str
    step: int = 1
    offset: int = 0
    skips_weekends: bool = False

    def starts(self, numbers: pa.ChunkedArray) -> pa.ChunkedArray:
        """The date or the time at which each period starts."""
        counts = numbers.fill_null(0).to_numpy() * self.step + self.offset
        if self.skips_weekends:
            counts = counts + (counts + 3) // 5 * 2  # 1970 began three days after a Monday.
        exact = "D" if self.unit in ("M", "D") else "us"
        moments = counts.astype(f"datetime64[{self.unit}]").astype(f"datetime64[{exact}]")
        return pa.chunked_array([pa.array(moments, mask=np.asarray(numbers.is_null()))])


def periods_of(field: pa.Field) -> PandasPeriods | None:
    """How to read a column of pandas' periods, whether or not pandas is imported."""
    metadata = field.metadata or {}
    if getattr(field.type, "extension_name", None) == "pandas.period":
        frequency = field.type.freq
    elif metadata.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = _json_object(metadata.get(b"ARROW:extension:metadata")).get("freq", "")
    else:
        return None
    unit, _, end = re.sub(r"^\d+", "", str(frequency)).partition("-")
    if months := {"Y": 12, "A": 12, "Q": 3, "M": 1}.get(unit.removesuffix("E")):
        return PandasPeriods("M", months, _MONTHS.index(end) - 11 if end in _MONTHS else 0)
    if unit == "W":
        return PandasPeriods("D", 7, (_WEEKDAYS.index(end) if end in _WEEKDAYS else 0) - 10)
    if unit in ("D", "B"):
        return PandasPeriods("D", skips_weekends=unit == "B")
    return PandasPeriods(_CLOCK_UNITS[unit]) if unit in _CLOCK_UNITS else None


def is_money(field: pa.Field) -> bool:
    """Whether the field's metadata marks it as an amount of money."""
    return bool((field.metadata or {}).get(b"fastmapdb.type") == b"money")


def index_names(schema: pa.Schema) -> set[str]:
    """The columns that hold the index of the pandas frame that the table was made from."""
    return {name for name in _pandas(schema).get("index_columns", ()) if isinstance(name, str)}


def ordered_names(schema: pa.Schema) -> set[str]:
    """The columns of text that are ordered categories."""
    in_pandas = {
        column.get("field_name")
        for column in _pandas(schema).get("columns", ())
        if (column.get("metadata") or {}).get("ordered")
    }
    return {
        field.name
        for field in schema
        if (getattr(field.type, "ordered", False) or field.name in in_pandas)
        and "string" in str(getattr(field.type, "value_type", field.type)).partition("<")[0]
    }


def common_order(orders: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """The longest of the orders that a column's parts have, if it agrees with all the others."""
    distinct = set(map(tuple, orders))
    longest = max(distinct, key=len, default=())
    for order in distinct:
        rest = iter(longest)
        if not all(level in rest for level in order):
            return ()
    return longest if len(set(longest)) == len(longest) <= MOST_LEVELS else ()


def declaration_of(field: pa.Field, is_index: bool, order: tuple[str, ...]) -> Declaration:
    """What a field declares. `order` holds its levels if it is an ordered category."""
    if is_index:
        return Declaration(levels=order, left_out="pandas' index")
    if order:
        return Declaration("categorical", order, ordered=True)
    return TIME_OF_DAY if pa.types.is_time(field.type) else UNDECLARED


def _pandas(schema: pa.Schema) -> dict[str, Any]:
    return _json_object((schema.metadata or {}).get(b"pandas"))


def _json_object(text: bytes | None) -> dict[str, Any]:
    try:
        parsed = json.loads(text or b"{}")
    except (ValueError, RecursionError):
        return {}
    return parsed if isinstance(parsed, dict) else {}
