"""What the session keeps for each relation: its plot, its spec file and what was saved."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastmapdb.spec import Spec
from viewer.state.history import Snapshot


@dataclass
class RelationState:
    """Each relation has its own, so that saving one never writes over another's file."""

    path: Path | None = None
    saved: Spec | None = None  # The spec as it was last saved or opened.
    plot: dict[str, Any] | None = None  # Apart from the spec, since no step of the map needs it.
    plot_unsaved: bool = False
    last_choices: Snapshot | None = None  # As they were when the user switched relations.

    @property
    def has_unsaved_choices(self) -> bool:
        """Whether the user switched away from it without saving."""
        if (last := self.last_choices) is None:
            return False
        return self.plot_unsaved or not (last.fresh or last.spec == self.saved)
