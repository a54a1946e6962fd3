"""Oracle's SQL: how it spells values, and the rewriting of what it would refuse or misread.

Booleans are 0 and 1 here, and instants are plain timestamps in UTC.
"""

from datetime import date, datetime
from functools import reduce

from sqlglot import exp, tokenize

from fastmapdb.sources.notations.text_rules import PADDING, Form
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.statement import (
    Sampleable,
    Sql,
    among,
    bound,
    call,
    case,
    constant,
    is_null,
    replace_nodes,
)

_LIST_ITEMS = 1000
_MOMENT = "YYYY-MM-DD HH24:MI:SS.FF"  # Fields of the time may be left off the end.
_SECONDS_IN = {"DAY": 86_400, "HOUR": 3600, "MINUTE": 60, "SECOND": 1}
# To TRUNC, "DAY" is the first day of the week.
_PERIODS = {"QUARTER": "Q", "WEEK": "IW", "DAY": "DD", "HOUR": "HH24", "MINUTE": "MI"}
_OPERAND = "operand"


class OracleDialect(Dialect):
    def rewritten(self, query: Sql) -> Sql:
        return _rewritten(query)

    def split_with(self, select: str) -> tuple[str, str]:
        return _split_with(select)

    def month_start(self, moment: Sql) -> Sql:
        return _call("TRUNC", moment, "MONTH")

    def query_origin(self, text: str) -> str:
        return text

    def block_sample(self, table: Sampleable, share: float) -> str:
        percent = max(100 * share, 1e-6)  # The least that Oracle takes.
        return f"SELECT {table.columns} FROM {table.name} SAMPLE BLOCK ({percent:.6f})"

    def parse(self, text: Sql, form: Form) -> Sql:
        match form:
            case "number":
                return _call("TO_BINARY_DOUBLE", _call("REPLACE", _call("UPPER", text), "INITY"))
            case "date":
                return _call("TO_DATE", text, "YYYY-MM-DD")
            case "timestamp":
                return _call("TO_TIMESTAMP", _call("REPLACE", text, "T", " "), _MOMENT)
            case "instant":
                local = _call("REGEXP_SUBSTR", text, "^.{10}[ T0-9:.]*")
                offset = _call("NUMTODSINTERVAL", _offset_minutes(text), "MINUTE")
                return exp.Paren(this=self.parse(local, "timestamp") - offset)
            case "boolean":
                true = _call("UPPER", text).eq(constant("TRUE"))
                return case((true, constant(1)), otherwise=constant(0))
        return self.cast(text, form)

    def matches(self, text: Sql, pattern: str) -> Sql:
        return _call(self.regex_function, text, f"^({pattern})$", "c")

    def serial_date(self, days: Sql, form: Form) -> Sql:
        # In two parts, since NUMTODSINTERVAL fails beyond 2**31 seconds.
        whole = _call("FLOOR", days)
        seconds = _call("ROUND", (days - whole) * constant(_SECONDS_IN["DAY"]))
        moment = _call("TO_TIMESTAMP", "1899-12-30", _MOMENT)
        for count, unit in ((whole, "DAY"), (seconds, "SECOND")):
            moment += _call("NUMTODSINTERVAL", self.cast(count, "integer"), unit)
        return self.day(moment) if form == "date" else exp.Paren(this=moment)

    def trim(self, text: Sql) -> Sql:
        return _call("LTRIM", _call("RTRIM", text, PADDING), PADDING)

    def contains(self, text: Sql, part: Sql) -> Sql:
        if _is_empty(part):
            return exp.Not(this=is_null(text))
        whole = text.copy()
        whole.meta.pop(_OPERAND, None)  # INSTR searches all of a CLOB.
        return super().contains(whole, part)

    def by_code_point(self, text: Sql) -> Sql:
        # The session sorts so. COLLATE is refused unless the database has extended strings.
        return text

    def seconds(self, moment: Sql) -> Sql:
        epoch = _call("TO_TIMESTAMP", "1970-01-01", _MOMENT)
        return seconds_in(self.cast(moment, "timestamp") - epoch, _SECONDS_IN)

    def day(self, moment: Sql) -> Sql:
        return _call("TRUNC", moment, "DD")

    def moment(self, value: date) -> Sql:
        # As text, since the drivers bind a datetime as a DATE, which has no fraction of a second.
        text = value.isoformat(" ") if isinstance(value, datetime) else value.isoformat()
        return _call("TO_TIMESTAMP", bound(text), _MOMENT)

    def fenced(self, query: exp.Select) -> exp.Select:
        query.set("hint", exp.Hint(expressions=[exp.var("NO_MERGE")]))
        return query


ORACLE = OracleDialect(
    name="oracle",
    types={
        "integer": "NUMBER(19)",
        "number": "BINARY_DOUBLE",
        "date": "DATE",
        "timestamp": "TIMESTAMP",
        "instant": "TIMESTAMP",
        "boolean": "NUMBER(1)",
        "text": "VARCHAR2(4000)",
    },
    code_point_order="BINARY",
    regex_function="REGEXP_LIKE",
    find_function="INSTR",
    trim_function="TRIM",
)


def fetched_as(whole: Sql, operand: Sql) -> Sql:
    """A value that is `whole` where it is only fetched, and `operand` in any computation."""
    value = exp.Paren(this=whole.copy())
    value.meta[_OPERAND] = operand.copy()
    return value


def seconds_in(interval: Sql, units: dict[str, int] = _SECONDS_IN) -> Sql:
    """The length of an interval, given the seconds in each of its fields."""
    terms: list[Sql] = [
        exp.Extract(this=exp.var(unit), expression=exp.paren(interval)) * constant(seconds)
        for unit, seconds in units.items()
    ]
    return ORACLE.cast(reduce(lambda total, term: total + term, terms), "number")


def _call(function: str, *arguments: Sql | str | int) -> Sql:
    return call(function, *(a if isinstance(a, exp.Expression) else constant(a) for a in arguments))


def _offset_minutes(text: Sql) -> Sql:
    """The zone of an ISO time: 0 for Z or none, and -210 for -0330 or -03:30."""
    zone = _call("REGEXP_SUBSTR", _call("SUBSTR", text, 11), "[+-].*")
    hhmm = _call("TO_NUMBER", _call("RPAD", _call("REPLACE", zone, ":"), 5, "0"))
    return _call("NVL", hhmm - _call("TRUNC", hhmm / constant(100)) * constant(40), 0)


def _split_with(select: str) -> tuple[str, str]:
    """The entries of the leading WITH clause, if any, and the rest."""
    tokens = tokenize(select, "oracle")
    if tokens[0].token_type.name == "WITH":
        depth, closed = 0, False
        for token in tokens:
            kind = token.token_type.name
            if closed and kind in ("SELECT", "L_PAREN"):
                return select[tokens[0].end + 1 : token.start].lstrip(), select[token.start :]
            depth += (kind == "L_PAREN") - (kind == "R_PAREN")
            closed = not depth and kind == "R_PAREN"
    return "", select


def _rewritten(query: Sql) -> Sql:
    query = query.copy()
    if isinstance(query, exp.Select):
        for place in range(len(query.expressions)):
            _keep_whole(query, place)
    for select in list(query.find_all(exp.Select)):
        _spell_out_groups(select)
    return replace_nodes(query, _replacement)


def _keep_whole(select: exp.Select, place: int) -> None:
    """Follow an output down through subqueries that only pass it on, and fetch it as stored."""
    if select.args.get("group") or select.args.get("distinct"):
        return
    value = select.expressions[place].unalias()
    value.meta.pop(_OPERAND, None)
    source = select.find(exp.From)
    inner = source.this.this if source else None
    if isinstance(value, exp.Column) and isinstance(inner, exp.Select):
        references = (c for c in select.find_all(exp.Column) if c.parent_select is select)
        if sum(column.name == value.name for column in references) == 1:
            _keep_whole(inner, inner.named_selects.index(value.name))


def _spell_out_groups(select: exp.Select) -> None:
    """Oracle reads GROUP BY 1 as a constant."""
    group = select.args.get("group")
    for key in list(group.expressions) if group else ():
        if key.is_int:
            key.replace(select.expressions[int(key.name) - 1].unalias().copy())


def _replacement(node: object) -> Sql | None:
    """The replacement for a node that Oracle would refuse or misread; None for any other."""
    match node:
        case exp.Paren() if _OPERAND in node.meta:
            operand: Sql = node.meta[_OPERAND]
            return operand
        case exp.Window(this=exp.RowNumber()) if not node.args.get("order"):
            if not node.args.get("partition_by"):
                return exp.var("ROWNUM")
            node.set("order", exp.Order(expressions=[exp.Null()]))
        case exp.Boolean():
            test = isinstance(node.parent, exp.Paren | exp.Connector | exp.Not | exp.Where)
            return constant(1).eq(int(node.this)) if test else constant(int(node.this))
        case exp.Literal() if node.is_number and not _fits_number(float(node.name)):
            return _call("TO_BINARY_DOUBLE", node.name)
        case exp.In() if node.expressions:
            # An empty string is null, and one null in the list makes NOT IN reject every row.
            options = [option for option in node.expressions if not _is_empty(option)]
            starts = range(0, len(options), _LIST_ITEMS)
            lists = [among(node.this.copy(), options[at : at + _LIST_ITEMS]) for at in starts]
            return exp.Paren(this=exp.or_(*lists or [node.this.neq(node.this)], copy=False))
        case exp.EQ() | exp.LT() | exp.LTE() if _is_empty(node.expression):
            return exp.NEQ(this=node.this, expression=node.this.copy())
        case exp.NEQ() | exp.GT() | exp.GTE() if _is_empty(node.expression):
            return exp.EQ(this=node.this, expression=node.this.copy())
        case exp.DateTrunc() | exp.TimestampTrunc():
            unit = node.text("unit").upper()
            return _call("TRUNC", node.this, _PERIODS.get(unit, unit))
    return None


def _fits_number(value: float) -> bool:
    return not value or 1e-129 < abs(value) < 1e125


def _is_empty(value: Sql) -> bool:
    if isinstance(value, exp.Placeholder):
        return bool(value.meta["value"] == "")
    return value.is_string and not value.name
