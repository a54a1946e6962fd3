"""Which column colours a picture, and its legend: the same in the window and in every export."""

from dataclasses import replace

from fastmapdb.attributes.legend import Classes, ColourScale, classes_of, in_order, order_of
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import suggestion
from fastmapdb.projection.annotators.groups import GROUP
from fastmapdb.projection.projection import Projection

# What a gap means in the columns that annotators add.
_GAPS = {"fastmap_group": "no group", "fastmap_mark": "not marked"}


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
    has_gaps = name in _GAPS and name in result.model.added_names and values.null_count
    if has_gaps and isinstance(classes, Classes) and _GAPS[name] not in classes.labels:
        shapes = (*classes.shapes[:-1], "circle")
        classes = replace(classes, labels=(*classes.labels[:-1], _GAPS[name]), shapes=shapes)
    return in_order(classes, order_of(frame.column(name), result.spec.attributes))
