"""Lays out a FastMap picture, going on from the picture on show where only weights have moved."""

from dataclasses import dataclass

from fastmapdb.base.progress import Progress
from fastmapdb.projection.dataset import Dataset
from fastmapdb.projection.pipeline import laid_out
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import Spec, replace
from fastmapdb.spec.layouts import AUTO
from viewer.state.derived import fitting_key, measured

_REMEMBERED = 6


@dataclass(frozen=True, eq=False)
class LaidOut:
    """A picture of `dataset` in the layout `choice`, which may be "auto".

    A `resumed` picture depends on the one before it, so its spec alone may not give it again.
    """

    picture: Projection
    dataset: Dataset
    choice: str
    resumed: bool

    def answers(self, choice: str) -> bool:
        return choice in (self.choice, self.picture.spec.layout)

    def lays_out(self, fastmap: Projection, dataset: Dataset) -> bool:
        """Whether this picture has the rows and the distance of `fastmap`."""
        same_fit = fitting_key(self.picture.spec) == fitting_key(fastmap.spec)
        return dataset is self.dataset and same_fit

    def leads_to(self, fastmap: Projection, dataset: Dataset, choice: str) -> bool:
        """Whether the layout `choice` of `fastmap` goes on from this picture."""
        same_rows = dataset is self.dataset and len(self.picture.rows) == len(fastmap.rows)
        return same_rows and self.answers(choice) and is_reweighted(self.picture.spec, fastmap.spec)


class RecentLayouts:
    """The last few pictures of one dataset, so that the switch and Undo bring back the same one."""

    def __init__(self) -> None:
        self._newest_first: list[LaidOut] = []

    def remember(self, layout: LaidOut) -> None:
        others = [o for o in self._newest_first if o is not layout and o.dataset is layout.dataset]
        self._newest_first = [layout, *others][:_REMEMBERED]

    def find(self, fastmap: Projection, dataset: Dataset, choice: str) -> LaidOut | None:
        suitable = (layout for layout in self._newest_first if layout.answers(choice))
        return next((layout for layout in suitable if layout.lays_out(fastmap, dataset)), None)

    def clear(self) -> None:
        self._newest_first = []


def is_reweighted(before: Spec, after: Spec) -> bool:
    """Whether the two specs give different distances, and only through their weights."""

    def unweighted(spec: Spec) -> object:
        attributes = {name: replace(a, weight=1.0) for name, a in (spec.attributes or {}).items()}
        return fitting_key(replace(spec, attributes=attributes))

    return fitting_key(before) != fitting_key(after) and unweighted(before) == unweighted(after)


def lay_out(
    fastmap: Projection,
    dataset: Dataset,
    choice: str,
    on_show: LaidOut | None,
    known: LaidOut | None,
    progress: Progress,
) -> LaidOut:
    """The layout `choice` of `fastmap`, unless it is `known`. Both pictures' figures are cached."""
    layout = known or _fitted(fastmap, dataset, choice, on_show, progress)
    for picture in (layout.picture, fastmap):
        measured(picture, progress).measure_neighbours_kept(progress)
    return layout


def _fitted(
    fastmap: Projection, dataset: Dataset, choice: str, on_show: LaidOut | None, progress: Progress
) -> LaidOut:
    if on_show is None or not on_show.leads_to(fastmap, dataset, choice):
        return LaidOut(laid_out(fastmap, dataset, choice, progress), dataset, choice, False)
    name = on_show.picture.spec.layout  # "auto" keeps its choice while the weights move.
    picture = laid_out(fastmap, dataset, name, progress, on_show.picture.model)
    # A refined picture is always fitted from the start.
    return LaidOut(picture, dataset, choice, resumed=choice == AUTO or name != "refined")
