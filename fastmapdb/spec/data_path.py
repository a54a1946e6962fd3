"""The path of a spec's data, which is saved from the spec's folder so that the two can move."""

import os
import re
from pathlib import Path

from fastmapdb.base.databases import is_path

# Version 1 reads a relative path from the working folder, and refuses any new key. So a comment
# tells our paths from those of older files, and every release can still read the file.
_COMMENT = "# from this file's folder"
_COMMENTED_URL = re.compile(rf"^[ \t]*url[ \t]*=.*{_COMMENT}[ \t\r]*$", re.M)


def relative_url(url: str | None, spec_path: Path) -> str | None:
    """The way from the spec's folder to data in or under it; None for any other source."""
    if url is None or "://" in url or not (data := Path(url)).is_absolute():
        return None
    folder = _folder_of(spec_path)
    for start in (folder, _real(folder)):
        for end in (data, _real(data.parent) / data.name):
            if end.is_relative_to(start) and ".." not in end.relative_to(start).parts:
                way = end.relative_to(start).as_posix()
                return way if _is_relative_path(way) else f"./{way}"
    return None


def with_url_commented(toml: str) -> str:
    """A spec's text, saying that its `url` starts from the spec's folder."""
    return re.sub(r"^\[source\]\nurl = .*", rf"\g<0>  {_COMMENT}", toml, count=1, flags=re.M)


def located_url(url: str | None, spec_path: Path, toml: str) -> str | None:
    """Where the data is that `url` names in the spec file whose text is `toml`."""
    if url is None or not _is_relative_path(url):
        return url
    beside = str(_folder_of(spec_path) / url)
    only_beside = os.path.exists(beside) and not os.path.exists(url)  # noqa: PTH110
    return beside if only_beside or _COMMENTED_URL.search(toml) else url


def _is_relative_path(url: str) -> bool:
    return is_path(url) and url[0] != "~" and not Path(url).anchor


def _folder_of(spec_path: Path) -> Path:
    is_indirect = ".." in spec_path.parts or os.path.islink(spec_path)  # noqa: PTH114
    return (_real(spec_path) if is_indirect else spec_path.absolute()).parent


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))
