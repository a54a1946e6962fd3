"""Where the names of groups float over a picture.

Groups come from the true distance, so one may be spread over the picture, and its mean may lie in
empty space. Its name therefore stands on the row around which its rows are densest.
"""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distances.columns import Indices
from fastmapdb.base.formatting import one_line
from fastmapdb.export.label_places import Pair, place_labels
from fastmapdb.projection.annotators.groups import GROUP, GroupAssigner, labels_in
from fastmapdb.projection.projection import Projection

MOST_NAMES = 20  # Those of the largest groups. More would cover the picture.
_CANDIDATES = 300
_LINE_LENGTH, _MOST_LINES = 28, 3
_LIFT = 1.0  # In lines. Names keep this far from every anchor, if they have room.


@dataclass(frozen=True, eq=False)
class GroupName:
    """A name in `lines`, for the rows `members`. `anchors` are some of them, the densest first."""

    lines: tuple[str, ...]
    members: Indices
    anchors: Indices


def group_names_of(result: Projection) -> tuple[GroupName, ...]:
    """The names over `result`, whose frame holds its added columns; the largest group's first."""
    assigner = result.model.annotators.get("groups")
    if not isinstance(assigner, GroupAssigner) or not result.spec.view.group_names:
        return ()
    names = assigner.names[:MOST_NAMES]
    labels = labels_in(result.frame.values(GROUP), names)
    groups = ((name, np.flatnonzero(labels == place)) for place, name in enumerate(names))
    return tuple(
        GroupName(_lines(name), members, densest_first(result.coordinates, members))
        for name, members in groups
        if len(members)
    )


def densest_first(coordinates: NDArray[np.float64], members: Indices) -> Indices:
    """A sample of `members`, by the radius within which each has a third of that sample."""
    if len(members) > _CANDIDATES:
        members = np.random.default_rng(0).choice(members, _CANDIDATES, replace=False)
    points = coordinates[members]
    distances = np.sort(np.hypot.reduce(points[:, None] - points, axis=2))
    return members[np.argsort(distances[:, len(members) // 3], kind="stable")]


def place_names(
    anchors: Sequence[Pair], sizes: Sequence[Pair], area: Pair, line: float
) -> list[Pair | None]:
    """The centre of each name, above its anchor if it can be; None if it has no room or is outside.

    y runs down the picture, and `line` is the height of a line of text.
    """
    inside = [i for i, (x, y) in enumerate(anchors) if 0 <= x <= area[0] and 0 <= y <= area[1]]

    def above(anchor: Pair, size: Pair) -> Pair:
        wanted = anchor[0], anchor[1] - size[1] / 2 - _LIFT * line
        x, y = (min(max(wanted[i], size[i] / 2), area[i] - size[i] / 2) for i in (0, 1))
        return x, y

    wanted = [above(anchors[i], sizes[i]) for i in inside]
    side = 1.99 * _LIFT * line  # Rounding must not rule out the wanted place.
    spared = [(anchors[i], (side, side)) for i in inside]
    places = place_labels(wanted, [sizes[i] for i in inside], area, spared)
    centres = dict(zip(inside, places, strict=True))
    return [centres.get(i) for i in range(len(anchors))]


def _lines(name: str) -> tuple[str, ...]:
    """The name in a few lines, broken between its conditions where that is enough."""
    lines: list[str] = []
    for part in re.split("(?<=,) ", one_line(name)):
        if lines and len(lines[-1]) + len(part) < _LINE_LENGTH:
            lines[-1] += f" {part}"
        else:
            lines += textwrap.wrap(part, _LINE_LENGTH)
    if len(lines) > _MOST_LINES:
        lines = textwrap.wrap(name, _LINE_LENGTH, max_lines=_MOST_LINES, placeholder="…")
    return tuple(lines)
