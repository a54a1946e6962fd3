"""The sources that were opened lately, kept in the user's settings without their passwords."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QSettings

from fastmapdb.base.passwords import without_password
from fastmapdb.export.targets import same_file

_KEY = "recent_sources"
_MOST = 12


@dataclass(frozen=True)
class Recent:
    """A path or a URL, and whether a password was given with it."""

    url: str
    needs_password: bool = False


def recent_sources() -> list[Recent]:
    """The latest first. Damaged settings count as none."""
    try:
        pairs = json.loads(str(settings().value(_KEY, "[]")))
        return [Recent(url, bool(needs)) for url, needs in pairs if isinstance(url, str)]
    except (TypeError, ValueError):
        return []


def remember(url: str, needs_password: bool = False) -> None:
    """Put a source at the top of the list."""
    url = without_password(url)
    _store([Recent(url, needs_password), *(own for own in recent_sources() if own.url != url)])


def forget(url: str) -> None:
    _store([own for own in recent_sources() if own.url != url])


def last_folder() -> str:
    """The folder of the file that was opened last, if it is still there."""
    folders = (Path(own.url).parent for own in recent_sources() if "://" not in own.url)
    with suppress(OSError):
        return str(next((own for own in folders if own.is_dir()), ""))
    return ""


def is_same_source(url: str, known: str | None, is_open: bool) -> bool:
    """Whether `url` names `known`. Unless that is open it may have moved, so its name is enough."""
    url = without_password(url)
    if known is None:
        return False
    if not is_open:
        return Path(url.partition("?")[0]).name == Path(known.partition("?")[0]).name
    return url == known or ("://" not in url and same_file(Path(url), Path(known)))


def _store(sources: list[Recent]) -> None:
    pairs = [(own.url, own.needs_password) for own in sources[:_MOST]]
    settings().setValue(_KEY, json.dumps(pairs))


def settings() -> QSettings:
    """All that the app keeps between runs."""
    return QSettings("FastMapDB", "FastMapDB")
