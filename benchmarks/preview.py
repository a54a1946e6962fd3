"""From a change of weight to the redrawn preview.

`python -m tests.servers python -m benchmarks.preview [--small]`
"""

import itertools
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from PySide6.QtCore import QEventLoop
from PySide6.QtOpenGLWidgets import QOpenGLWidget
from sklearn.decomposition import PCA

from benchmarks.measuring import at_least, duration, hardware, side_by_side
from tests.servers import DISPLAY_VARIABLE
from viewer import display, theme
from viewer.state.derived import SAMPLE_ROWS
from viewer.state.session import Session
from viewer.steps.distance import DistancePage

TARGET = 30  # Frames a second.


def measure(title: str, url: str, runs: int) -> None:
    application = display.application(needs_opengl=True)
    theme.apply("light")
    session = Session()
    page = DistancePage(session)
    page.resize(1040, 620)
    page.show()

    def settle() -> None:
        while any(task.busy for task in session.tasks):
            application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        application.processEvents()
        if errors := [task.error for task in session.tasks if task.error]:
            raise SystemExit(errors[0])

    weights, on_screen = itertools.count(5), [None]

    def note_frame() -> None:
        on_screen[0] = page.preview.task.value

    page.findChild(QOpenGLWidget).frameSwapped.connect(note_frame)

    def follow() -> None:
        last = page.preview.task.value
        page.table.weights.set_weight(0, next(weights) / 4)
        while page.preview.task.busy:
            application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        assert page.preview.task.value is not last
        while on_screen[0] is not page.preview.task.value:
            application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

    def drag(frames: int) -> float:
        """Frames a second, with a new weight always waiting, so that work and drawing overlap."""
        page.table.weights.set_weight(0, 0.5)
        start = time.perf_counter()
        for _ in range(frames):
            last = on_screen[0]
            page.table.weights.set_weight(0, 1 + next(weights) % 16 / 4)
            while on_screen[0] is last:
                application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        return frames / (time.perf_counter() - start)

    try:
        session.connect_to(url)
        settle()
        count = len(session.spec.attributes)
        points = np.random.default_rng(0).random((SAMPLE_ROWS, count))
        ours, peer = side_by_side(follow, lambda: PCA(3).fit_transform(points), runs=runs)
        start, start_of_window = time.process_time(), time.thread_time()
        for _ in range(runs):
            follow()
        window = (time.thread_time() - start_of_window) / runs
        others = (time.process_time() - start) / runs - window
        print(
            f"{title}, {count} attributes: {duration(ours)} from a weight to its picture; "
            f"scikit-learn's PCA(3) of as many numbers, without drawing: {duration(peer)}\n"
            f"  processor time: {duration(window)} on the window's thread, "
            f"{duration(others)} on the others"
        )
        at_least("  frames a second in a drag", drag(runs * 4), TARGET)
    finally:
        page.close()
        session.close()


def main() -> None:
    print(hardware())
    if name := os.environ.get(DISPLAY_VARIABLE):
        os.environ.update(DISPLAY=name, QT_QPA_PLATFORM="xcb")
    runs = 5 if "--small" in sys.argv else 15
    measure("The demo", "demo", runs)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "wide.parquet"
        columns = np.random.default_rng(0).normal(size=(300, 5000))
        pyarrow.parquet.write_table(
            pa.table({f"x{i}": column for i, column in enumerate(columns)}), path
        )
        measure("A wide table", str(path), runs)


if __name__ == "__main__":
    main()
