"""What the session keeps for each relation: its plot, its spec file and what was saved."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastmapdb.spec import Spec, replace
from fastmapdb.spec.sections import Viewpoint
from viewer.state.history import Snapshot


@dataclass
class RelationState:
    """Each relation has its own, so that saving one never writes over another's file."""

    path: Path | None = None
    saved: Spec | None = None  # The spec as it was last saved or opened.
    plot: dict[str, Any] | None = None  # Apart from the spec, since no step of the map needs it.
    plot_unsaved: bool = False
    camera: Viewpoint | None = None  # Apart too: turning the picture is no step to undo.
    last_choices: Snapshot | None = None  # As they were when the user switched relations.

    def as_file(self, spec: Spec) -> Spec:
        """`spec` as it is saved: with the plot and the camera."""
        return replace(spec, plot=self.plot, view=replace(spec.view, camera=self.camera))

    @property
    def has_unsaved_choices(self) -> bool:
        """Whether the user switched away from it without saving."""
        if (last := self.last_choices) is None:
            return False
        return self.plot_unsaved or not (last.fresh or last.spec == self.saved)


def choices_in(file: Spec) -> Spec:
    """A saved spec without the plot and the camera, which the session keeps apart."""
    return replace(file, plot=None, view=replace(file.view, camera=None))
