"""How results and plots show themselves in a notebook."""

import io
from collections.abc import Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from fastmapdb.analysis.annotating import annotated, with_added_columns
from fastmapdb.api.arguments import check_arguments
from fastmapdb.base.errors import FastMapDBError, SpecError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.export.added_columns import kept
from fastmapdb.export.credit import credit_of
from fastmapdb.export.files import export_picture
from fastmapdb.projection.annotators.requests import asking_for
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import replace
from fastmapdb.spec.sections import GroupsSpec

if TYPE_CHECKING:
    from fastmapdb.export.web.widget import MapWidget

_LOWEST = 200  # Pixels.


def widget_of(
    result: Projection,
    colour: str | None = None,
    keep: Sequence[str] | None = None,
    groups: bool = True,
    height: int = 520,
    progress: Progress = silent,
) -> "MapWidget":
    """The live map of `result`. The arguments are those of `Result.widget`."""
    check_arguments(keep=keep, progress=progress)
    if not isinstance(colour, str | None):
        raise SpecError(f'colour must be the name of a column, or "" for none, not {colour!r}.')
    if not isinstance(height, int) or height < _LOWEST:
        raise SpecError(f"height must be a whole number of {_LOWEST} or more, not {height!r}.")
    if find_spec("anywidget") is None:
        raise FastMapDBError(
            'The widget needs anywidget. Install it with: pip install "fastmapdb[notebook]"'
        )
    from fastmapdb.export.composing import picture_of  # It loads matplotlib.
    from fastmapdb.export.web.cards import cards_of
    from fastmapdb.export.web.widget import MapWidget

    spec, keep = result.spec, [keep] if isinstance(keep, str) else keep
    view = replace(spec.view, group_names=groups and spec.view.group_names)
    spec = replace(spec, view=view if colour is None else replace(view, colour=colour))
    spec = replace(spec, groups=spec.groups or (GroupsSpec() if groups else None))
    spec = asking_for(spec, [colour], [*result.frame.columns, *result.model.added_names])
    result = with_added_columns(annotated(result.with_same_points(spec=spec), progress), progress)
    picture = picture_of(result, credit_of(spec), progress)
    return MapWidget(picture, cards_of(result, kept(result.rows, keep), picture.legend), height)


def shown_in_notebook(result: Projection, text: str) -> Any:
    """The MIME bundle of the widget or, where anywidget is absent, of a still picture."""
    if find_spec("anywidget") is not None:
        return widget_of(result).mime_bundle(text)
    export_picture(result, stream := io.BytesIO(), "png", credit_of(result.spec))
    return {"image/png": stream.getvalue(), "text/plain": text}, {}
