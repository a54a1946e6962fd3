"""Numbering and sampling rows on the executors.

SQL's own way, a window over all the rows, would send every one of them through one partition.
"""

from collections.abc import Callable
from typing import Any

from sqlglot import exp

from fastmapdb.sources.databases.spark.sql import is_position
from fastmapdb.sources.databases.spark.versions import with_index
from fastmapdb.sources.sql.sampling import TICKETS
from fastmapdb.sources.sql.statement import Sql, constant, named

_POSITION = "fastmapdb_position"


def distributed(query: Sql, frame_of: Callable[[Sql, dict[str, Any]], Any]) -> Any:
    """The DataFrame of `query`. `frame_of` gives that of a plain query over some named frames."""
    query = query.copy()
    frames: dict[str, Any] = {}
    for select in reversed(list(query.find_all(exp.Select))):  # Innermost first.
        windows = [w for w in select.find_all(exp.Window) if w.parent_select is select]
        if not (positions := list(filter(is_position, windows))):
            continue
        source = select.find(exp.From)
        assert source is not None
        passing = exp.Select(expressions=[exp.Star()]).from_(source.this.copy())
        passing.set("where", select.args.get("where"))
        rows = frame_of(passing, frames)
        name = f"fastmapdb_numbered_{len(frames)}"
        frames[name] = with_index(rows, _POSITION)
        source.set("this", exp.Table(this=exp.to_identifier(name)))
        select.set("where", None)
        for position in positions:
            position.replace(exp.paren(named(_POSITION) + constant(1)))
        if outer := select.parent_select:
            _narrow_draw(outer, rows.count)
    return frame_of(query, frames)


def _narrow_draw(drawn: exp.Select, count: Callable[[], int]) -> None:
    """If this draws a sample, have the executors drop rows whose tickets are far too high."""
    order, limit = drawn.args.get("order"), drawn.args.get("limit")
    ticket = order and next((node for node in order.walk() if TICKETS in node.meta), None)
    if not (ticket and limit):
        return
    size, total = int(limit.expression.name), count()
    if size >= total:  # Spark would set memory aside for the whole limit.
        drawn.set("limit", None)
        drawn.set("order", None)
    # Any four tickets are independent, so fewer than `size` pass with a chance below 1 in 10^7.
    elif (expected := 4 * size + 10_000) < total:
        highest = ticket.meta[TICKETS] * expected // total + 1
        drawn.where(exp.LTE(this=ticket.copy(), expression=constant(highest)), copy=False)
