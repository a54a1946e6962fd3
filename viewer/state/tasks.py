"""Values computed off the GUI thread, where a newer request replaces an older one."""

import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from fastmapdb.base.errors import Cancelled, FastMapDBError, message_of
from fastmapdb.base.progress import Progress
from fastmapdb.projection.distance import announcing
from viewer.state.remedies import in_app_words

T = TypeVar("T")

_REPORT_SECONDS = 0.05


@dataclass(frozen=True, eq=False)
class _Request(Generic[T]):
    key: object
    work: Callable[[Progress], T]
    stopped: threading.Event = field(default_factory=threading.Event)


class Task(QObject, Generic[T]):
    """One value, with its progress or its error. Use it from the GUI thread only.

    `value` is the last good one, and stays while a newer one is on its way or has failed.
    `release`, if set, gets each value that is replaced or that came too late to be wanted.
    `interim` means that `value` is a partial result of the latest request.
    """

    changed = Signal()
    progressed = Signal(str, object)
    _ended = Signal(object, object, object)
    _offered = Signal(object, object)
    _advanced = Signal(object, str, object)

    def __init__(self, pool: Executor, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.value: T | None = None
        self.error: str | None = None
        self.busy = False
        self.cancelled = False
        self.interim = False
        self.release: Callable[[T], object] | None = None
        self._pool = pool
        self._job: _Request[T] | None = None
        self._thread_state = threading.local()  # The job that a thread of the pool is running.
        self._offered.connect(self._take_interim, Qt.ConnectionType.QueuedConnection)
        self._ended.connect(self._end, Qt.ConnectionType.QueuedConnection)
        self._advanced.connect(self._advance, Qt.ConnectionType.QueuedConnection)

    @property
    def ready(self) -> bool:
        """Whether `value` answers the latest request."""
        return self._job is not None and not (self.busy or self.cancelled or self.error)

    def request(self, key: object, work: Callable[[Progress], T]) -> None:
        """Compute `work(progress)`, unless the latest request had an equal `key`."""
        if self._job is None or self._job.key != key:
            self._start(_Request(key, work))

    def offer(self, value: T) -> None:
        """Publish a partial result. Call this from within the work, on its thread."""
        self._offered.emit(self._thread_state.job, value)

    def put(self, value: T) -> None:
        """Set a value that needs no computing."""
        if not self.ready or self.value is not value:
            self._stop()
            self._job = _Request(object(), lambda _: value)
            self._replace_value(value)
            self._set_state()

    def retry(self) -> None:
        """Run the latest request again."""
        if self._job is not None:
            self._start(_Request(self._job.key, self._job.work))

    def cancel(self) -> None:
        """Stop the work, a running query included."""
        if self.busy:
            self._stop()
            self._set_state(cancelled=True)

    def withdraw(self) -> None:
        """Forget the latest request, but keep the value."""
        if self._job is not None:
            self._stop()
            self._job = None
            self._set_state()

    def clear(self) -> None:
        """Forget the latest request and the value."""
        if self._job is not None or self.value is not None:
            self._stop()
            self._job = None
            self._replace_value(None)
            self._set_state()

    def _start(self, job: _Request[T]) -> None:
        self._stop()
        try:
            self._pool.submit(self._run, job)
        except RuntimeError:  # The session has closed.
            return
        self._job = job
        self._set_state(busy=True)

    def _stop(self) -> None:
        if self._job is not None:
            self._job.stopped.set()

    def _replace_value(self, value: T | None) -> None:
        old, self.value = self.value, value
        if old is not None and self.release:
            self.release(old)

    def _set_state(
        self, busy: bool = False, cancelled: bool = False, error: str | None = None
    ) -> None:
        self.busy, self.cancelled, self.error = busy, cancelled, error
        self.interim = self.interim and cancelled
        self.changed.emit()

    def _run(self, job: _Request[T]) -> None:
        last, self._thread_state.job = ("", 0.0), job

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
        self._thread_state.job = None

    def _take_interim(self, job: _Request[T], value: T) -> None:
        if not job.stopped.is_set():
            self._replace_value(value)
            self.interim = True
            self.changed.emit()
        elif self.release:
            self.release(value)

    def _advance(self, job: _Request[T], stage: str, share: float | None) -> None:
        if not job.stopped.is_set():
            self.progressed.emit(stage, share)

    def _end(self, job: _Request[T], values: list[T], error: Exception | None) -> None:
        if job.stopped.is_set():
            if values and self.release:
                self.release(values[0])
        elif error is None:
            self._replace_value(values[0])
            self._set_state()
        elif isinstance(error, FastMapDBError):
            self._set_state(error=in_app_words(message_of(error)))
        elif isinstance(error, MemoryError):
            self._set_state(error="Out of memory. Set a sample size or a filter in step 5.")
        else:
            cause = traceback.format_exception_only(error)[-1].strip()
            self._set_state(error=f"This is a fault in FastMapDB, not in your data: {cause}")
            raise error
