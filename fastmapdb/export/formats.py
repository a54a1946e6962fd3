"""The formats that a projection is exported in, told by a file's ending."""

import os
from pathlib import PurePath

from fastmapdb.base.errors import SpecError

TABLE_FORMATS = ("csv", "tsv", "parquet")
PICTURE_FORMATS = ("png", "svg", "pdf")
WEB_FORMAT = "html"


def format_of(
    path: str | os.PathLike[str],
    among: tuple[str, ...] = (*TABLE_FORMATS, *PICTURE_FORMATS, WEB_FORMAT),
) -> str:
    """The format that the ending of `path` asks for, in any letter case."""
    ending = PurePath(path).suffix[1:].lower()
    if ending not in among:
        known = ", ".join(f".{name}" for name in among)
        raise SpecError(f'Cannot tell what to write to "{path}". End its name in one of {known}.')
    return ending
