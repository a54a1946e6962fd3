"""A column on a continuous axis. Dates are seconds since 1970, in UTC, from query to drawing."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal

from fastmapdb.base.errors import SpecError
from fastmapdb.spec.sections import Scalar

EPOCH = datetime(1970, 1, 1)
DAY = 86_400
MONDAY = 4 * DAY  # The first of 1970.


@dataclass(frozen=True)
class Quantity:
    """What an axis measures. `whole` is for integers, and for dates without a time."""

    name: str
    type: Literal["number", "money", "date"] = "number"
    whole: bool = False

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


def _seconds(moment: date | time) -> float:
    if isinstance(moment, time):
        raise TypeError
    whole = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return whole.replace(tzinfo=whole.tzinfo or UTC).timestamp()
