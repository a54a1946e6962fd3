"""The one callback through which long work reports progress and is cancelled."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int | None], None]
"""Called as `progress(stage, done, total)`, on the caller's thread, several times a second.

`stage` is a short phrase such as "Reading"; `total` is None where it is unknown. To stop the
work, raise from the callback (`Cancelled` by convention): a running query is interrupted too.
"""

COMPILING = "Compiling for this computer (first run only)"


class LongWait(str):
    """A stage that says how long it may take, and is worth a warning before it begins."""

    @property
    def warning(self) -> str:
        return f"{self}. To be quicker, leave them out, shorten them or filter the rows."


def silent(stage: str, done: int, total: int | None) -> None:
    """The callback that shows nothing and never cancels."""
