"""Times on the clocks of a zone. The offsets go into the SQL, so no database needs zone tables."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.base.errors import DataError
from fastmapdb.base.messages import Message, Option
from fastmapdb.base.units import DAY
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import Sql, case, constant, output, select

# The years 1900 to 2100, in seconds. Beyond them, the offset at the nearer end holds.
_FIRST, _LAST = -2_208_988_800, 4_133_980_800
_LAST_DAY = 253_402_214_400  # 31 December 9999 stands for "never", and cannot be moved on.


@dataclass(frozen=True)
class Offsets:
    """A zone is `seconds[i]` ahead of UTC until `changes[i]`, and the last for ever after."""

    changes: tuple[int, ...] = ()
    seconds: tuple[int, ...] = (0,)

    @classmethod
    def over(cls, name: str, low: float, high: float) -> "Offsets":
        """The offsets of the zone `name` between two times."""
        zone = ZoneInfo(name)

        def offset(moment: int) -> int:
            ahead = datetime.fromtimestamp(moment, zone).utcoffset()
            return int(ahead.total_seconds()) if ahead else 0

        first, last = (min(max(math.floor(end), _FIRST), _LAST) for end in (low, high))
        changes, seconds = [], [offset(first)]
        for start in range(first, last, DAY):
            if (after := offset(start + DAY)) != seconds[-1]:
                day = range(start, start + DAY + 1)
                changes.append(day[bisect_left(day, True, key=lambda t: offset(t) != seconds[-1])])
                seconds.append(after)
        if high >= _LAST_DAY:
            changes, seconds = [*changes, _LAST_DAY], [*seconds, 0]
        return cls(tuple(changes), tuple(seconds))

    def local(self, moments: NDArray[np.float64]) -> NDArray[np.float64]:
        """Seconds since 1970 in UTC, as seconds since 1970 on the zone's clocks."""
        periods = np.searchsorted(self.changes, moments, "right")
        return np.asarray(moments + np.array(self.seconds)[periods])

    def local_sql(self, moment: Sql) -> Sql:
        """`local`, by a binary search in SQL."""

        def search(low: int, high: int) -> Sql:
            if low == high:
                return constant(self.seconds[low])
            middle = (low + high) // 2
            before = moment < constant(self.changes[middle])
            return case((before, search(low, middle)), otherwise=search(middle + 1, high))

        return moment + exp.paren(search(0, len(self.changes)))


def use_zone(scope: Scope, name: str, zone: str | None) -> Offsets:
    """Make `scope.number(name)` the time in `zone`. Times that have no zone are taken as UTC."""
    if zone is None:
        return Offsets()
    if (quantity := scope.quantity(name)).type != "date" or quantity.whole:
        cause = f'Column "{name}" holds no dates with times, so it has no time zone. '
        raise DataError(Message(cause, "Leave ", Option("time_zone"), " out."))
    offsets = Offsets.over(zone, *scope.extent(name).ranges[0])
    rows, width, fenced = scope.rows, len(scope.rows.fields), scope.dialect.fenced
    kept = [output(place) for place in range(width)]
    in_utc = fenced(rows.select([*kept, scope.number(name)]))
    local = fenced(select([*kept, offsets.local_sql(output(width))], in_utc))
    scope.rows, scope.local_seconds[name] = replace(rows, subquery=local), output(width)
    return offsets
