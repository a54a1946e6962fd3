"""A column on a continuous axis. Dates are seconds since 1970, in UTC, from query to drawing."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import (
    format_moment,
    format_number,
    tick_labels,
    with_currency,
    with_minus,
)
from fastmapdb.base.units import DAY
from fastmapdb.spec.sections import Scalar

EPOCH = datetime(1970, 1, 1)
MONDAY = 4 * DAY  # The first of 1970.


@dataclass(frozen=True)
class Quantity:
    """What an axis measures. `whole` is for integers, and for dates without a time."""

    name: str
    type: Literal["number", "money", "date"] = "number"
    whole: bool = False
    currency: str = ""  # The sign or code of an amount, where the source has one.

    @property
    def unit(self) -> float:
        """The length on the axis that counts as 1: a day, for dates."""
        return DAY if self.type == "date" else 1

    def number_of(self, value: Scalar) -> float:
        """A user's number or date, which may be text, as a place on the axis."""
        try:
            if self.type != "date" or isinstance(value, int | float):
                number = float(value)  # type: ignore[arg-type]
            else:
                number = _seconds(
                    datetime.fromisoformat(value) if isinstance(value, str) else value
                )
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            wanted = "a date such as 2024-01-31" if self.type == "date" else "a finite number"
            raise SpecError(f'"{value}" is no value of "{self.name}". Give {wanted}.')
        return number

    def plain(self, number: float) -> float | str:
        """A place on the axis for JSON and CSV: a number, or a date in ISO 8601."""
        if self.type != "date":
            return float(number)
        try:
            return (EPOCH + timedelta(seconds=number)).isoformat().removesuffix("T00:00:00")
        except OverflowError:  # An edge just beyond the years 1 to 9999.
            return (datetime.max if number > 0 else datetime.min).isoformat()

    def words(self, number: float, digits: int = 6) -> str:
        """A place on the axis for a person to read. An amount keeps its cents."""
        if self.type == "date":
            return format_moment(round(number), "s", "s").removesuffix(" 00:00:00")
        is_money = self.type == "money"
        if is_money and 10 <= abs(number) < 1e15 and digits <= 6:
            figures = with_minus(f"{number:,.2f}".removesuffix(".00"))
        else:  # A year has no comma.
            figures = format_number(float(number), digits, is_money, abs(number) >= 10_000)
        return with_currency(figures, self.currency)

    def bin_words(self, low: float, high: float) -> str:
        """The values in a bin that is closed on the left, such as "10 to 19"."""
        if self.whole and max(-low, high) < 2**48:
            first, last = math.ceil(low / self.unit), math.ceil(high / self.unit) - 1
            if first <= last:
                return " to ".join(self.words(end * self.unit) for end in sorted({first, last}))
        reach = max(abs(low), abs(high)) / (high - low) if high > low else 1
        digits = min(17, 3 + max(0, int(math.log10(reach))))  # Enough to tell the ends apart.
        return f"{self.words(low, digits)} to {self.words(high, digits)}"

    def edge_labels(self, edges: Iterable[float]) -> list[str]:
        """Labels for evenly spaced edges."""
        labels = tick_labels(edges, self.type == "date")
        return [with_currency(label, self.currency) for label in labels]


def _seconds(moment: date | time) -> float:
    if isinstance(moment, time):
        raise TypeError
    whole = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return whole.replace(tzinfo=whole.tzinfo or UTC).timestamp()
