"""Values computed off the GUI thread, where a newer request replaces an older one."""

import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from fastmapdb.base.errors import Cancelled, FastMapDBError
from fastmapdb.base.progress import Progress
from fastmapdb.projection.distance import announcing
from viewer.state.remedies import in_app_words

T = TypeVar("T")

_REPORT_SECONDS = 0.05


@dataclass(frozen=True, eq=False)
class _Job(Generic[T]):
    key: object
    work: Callable[[Progress], T]
    stopped: threading.Event = field(default_factory=threading.Event)


class Task(QObject, Generic[T]):
    """One value, with its progress or its error. Use it from the GUI thread only.

    `value` is the last good one, and stays while a newer one is on its way or has failed.
    `release`, if set, gets each value that is replaced or that came too late to be wanted.
    `interim` says that it is what the latest request has found so far.
    """

    changed = Signal()
    progressed = Signal(str, object)
    _ended = Signal(object, object, object)
    _offered = Signal(object, object)
    _advanced = Signal(object, str, object)

    def __init__(self, lane: Executor, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.value: T | None = None
        self.error: str | None = None
        self.busy = False
        self.cancelled = False
        self.interim = False
        self.release: Callable[[T], object] | None = None
        self._lane = lane
        self._job: _Job[T] | None = None
        self._here = threading.local()  # The job that a thread of the lane is running.
        self._offered.connect(self._take, Qt.ConnectionType.QueuedConnection)
        self._ended.connect(self._end, Qt.ConnectionType.QueuedConnection)
        self._advanced.connect(self._advance, Qt.ConnectionType.QueuedConnection)

    @property
    def ready(self) -> bool:
        """Whether `value` answers the latest request."""
        return self._job is not None and not (self.busy or self.cancelled or self.error)

    def request(self, key: object, work: Callable[[Progress], T]) -> None:
        """Compute `work(progress)`, unless the latest request had an equal `key`."""
        if self._job is None or self._job.key != key:
            self._start(_Job(key, work))

    def offer(self, value: T) -> None:
        """From within the work, on its thread: a value to go on with until a better one comes."""
        self._offered.emit(self._here.job, value)

    def put(self, value: T) -> None:
        """Take a value that is at hand already."""
        if not self.ready or self.value is not value:
            self._stop()
            self._job = _Job(object(), lambda _: value)
            self._keep(value)
            self._become()

    def retry(self) -> None:
        """Run the latest request again."""
        if self._job is not None:
            self._start(_Job(self._job.key, self._job.work))

    def cancel(self) -> None:
        """Stop the work, a running query included."""
        if self.busy:
            self._stop()
            self._become(cancelled=True)

    def withdraw(self) -> None:
        """Forget the latest request, but keep the value."""
        if self._job is not None:
            self._stop()
            self._job = None
            self._become()

    def clear(self) -> None:
        """Forget the latest request and the value."""
        if self._job is not None or self.value is not None:
            self._stop()
            self._job = None
            self._keep(None)
            self._become()

    def _start(self, job: _Job[T]) -> None:
        self._stop()
        try:
            self._lane.submit(self._run, job)
        except RuntimeError:  # The session has closed.
            return
        self._job = job
        self._become(busy=True)

    def _stop(self) -> None:
        if self._job is not None:
            self._job.stopped.set()

    def _keep(self, value: T | None) -> None:
        old, self.value = self.value, value
        if old is not None and self.release:
            self.release(old)

    def _become(
        self, busy: bool = False, cancelled: bool = False, error: str | None = None
    ) -> None:
        self.busy, self.cancelled, self.error = busy, cancelled, error
        self.interim = self.interim and cancelled
        self.changed.emit()

    def _run(self, job: _Job[T]) -> None:
        last, self._here.job = ("", 0.0), job

        def progress(stage: str, done: int, total: int | None) -> None:
            nonlocal last
            if job.stopped.is_set():
                raise Cancelled
            now = time.monotonic()
            if stage != last[0] or now - last[1] > _REPORT_SECONDS:
                last = stage, now
                self._advanced.emit(job, stage, done / total if total else None)

        if not job.stopped.is_set():
            try:
                with announcing(progress):
                    value = job.work(progress)
                self._ended.emit(job, [value], None)
            except Exception as error:
                self._ended.emit(job, [], error)
        self._here.job = None

    def _take(self, job: _Job[T], value: T) -> None:
        if not job.stopped.is_set():
            self._keep(value)
            self.interim = True
            self.changed.emit()
        elif self.release:
            self.release(value)

    def _advance(self, job: _Job[T], stage: str, share: float | None) -> None:
        if not job.stopped.is_set():
            self.progressed.emit(stage, share)

    def _end(self, job: _Job[T], values: list[T], error: Exception | None) -> None:
        if job.stopped.is_set():
            if values and self.release:
                self.release(values[0])
        elif error is None:
            self._keep(values[0])
            self._become()
        elif isinstance(error, FastMapDBError):
            self._become(error=in_app_words(str(error)))
        elif isinstance(error, MemoryError):
            self._become(error="Out of memory. Set a sample size or a filter in step 5.")
        else:
            cause = traceback.format_exception_only(error)[-1].strip()
            self._become(error=f"This is a fault in FastMapDB, not in your data: {cause}")
            raise error
