"""How each of MySQL's types is read."""

import re
from dataclasses import dataclass

from sqlglot import exp

from fastmapdb.sources.column import TIME_OF_DAY, UNDECLARED
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.engine import StoredColumn
from fastmapdb.sources.sql.statement import Sql, call, case, cast, constant, stored

_SHAPES = "geom.*|(multi)?(point|linestring|polygon)"
_DATES: dict[str, Form] = {"date": "date", "datetime": "timestamp", "timestamp": "instant"}
_ESCAPES = {"''": "'", r"\n": "\n", r"\r": "\r", r"\0": "\0", "\\\\": "\\"}


@dataclass(frozen=True)
class DeclaredColumn:
    """A column with its type as SHOW COLUMNS spells it, such as `bigint(20) unsigned`."""

    name: str
    declared: str
    place: int
    key: bool = False

    @property
    def base(self) -> str:
        return re.split(r"\W", self.declared)[0]

    @property
    def is_flag(self) -> bool:
        return self.declared.startswith(("tinyint(1)", "bit(1)"))

    @property
    def is_wide(self) -> bool:
        """Whether it holds whole numbers that need not fit 64 signed bits."""
        return bool(
            re.match(r"bigint.* unsigned|bit\(64\)|decimal\((19|[2-9]\d),0\)", self.declared)
        )

    def exception(self) -> Sql | None:
        """The SQL test for a cell that breaks its type's usual reading, such as a flag of 2."""
        value = stored(self.place)
        if self.base == "time":
            low, high = constant("00:00:00"), constant("24:00:00")
            return exp.not_(value.between(cast(low, "TIME"), cast(high, "TIME")))
        if self.is_wide:
            return exp.not_(value.between(constant(1 - 2**63), constant(2**63 - 1)))
        return exp.not_(value.isin(0, 1)) if self.is_flag and self.base == "tinyint" else None


def stored_column(dialect: Dialect, column: DeclaredColumn, has_exceptions: bool) -> StoredColumn:
    """How to read a column, given whether any cell passes its `exception`."""
    base, declared, value = column.base, column.declared, stored(column.place)
    far, key, declaration = None, column.key, UNDECLARED
    form: Form
    if base == "bit":
        value = cast(value, "UNSIGNED")
    if column.is_wide and has_exceptions:  # Typed like text, so that none is rounded.
        form, value = "text", dialect.cast(value, "text")
    elif base == "year":
        form, value = "integer", call("NULLIF", dialect.cast(value, "integer"), constant(0))
    elif re.match(r"(tiny|small|medium|big)?int\b|bit|decimal\(\d+,0\)", declared):
        form = "boolean" if column.is_flag and not has_exceptions else "integer"
        value = dialect.cast(value, "integer")
    elif base in ("decimal", "float", "double"):
        form, value = "number", dialect.cast(value, "number")
    elif base in _DATES:
        form, is_real = _DATES[base], _is_real_date(value)
        far = case((is_real, exp.Null()), otherwise=dialect.cast(value, "text"))
        value = case((is_real, value))
    elif base == "time":  # MySQL's TIME_TO_SEC would drop the fraction.
        moment = call("ADDTIME", dialect.cast(constant("1970-01-01"), "timestamp"), value)
        form, value = "number", dialect.seconds(moment)
        declaration = UNDECLARED if has_exceptions else TIME_OF_DAY
    elif declared == "binary(16)":  # How a UUID is stored.
        form, value, key = "text", dialect.cast(call("HEX", value), "text"), True
    elif re.fullmatch(_SHAPES, base):
        form, value = "other", dialect.cast(call("ST_AsText", value), "text")
    elif re.fullmatch(".*(blob|binary)|vector", base):
        form = "other"
    else:
        form, value = "other" if base == "json" else "text", dialect.cast(value, "text")
    return StoredColumn(
        column.name,
        form,
        value,
        base if base in ("enum", "set") else declared,
        key or base == "uuid",
        single=base == "float",
        far=far,
        order=_labels(declared) if base == "enum" else (),
        declaration=declaration,
    )


def _is_real_date(moment: Sql) -> Sql:
    """Not so for 0000-00-00, 2020-00-15 or 2020-02-31, all of which a server may store."""
    last_day = call("DAYOFMONTH", call("LAST_DAY", moment.copy()))
    has_day = call("DAYOFMONTH", moment.copy()).between(constant(1), last_day)
    return exp.And(this=call("YEAR", moment.copy()) > 0, expression=has_day)


def _labels(enum: str) -> tuple[str, ...]:
    spelt = re.findall(r"'((?:[^']|'')*)'", enum)
    return tuple(re.sub(r"''|\\[nr0\\]", lambda sign: _ESCAPES[sign[0]], label) for label in spelt)
