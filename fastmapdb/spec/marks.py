"""A mark: rows that the user has named and kept."""

import base64
import re
import zlib

from fastmapdb.base.errors import SpecError
from fastmapdb.spec.sections import Level, SpecTable

MARK = "fastmap_mark"  # The column that holds each row's mark.


class Mark(SpecTable, frozen=True):
    """Rows under a name. They are known by their cells in the columns of `key`."""

    name: str
    """What the rows are called in `fastmap_mark`."""
    colour: str | None = None
    """Such as `"#D55E00"`. By default, one that no other mark has."""
    key: str | tuple[str, ...] = ()
    """The column that tells the rows apart, or a list of columns that do so together."""
    rows: tuple[Level, ...] = ()
    """The rows' values in `key`, if that is one column."""
    packed: str = ""
    """More rows, as the app and the library write them where a list would not do."""

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise SpecError("A mark's name cannot be blank.")
        if self.colour is not None and not re.fullmatch("#[0-9A-Fa-f]{6}", self.colour):
            raise SpecError(f'A mark\'s colour is written as "#D55E00", not "{self.colour}".')
        if self.rows and len(self.columns) != 1:
            raise SpecError('A list of rows needs the one column that holds them: key = "id".')
        if self.packed and not (self.columns and self.unpacked()):
            raise SpecError("The packed rows are damaged, or have lost their key.")

    @property
    def columns(self) -> tuple[str, ...]:
        """`key` as a tuple."""
        return (self.key,) if isinstance(self.key, str) else self.key

    def unpacked(self) -> bytes:
        """The eight bytes for each of the `packed` rows; none if the text is damaged."""
        try:
            raw = zlib.decompress(base64.b64decode(self.packed))
        except (ValueError, zlib.error):
            return b""
        return b"" if len(raw) % 8 else raw

    def __str__(self) -> str:
        return self.name


def packed_text(raw: bytes) -> str:
    """The text that `Mark.unpacked` turns back into `raw`."""
    return base64.b64encode(zlib.compress(raw)).decode() if raw else ""


def check_names(marks: tuple[Mark, ...]) -> None:
    """Raise if two marks have one name."""
    names = [mark.name for mark in marks]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise SpecError(f'There is already a mark called "{repeated}". Choose another name.')
