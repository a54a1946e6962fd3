"""A result made ready for the scene. This is the slow part, and runs on any thread."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fastmapdb.analysis.annotating import with_added_columns
from fastmapdb.analysis.directions import Direction, directions_of
from fastmapdb.analysis.subsets import classes_within
from fastmapdb.attributes.legend import (
    Classes,
    ColourScale,
    one_class,
)
from fastmapdb.base.progress import Progress, silent
from fastmapdb.export.colouring import legend_of
from fastmapdb.export.group_names import GroupName, group_names_of
from fastmapdb.export.outlier_rings import ringed_rows
from fastmapdb.projection.annotators import Annotator
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.rows import Rows
from viewer.scene.cloud import Cloud
from viewer.scene.styles import Styles


@dataclass(frozen=True, eq=False)
class Drawing:
    """`result`, coloured by the column `class_`. `plain` is its unrefined form, or itself.

    `annotated` is `result` with any added columns in its frame, and with the spec's label.
    """

    result: Projection
    plain: Projection
    class_: str | None
    cloud: Cloud
    classes: Classes | ColourScale
    styles: Styles
    directions: tuple[Direction, ...]
    annotated: Projection
    names: tuple[GroupName, ...]
    ringed: NDArray[np.bool_] | None


def drawing_of(
    result: Projection,
    class_: str | None,
    plain: Projection | None = None,
    former: Sequence[Drawing] = (),
    progress: Progress = silent,
    whole: Rows | None = None,
    annotated: Projection | None = None,
) -> Drawing:
    """The drawing of `result`. It shares what it can with `former` ones.

    If `result` shows a subset of the rows `whole`, each class keeps its colour from `whole`.
    `annotated` is `result` with annotators that its own model lacks.
    """
    progress("Drawing", 0, None)
    plain, annotated = plain or result, with_added_columns(annotated or result, progress)
    same = next((earlier for earlier in former if earlier.result is result), None)
    cloud = same.cloud if same else Cloud.of(result.coordinates)
    directions = same.directions if same else directions_of(result, progress)
    for earlier in former:
        alike = earlier.plain is plain and earlier.class_ == class_
        if alike and _annotator_of(earlier.annotated, class_) is _annotator_of(annotated, class_):
            classes, styles = earlier.classes, earlier.styles
            break
    else:
        progress("Colouring", 0, None)
        classes = _classes(annotated, class_, whole)
        styles = Styles.of(classes)
    marks = group_names_of(annotated), ringed_rows(annotated)
    return Drawing(result, plain, class_, cloud, classes, styles, directions, annotated, *marks)


def _annotator_of(result: Projection, column: str | None) -> Annotator | None:
    return next((one for one in result.model.annotators.values() if column in one.adds), None)


def _classes(result: Projection, column: str | None, whole: Rows | None) -> Classes | ColourScale:
    if column is None:
        return one_class(len(result.rows))
    if whole is None or column not in whole.table.column_names or _annotator_of(result, column):
        return legend_of(result, column)
    return legend_of(result, column, classes_within(whole, result.rows, column))
