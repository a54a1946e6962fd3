"""The live map as a notebook widget. widget.js is its other half."""

from typing import Any

import anywidget
import numpy as np
import traitlets

from fastmapdb.analysis.row_arguments import mask_of
from fastmapdb.export.picture import ExportedPicture
from fastmapdb.export.web.cards import Cards
from fastmapdb.export.web.scene import asset, map_script, sample_warnings, scene_of, shown_rows

MOST_POINTS = 500_000
MOST_SENT_CELLS = 200_000  # With more, the map asks the kernel for the row under the pointer.


class _Places(traitlets.TraitType[list[int], Any]):
    """Rows, given as places or as a mask, and held as ascending places."""

    def make_dynamic_default(self) -> list[int]:
        return []

    def validate(self, widget: "MapWidget", rows: Any) -> list[int]:
        mask = mask_of([] if rows is None else rows, widget.row_count)
        return list(np.flatnonzero(mask).tolist())


class MapWidget(anywidget.AnyWidget):
    """What `Result.widget` returns.

    Attributes
    ----------
    selection : list of int
        The places of the selected rows, ascending. Set it to places, or to one boolean for each
        row. ``widget.observe(function, "selection")`` hears of each change.
    height : int
        In pixels.
    row_count : int
        How many rows the result has.
    """

    _esm = map_script() + asset("widget.js")
    _css = asset("map.css")
    _scene: Any = traitlets.Dict().tag(sync=True)
    selection = _Places().tag(sync=True)
    height = traitlets.Int(520, min=200).tag(sync=True)

    def __init__(self, picture: ExportedPicture, cards: Cards, height: int) -> None:
        self.row_count, self._cards, self._title = len(picture.coordinates), cards, picture.title
        places = shown_rows(picture, MOST_POINTS)
        notes = [f"{picture.subtitle}.", *filter(None, [picture.caption])]
        notes += sample_warnings(picture, places, "map")
        with_cells = len(places) * (len(cards.columns) + 1) <= MOST_SENT_CELLS
        super().__init__(
            _scene=scene_of(picture, places, cards, notes, None, with_cells), height=height
        )
        self.on_msg(self._answer)

    def __repr__(self) -> str:
        counts = f"rows={self.row_count}, selected={len(self.selection)}"
        return f"MapWidget(name={self._title!r}, {counts})"

    def mime_bundle(self, text: str) -> tuple[dict[str, Any], dict[str, Any]]:
        """The data and metadata that show the widget, or `text` where widgets cannot run."""
        data, metadata = self._repr_mimebundle_() or ({}, {})
        return data | {"text/plain": text}, metadata

    def _answer(self, _widget: object, question: dict[str, int], _buffers: object) -> None:
        self.send(self._cards.one(question["card"]))
