"""A result made ready for the scene. This is the slow part, and runs on any thread."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fastmapdb.analysis.directions import Direction, directions_of
from fastmapdb.analysis.subsets import classes_within
from fastmapdb.attributes.legend import (
    Classes,
    ColourScale,
    classes_of,
    in_order,
    one_class,
    order_of,
)
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import suggestion
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.rows import Rows
from viewer.scene.cloud import Cloud
from viewer.scene.styles import Styles


@dataclass(frozen=True, eq=False)
class Drawing:
    """`result`, coloured by the column `class_`. `plain` is its unrefined form, or itself."""

    result: Projection
    plain: Projection
    class_: str | None
    cloud: Cloud
    classes: Classes | ColourScale
    styles: Styles
    directions: tuple[Direction, ...]


def drawing_of(
    result: Projection,
    class_: str | None,
    plain: Projection | None = None,
    former: Sequence[Drawing] = (),
    progress: Progress = silent,
    whole: Rows | None = None,
) -> Drawing:
    """The drawing of `result`. It shares what it can with `former` ones.

    If `result` shows a subset of the rows `whole`, each class keeps its colour from `whole`.
    """
    plain = plain or result
    table = result.rows.table
    if class_ is not None and class_ not in table.column_names:
        near = suggestion(class_, table.column_names)
        raise DataError(f'There is no column "{class_}" to colour by.{near}')
    progress("Drawing", 0, None)
    same = next((earlier for earlier in former if earlier.result is result), None)
    cloud = same.cloud if same else Cloud.of(result.coordinates)
    directions = same.directions if same else directions_of(result, progress)
    for earlier in former:
        if earlier.plain is plain and earlier.class_ == class_:
            return replace(earlier, result=result, cloud=cloud, directions=directions)
    progress("Colouring", 0, None)
    if class_ is not None and whole is not None:
        classes = classes_within(whole, result.rows, class_)
    else:
        classes = one_class(len(cloud)) if class_ is None else classes_of(table[class_])
    if class_ is not None:
        classes = in_order(classes, order_of(result.frame.column(class_), result.spec.attributes))
    return Drawing(result, plain, class_, cloud, classes, Styles.of(classes), directions)
