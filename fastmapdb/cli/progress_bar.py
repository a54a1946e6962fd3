"""The progress bar."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from fastmapdb.base.progress import COMPILING, LongWait, Progress
from fastmapdb.cli import interrupts
from fastmapdb.cli.streams import is_terminal, printable, say, warn


@contextmanager
def progress_bar(visible: bool = True) -> Iterator[Progress]:
    """Yield a callback that shows a bar on a terminal, and that stops the work after Ctrl-C."""
    warned: set[str] = set()

    def warn_once(stage: str) -> None:
        if isinstance(stage, LongWait) and stage not in warned:
            warned.add(stage)
            warn([stage.warning])

    if not (visible and is_terminal(sys.stderr)):
        announce = visible

        def plain(stage: str, done: int, total: int | None) -> None:
            nonlocal announce
            interrupts.check()
            warn_once(stage)
            if announce and stage == COMPILING:
                announce = False
                say(f"{COMPILING}...")

        yield plain
        return

    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("Starting", total=None)
        shown: tuple[str, bool] = ("Starting", True)

        def progress(stage: str, done: int, total: int | None) -> None:
            nonlocal task, shown
            interrupts.check()
            warn_once(stage)
            if shown != (stage, total is None):  # rich cannot take a task's total away again.
                shown = (stage, total is None)
                bar.remove_task(task)
                task = bar.add_task(printable(stage), total=total)
            bar.update(task, completed=done, total=total)

        yield progress
