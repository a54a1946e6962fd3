"""The sources that were opened lately, kept in the user's settings without their passwords."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QSettings

from fastmapdb.base.passwords import without_password
from fastmapdb.export.targets import same_file

_KEY = "recent_sources"
_MOST_SOURCES = 12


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
    others = [source for source in recent_sources() if source.url != url]
    _store([Recent(url, needs_password), *others])


def forget(url: str) -> None:
    _store([source for source in recent_sources() if source.url != url])


def last_folder() -> str:
    """The folder of the file that was opened last, if it is still there."""
    folders = (Path(source.url).parent for source in recent_sources() if "://" not in source.url)
    with suppress(OSError):
        return str(next((folder for folder in folders if folder.is_dir()), ""))
    return ""


def is_same_source(url: str, current: str | None, is_open: bool) -> bool:
    """Whether `url` names `current`. If that is not open it may have moved: names are compared."""
    url = without_password(url)
    if current is None:
        return False
    if not is_open:
        return Path(url.partition("?")[0]).name == Path(current.partition("?")[0]).name
    return url == current or ("://" not in url and same_file(Path(url), Path(current)))


def _store(sources: list[Recent]) -> None:
    pairs = [(source.url, source.needs_password) for source in sources[:_MOST_SOURCES]]
    settings().setValue(_KEY, json.dumps(pairs))


def settings_folder() -> Path:
    """A folder for the app's own files, also where the settings are in a registry."""
    form, scope = QSettings.Format.IniFormat, QSettings.Scope.UserScope
    return Path(QSettings(form, scope, "FastMapDB", "FastMapDB").fileName()).parent


def settings() -> QSettings:
    """All that the app keeps between runs."""
    return QSettings("FastMapDB", "FastMapDB")
