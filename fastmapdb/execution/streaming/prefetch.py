"""Running one stage of a stream on a thread of its own, a little ahead of the next."""

import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from queue import Empty, Full, Queue
from typing import TypeVar

from fastmapdb.base.cancellable import TICK_SECONDS
from fastmapdb.base.errors import Cancelled
from fastmapdb.base.progress import Progress

T = TypeVar("T")

DEPTH = 2  # Items that may wait between two stages.


@contextmanager
def ahead(produce: Callable[[Progress], Generator[T]], progress: Progress) -> Iterator[Iterator[T]]:
    """Yield the items of `produce`, in order, while another thread makes the next ones.

    An error of `produce` is raised in its turn. `progress` is called while an item is awaited,
    with what `produce` last reported. When the block ends, for whatever reason, the callback
    given to `produce` raises, and the thread is waited for.
    """
    queue: Queue[tuple[T] | BaseException | None] = Queue(DEPTH)
    stopped, ended = threading.Event(), threading.Event()
    begun: Future[None] = Future()
    latest: list[tuple[str, int, int | None]] = [("Reading", 0, None)]

    def report(stage: str, done: int, total: int | None) -> None:
        if stopped.is_set():
            raise Cancelled("The next stage has ended.")
        latest[0] = (stage, done, total)

    def put(outcome: tuple[T] | BaseException | None) -> None:
        while not stopped.is_set():
            with suppress(Full):
                queue.put(outcome, timeout=TICK_SECONDS)
                return

    def work() -> None:
        if not begun.set_running_or_notify_cancel():
            return
        try:
            with closing(produce(report)) as source:
                for item in source:
                    put((item,))
                    if stopped.is_set():
                        break
            put(None)
        except BaseException as error:
            put(error)
        finally:
            ended.set()

    def items() -> Iterator[T]:
        while True:
            try:
                outcome = queue.get(timeout=TICK_SECONDS)
            except Empty:
                progress(*latest[0])
                continue
            if outcome is None:
                return
            if isinstance(outcome, BaseException):
                raise outcome
            yield outcome[0]

    worker = threading.Thread(target=work, name="fastmapdb-stream", daemon=True)
    try:
        worker.start()
        yield items()
    finally:
        stopped.set()
        if not begun.cancel():  # Ctrl-C may have come before the thread began.
            ended.wait()  # Not join alone: Ctrl-C during one can mark a running thread as ended.
            worker.join()
