"""Which column colours a picture, and its legend: the same in the window and in every export."""

from dataclasses import replace
from itertools import cycle

from fastmapdb.attributes.legend import (
    GAP_LABELS,
    OTHER_COLOUR,
    SHAPES,
    Classes,
    ColourScale,
    classes_of,
    in_order,
    order_of,
)
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import suggestion, with_currency
from fastmapdb.projection.annotators.classes import CLASS, ClassVoter
from fastmapdb.projection.annotators.groups import GROUP
from fastmapdb.projection.annotators.marks import MarkFinder, colours_of
from fastmapdb.projection.projection import Projection
from fastmapdb.spec.marks import MARK, Mark


def colour_column(result: Projection) -> str | None:
    """The column that the spec colours by. Where it leaves that open, any groups serve."""
    groups = result.model.annotators.get("groups")
    if result.spec.colour is None and result.spec.view.colour is None:
        return GROUP if groups is not None and groups.order_of(GROUP) else None
    return result.spec.colour


def legend_of(
    result: Projection, name: str, classes: Classes | ColourScale | None = None
) -> Classes | ColourScale:
    """The legend of the column `name` in the frame of `result`, which may hold added columns.

    `classes` are the column's classes, if they are known already.
    """
    frame = result.frame
    if name not in frame.columns:
        raise DataError(
            f'There is no column "{name}" to colour by.{suggestion(name, frame.columns)}'
        )
    values = frame.values(name)
    classes = classes or classes_of(values)
    if isinstance(classes, ColourScale):
        classes = _in_currency(classes, frame.column(name).currency)
    has_gaps = name in GAP_LABELS and name in result.model.added_names and values.null_count
    if has_gaps and isinstance(classes, Classes) and GAP_LABELS[name] not in classes.labels:
        shapes = (*classes.shapes[:-1], "circle")
        classes = replace(classes, labels=(*classes.labels[:-1], GAP_LABELS[name]), shapes=shapes)
    finder, voter = (result.model.annotators.get(key) for key in ("marks", "predict"))
    follows_marks = name == CLASS and isinstance(voter, ClassVoter) and voter.column == MARK
    order = order_of(frame.column(name), result.spec.attributes)
    shows_marks = name == MARK or follows_marks
    if shows_marks and isinstance(finder, MarkFinder) and isinstance(classes, Classes):
        classes, order = _styled_as_marks(classes, finder.marks), finder.order_of(MARK)
    return in_order(classes, order)


def _in_currency(scale: ColourScale, currency: str) -> ColourScale:
    labels = ((at, *label.rpartition(" ")) for at, label in scale.ticks)  # Such as "≤ 100".
    ticks = ((at, bound + gap + with_currency(end, currency)) for at, bound, gap, end in labels)
    return replace(scale, ticks=tuple(ticks)) if currency else scale


def _styled_as_marks(classes: Classes, marks: tuple[Mark, ...]) -> Classes:
    """Each mark has its own colour and shape, whatever its size. Other rows are pale."""
    colours = colours_of(marks)
    shapes = dict(zip(colours, cycle(SHAPES[1:]), strict=False))
    return replace(
        classes,
        colours=tuple(colours.get(label, OTHER_COLOUR) for label in classes.labels),
        shapes=tuple(shapes.get(label, SHAPES[0]) for label in classes.labels),
    )
