"""PyMySQL's unbuffered cursor, extended to tell its columns' types and whether rows remain."""

from contextlib import suppress
from typing import Any

import pymysql
from pymysql.cursors import SSCursor

_UNSIGNED, _BINARY_CHARSET = 0x20, 63
# The protocol's codes for types. All others are strings.
_TYPES = {
    0: "decimal",
    1: "tinyint",
    2: "smallint",
    3: "int",
    4: "float",
    5: "double",
    6: "null",
    7: "timestamp",
    8: "bigint",
    9: "mediumint",
    10: "date",
    11: "time",
    12: "datetime",
    13: "year",
    14: "date",
    16: "bit",
    242: "vector",
    245: "json",
    246: "decimal",
    255: "geometry",
}


class StreamingCursor(SSCursor):  # type: ignore[misc]
    """A cursor that knows its columns' types, and can be closed after its connection."""

    _result: Any

    @property
    def has_more(self) -> bool:
        """Whether the server is still sending rows."""
        return bool(self._result and self._result.unbuffered_active)

    def types(self) -> list[str]:
        """Each column's type, spelt as SHOW COLUMNS would."""
        return list(map(_type_of, self._result.fields))

    def close(self) -> None:
        if self.has_more and not self.connection.open:
            self._result.unbuffered_active = False  # Or the driver would try to read the rest.
        try:
            super().close()
        except pymysql.Error:
            with suppress(AttributeError):
                self._result.unbuffered_active = False

    __del__ = close


def _type_of(column: Any) -> str:
    is_unsigned = bool(column.flags & _UNSIGNED)
    name = _TYPES.get(column.type_code, "blob" if column.charsetnr == _BINARY_CHARSET else "text")
    if name == "decimal":  # The length counts a sign and a point.
        digits = column.length - (not is_unsigned) - bool(column.scale)
        return f"decimal({digits},{column.scale})"
    if name == "bit" or (name, column.length) == ("tinyint", 1):
        return f"{name}({column.length})"
    if (name, column.length) == ("blob", 16):
        return "binary(16)" if column.type_code == pymysql.constants.FIELD_TYPE.STRING else name
    return f"{name} unsigned" if is_unsigned and name.endswith("int") else name
