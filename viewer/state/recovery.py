"""Copies of unsaved work, which outlive a run of the app that ends without being closed."""

import json
import tomllib
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from fastmapdb.base.atomic import atomic_write
from fastmapdb.base.errors import FastMapDBError
from fastmapdb.spec import Spec
from viewer.state.recent import settings_folder
from viewer.state.session import Session

_DELAY_MILLISECONDS = 1000


@dataclass(frozen=True)
class LostWork:
    """The choices for one relation, the spec file that they came from, and the copy of them."""

    spec: Spec
    path: Path | None
    copy: Path


class Recovery(QObject):
    """Keeps a copy of each relation's unsaved choices. `lost` has those of runs that have died.

    A run holds a lock on its copies, so that a second window does not take them for lost. Any
    failure to write is ignored, since the user has not asked for the copies.
    """

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session, self._run = session, uuid.uuid4().hex
        self._folder = settings_folder() / "unsaved"
        self._locks: dict[str, QLockFile] = {}
        self._copies: dict[Path, bytes] = {}
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MILLISECONDS)
        self._timer.timeout.connect(self.write)
        for signal in (session.spec_changed, session.plot_changed):
            signal.connect(self._write_soon)
        self.lost: list[LostWork] = []
        with suppress(OSError):
            copies = sorted(self._folder.glob("*.json"), key=lambda copy: -copy.stat().st_mtime)
            unowned = (copy for copy in copies if self._lock(copy.name.partition("-")[0]))
            self.lost = [*filter(None, map(_read, unowned))]

    def write(self) -> None:
        """Bring the copies up to date."""
        self._timer.stop()
        copies = {
            self._folder / f"{self._run}-{place}.json": _contents(spec, path)
            for place, (spec, path) in enumerate(self._session.unsaved_work)
        }
        with suppress(OSError, FastMapDBError):
            self._replace_copies(copies)

    def discard(self, work: LostWork) -> None:
        self.lost.remove(work)
        with suppress(OSError):
            work.copy.unlink()

    def close(self) -> None:
        """Delete this run's copies. Lost work that is still on offer is offered next time too."""
        self._timer.stop()
        with suppress(OSError):
            self._replace_copies({})
        while self._locks:
            self._locks.popitem()[1].unlock()

    def _write_soon(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _replace_copies(self, copies: dict[Path, bytes]) -> None:
        for copy, contents in copies.items():
            if contents != self._copies.get(copy):
                self._folder.mkdir(0o700, parents=True, exist_ok=True)
                self._lock(self._run)
                with atomic_write(copy) as stream:
                    stream.write(contents)
        for copy in self._copies.keys() - copies.keys():
            copy.unlink(missing_ok=True)
        self._copies = copies

    def _lock(self, run: str) -> bool:
        """Take a run's lock; False if another running app has it."""
        if run not in self._locks:
            lock = QLockFile(str(self._folder / f"{run}.lock"))
            lock.setStaleLockTime(0)  # Only the end of its process frees a lock.
            if lock.tryLock(0):
                self._locks[run] = lock
        return run in self._locks


def _contents(spec: Spec, path: Path | None) -> bytes:
    return json.dumps({"spec": spec.to_toml(), "path": path and str(path.absolute())}).encode()


def _read(copy: Path) -> LostWork | None:
    """None for a copy that is damaged, or that a newer release wrote."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, FastMapDBError):
        contents = json.loads(copy.read_bytes())
        spec = Spec.from_dict(tomllib.loads(contents["spec"]))
        return LostWork(spec, contents["path"] and Path(contents["path"]), copy)
    return None
