"""The threads that a session's tasks run on."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Literal, TypeAlias

Lane: TypeAlias = Literal["source", "compute", "side"]
"""Only "source" may touch the source. "compute" makes the picture, and "side" does the rest."""

_WORKERS: dict[Lane, int] = {"source": 1, "compute": 1, "side": 2}


class Lanes:
    def __init__(self) -> None:
        self._pools = {
            lane: ThreadPoolExecutor(workers, f"fastmapdb-{lane}")
            for lane, workers in _WORKERS.items()
        }

    def __getitem__(self, lane: Lane) -> ThreadPoolExecutor:
        return self._pools[lane]

    def after(self, lane: Lane, work: Callable[[], object]) -> None:
        """Run `work` behind what is queued, unless the lanes have closed."""
        with suppress(RuntimeError):
            self._pools[lane].submit(work)

    def close(self) -> None:
        """Wait for the threads."""
        for pool in self._pools.values():
            pool.shutdown()
