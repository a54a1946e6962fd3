"""The kept picture's scene, which shares its camera, colours and selection with the current one."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray
from PySide6.QtCore import QEvent, QObject

from distances.columns import Indices
from fastmapdb.analysis.comparison import Comparison, compare
from fastmapdb.attributes.legend import OTHER_COLOUR, plain_values
from fastmapdb.base.progress import Progress
from fastmapdb.projection.projection import Projection
from viewer.explore.selecting import Selecting
from viewer.picture.drawing import Drawing
from viewer.picture.facts import row_fields, row_title
from viewer.picture.picture import PicturePane
from viewer.scene.camera import Camera
from viewer.scene.cloud import Cloud
from viewer.scene.pointer import Pointer
from viewer.scene.styles import Styles
from viewer.scene.view import SceneView
from viewer.state.added import as_chosen
from viewer.state.selection import Selection
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.widgets.rows import RowsModel


@dataclass(frozen=True, eq=False)
class Pairing:
    """The kept picture, ready to stand beside `drawing`.

    `counterparts` gives, for each kept row, the current row whose style it takes, or -1 for grey.
    """

    comparison: Comparison[Projection]
    drawing: Drawing
    cloud: Cloud
    styles: Styles
    counterparts: Indices


def pairing_of(kept: Projection, drawing: Drawing, progress: Progress) -> Pairing:
    comparison = compare(kept, drawing.result, progress)
    cloud = Cloud.of(comparison.coordinates)
    if comparison.alignment is None:  # One camera must still frame both.
        offsets = (cloud.coordinates - cloud.centre) / cloud.radius
        cloud = Cloud.of(drawing.cloud.centre + offsets * drawing.cloud.radius)
    counterparts = _of_the_same_class(kept, drawing)
    counterparts[comparison.kept_places] = comparison.current_places
    vertices = drawing.styles.vertices[counterparts]
    vertices[counterparts < 0] = int(OTHER_COLOUR[1:], 16), 0
    styles = Styles(vertices, drawing.styles.groups[counterparts])
    return Pairing(comparison, drawing, cloud, styles, counterparts)


def _of_the_same_class(kept: Projection, drawing: Drawing) -> Indices:
    """For each kept row, the first current row of its class, or -1."""
    name, table = drawing.class_, kept.rows.table
    if name is not None and name in table.column_names:
        labels, current = (
            plain_values(table[name]),
            plain_values(drawing.annotated.rows.table[name]),
        )
        if labels.type == current.type:
            return np.array(pc.index_in(labels, current).fill_null(-1).to_numpy(), np.int64)
    return np.full(len(table), 0 if name is None else -1, np.int64)


class KeptScene(SceneView):
    """Shows the kept picture beside `current`, the scene of `picture`."""

    def __init__(self, session: Session, picture: PicturePane, current: SceneView) -> None:
        super().__init__()
        self.setAccessibleName("Kept 3D picture")
        self.pairing: Pairing | None = None
        self._session, self._legend, self._current = session, picture.legend, current
        self._cells = RowsModel(self)
        self._followed: object = None  # The current scene's mask of shown rows.
        self._relaying = False
        self._rows: Task[Projection] = session.new_task("side")
        self.selection = Selection(self._rows, self._rows, self)
        self.selecting, self.pointer = Selecting(self, self.selection), Pointer(self, self._card)
        self._tools = current.findChild(Selecting)
        if self._tools is not None:
            self._tools.tool_changed.connect(self.selecting.set_tool)
            self.selecting.tool_changed.connect(self._tools.set_tool)
            self.selecting.set_tool(self._tools.tool)
        self.installEventFilter(self)
        self.selection.changed.connect(self._give_selection)
        session.selection.changed.connect(self._take_selection)
        self.camera_changed.connect(partial(self._relay, current))
        current.camera_changed.connect(partial(self._relay, self))
        current.moved.connect(self._follow_shown)

    def set_pairing(self, pairing: Pairing | None) -> None:
        self.set_view(self._session.spec.view)
        if pairing is self.pairing:
            return
        self.pairing, self._followed, self._relaying = pairing, None, True
        kept = None if pairing is None else pairing.comparison.kept
        if pairing is None or kept is None:
            self.clear()
            self._rows.clear()
            self._cells.set_table(None)
        else:
            self.set_cloud(pairing.cloud, pairing.styles, reframe=False)
            self.set_camera(self._current.camera)
            self._rows.put(kept)
            self._cells.set_table(kept.rows.table, kept.rows.unparsed, columns=kept.frame.columns)
        self.selecting.set_result(kept)
        self._relaying = False
        self._follow_shown()
        self._take_selection()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.MouseButtonPress, QEvent.Type.KeyPress) and self._tools:
            self.selecting.mode = self._tools.mode
        return False

    def _relay(self, scene: SceneView, camera: Camera) -> None:
        if self.pairing is not None and not self._relaying and camera != scene.camera:
            scene.set_camera(camera, moving=True)

    def _live_comparison(self) -> Comparison[Projection] | None:
        """The comparison, if its current rows are those that the session selects from."""
        result = self._session.selection.result
        if self._relaying or self.pairing is None or result is None:
            return None
        comparison = self.pairing.comparison
        return comparison if comparison.current.rows is result.rows else None

    def _take_selection(self) -> None:
        if comparison := self._live_comparison():
            self._choose(self.selection, comparison.in_kept(self._session.selection.mask))

    def _give_selection(self) -> None:
        if comparison := self._live_comparison():
            self._choose(self._session.selection, comparison.in_current(self.selection.mask))

    def _choose(self, selection: Selection, mask: NDArray[np.bool_]) -> None:
        self._relaying = True
        try:
            selection.choose(mask)
        finally:
            self._relaying = False

    def _follow_shown(self) -> None:
        pairing, current_shown = self.pairing, self._current.shown
        is_new = current_shown is not self._followed
        if pairing is None or not is_new or len(current_shown) != len(pairing.drawing.cloud):
            return
        self._followed, ticked = current_shown, self._legend.shown()
        shown = np.ones(len(pairing.counterparts), np.bool_)
        if ticked is not None and len(ticked) == len(current_shown):
            shown = ticked[pairing.counterparts] | (pairing.counterparts < 0)
        shown[pairing.comparison.kept_places] = current_shown[pairing.comparison.current_places]
        self.set_shown(shown)

    def _card(self, row: int, room: int) -> tuple[str, list[tuple[str, str]]]:
        assert self.pairing is not None
        kept, class_ = self.pairing.comparison.kept, self.pairing.drawing.class_
        title = row_title(as_chosen(kept, self._session.spec, {}), row)
        return title, row_fields(kept, self._cells, class_, row, room)
