"""Builds SQL statements. This is the one place where names are quoted and values are bound."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal, TypeAlias

from sqlglot import ErrorLevel, exp, tokenize
from sqlglot.errors import SqlglotError

from fastmapdb.base.errors import SpecError

Sql: TypeAlias = exp.Expression

# No database accepts NUL in a statement, so it cannot clash with a name or with a user's query.
_MARK = "\0"
_STORED = "fastmapdb_stored"


@dataclass(frozen=True)
class Statement:
    """SQL text in `pieces`, with one of `values` to be bound between each two."""

    pieces: tuple[str, ...]
    values: tuple[object, ...] = ()
    is_sorted: bool = False  # As for its `Origin`.

    def text(self, marker: Callable[[object], str] = lambda value: "?") -> str:
        """The SQL, with `marker(value)` in the place of each value."""
        markers = [*map(marker, self.values), ""]
        return "".join(piece + mark for piece, mark in zip(self.pieces, markers, strict=True))


@dataclass(frozen=True)
class Sampleable:
    """A table that can be sampled by blocks: its name and its column list, as SQL text."""

    name: str
    columns: str = "*"


@dataclass(frozen=True)
class Origin:
    """A SELECT, as text, whose `width` columns statements read as `stored(0)`, `stored(1)`...

    Going by position keeps repeated names, and names that differ only in case, apart.
    """

    select: str
    width: int
    table: Sampleable | None = None  # Set if it reads a whole table, which can be sampled.
    values: tuple[object, ...] = ()  # To be bound at the marks that `composed` left in `select`.
    is_sorted: bool = False  # It fixes the order of its rows, so a parallel plan may run it.
    kind: Literal["table", "view", "query"] = "table"  # If composed, the last that it reads.


def render(query: Sql, dialect: str, origin: Origin | None = None, before: str = "") -> Statement:
    """`query` in the dialect, raising on whatever the dialect lacks.

    `before` holds entries of the WITH clause that go before the origin's.
    """
    values: list[object] = []
    query = query.copy()
    for place in list(query.find_all(exp.Placeholder)):
        place.replace(exp.Var(this=f"{_MARK}{len(values)}{_MARK}"))
        values.append(place.meta["value"])
    parts = query.sql(dialect, copy=False, unsupported_level=ErrorLevel.RAISE).split(_MARK)
    pieces, values = parts[::2], [values[int(place)] for place in parts[1::2]]
    if origin:
        entries = ", ".join(filter(None, [before, _with_entry(_STORED, origin)]))
        pieces[:1] = f"WITH {entries} {pieces[0]}".split(_MARK)
        values[:0] = origin.values
    return Statement(tuple(pieces), tuple(values), origin is not None and origin.is_sorted)


def composed(
    query: exp.Select, dialect: str, origins: Mapping[str, Origin], before: Sequence[str] = ()
) -> Origin:
    """A SELECT that reads several origins by their names, as one origin.

    `before` holds, for each origin in turn, entries of the WITH clause that it depends on.
    """
    entries = []
    for (name, origin), needed in zip_longest(origins.items(), before):
        entries += [needed] if needed and needed not in entries else []
        entries.append(_with_entry(name, origin))
    body = render(query, dialect)
    values = [value for origin in origins.values() for value in origin.values]
    text = f"WITH {', '.join(entries)} {_MARK.join(body.pieces)}"
    kinds = ("table", "view", "query")
    kind = max(origins.values(), key=lambda origin: kinds.index(origin.kind)).kind
    return Origin(text, len(query.expressions), values=(*values, *body.values), kind=kind)


def _with_entry(name: str, origin: Origin) -> str:
    columns = ", ".join(f"c{place}" for place in range(origin.width))
    return f"{name}({columns}) AS ({origin.select})"


def replace_nodes(query: Sql, replacement: Callable[[object], Sql | None]) -> Sql:
    """Swap each node of `query` for its `replacement`, if any. Works in place, children first."""
    for node in reversed(list(query.walk())):
        parent, key, index = node.parent, node.arg_key, node.index
        if parent and key and (new_node := replacement(node)) is not None:
            parent.set(key, new_node, index)
    return query


def bound(value: object) -> Sql:
    """A user's value, which reaches the database as a parameter."""
    place = exp.Placeholder()
    place.meta["value"] = value
    return place


def constant(value: str | float) -> Sql:
    """A value that is not the user's, written into the statement."""
    return exp.Literal.string(value) if isinstance(value, str) else exp.Literal.number(value)


def quoted(dialect: str, *names: str | None) -> str:
    """The dotted, quoted name with these parts."""
    return ".".join(exp.Identifier(this=name, quoted=True).sql(dialect) for name in names if name)


def stored(place: int) -> Sql:
    """A column of the origin."""
    return named(f"c{place}")


def named(alias: str) -> Sql:
    """A column of a subquery, by one of our own plain aliases."""
    return exp.Column(this=exp.Identifier(this=alias, quoted=False))


def select(columns: Sequence[Sql], source: exp.Select | None = None) -> exp.Select:
    """A SELECT from a subquery, or else from the origin. Its columns are `named` v0, v1..."""
    aliased = [
        exp.Alias(this=value, alias=exp.to_identifier(f"v{place}"))
        for place, value in enumerate(columns or [constant(1)])
    ]
    table = exp.Table(this=exp.to_identifier(_STORED))
    inner = table if source is None else source.subquery("q", copy=False)
    return exp.Select(expressions=aliased).from_(inner, copy=False)


def output(place: int) -> Sql:
    """A column of the subquery that `select` made."""
    return named(f"v{place}")


def call(function: str, *arguments: Sql) -> Sql:
    """A call of the database's own function, which is not translated."""
    return exp.Anonymous(this=function, expressions=list(arguments))


def cast(value: Sql, to: str) -> Sql:
    """A cast to the database's own type, which is not translated."""
    return exp.Cast(this=value, to=exp.DataType(this=exp.DataType.Type.USERDEFINED, kind=to))


def case(*branches: tuple[Sql, Sql], otherwise: Sql | None = None) -> Sql:
    """The value of the first branch whose condition holds."""
    return exp.Case(ifs=[exp.If(this=test, true=v) for test, v in branches], default=otherwise)


def any_of(*tests: Sql) -> Sql:
    return exp.Paren(this=exp.or_(*tests))


def is_null(value: Sql) -> Sql:
    return exp.Is(this=value, expression=exp.Null())


def has_value(value: Sql) -> Sql:
    return exp.Not(this=exp.Paren(this=is_null(value)))


def among(value: Sql, options: Sequence[Sql]) -> Sql:
    return exp.In(this=value, expressions=list(options))


def count_rows() -> Sql:
    return exp.Count(this=exp.Star())


def extremes(*values: Sql) -> list[Sql]:
    """The aggregates for the least and the greatest of each value in turn."""
    return [end(this=value) for value in values for end in (exp.Min, exp.Max)]


def count_where(test: Sql) -> Sql:
    return exp.Count(this=case((test, constant(1))))


def share_between(number: Sql, low: Sql, high: Sql, whole: int) -> Sql:
    """How far a double lies from `low` to `high`, on a scale from 0 to `whole`."""
    above, span = (exp.Paren(this=exp.Sub(this=end, expression=low)) for end in (number, high))
    share = exp.Div(this=above, expression=span, typed=True)
    return exp.Mul(this=share, expression=constant(whole))


def window(function: Sql, partition: Sequence[Sql] = (), order: Sequence[Sql] = ()) -> Sql:
    """`function` over the rows that agree in `partition`, taken in `order`."""
    ordered = exp.Order(expressions=list(order)) if order else None
    return exp.Window(this=function, partition_by=list(partition), order=ordered)


def row_position() -> Sql:
    """The row's place in its SELECT, from 0."""
    return exp.Sub(this=exp.Window(this=exp.RowNumber()), expression=constant(1))


def single_select(query: str, dialect: str) -> str:
    """A user's query as written, fit to stand in parentheses. Anything but one SELECT is refused.

    This check gives the clear message; what forbids writing is the read-only connection.
    """
    try:
        tokens = tokenize(query, dialect)
    except SqlglotError as error:
        raise SpecError("The query has a quote or a comment that is never closed.") from error
    while tokens and tokens[-1].token_type.name == "SEMICOLON":
        query = query[: tokens.pop().start]
    if not tokens or _MARK in query:
        raise SpecError("The query is empty or is not text. Give one SELECT.")
    if tokens[0].text.upper() not in ("SELECT", "WITH", "VALUES", "FROM", "TABLE", "PIVOT", "("):
        raise SpecError(
            f"The query starts with {tokens[0].text.upper()}. FastMapDB only reads: give a SELECT."
        )
    depth = 0
    for token in tokens:
        kind = token.token_type.name
        if kind == "SEMICOLON":
            raise SpecError("The query holds several statements. Give one SELECT.")
        depth += (kind == "L_PAREN") - (kind == "R_PAREN")
        if depth < 0:
            break
    if depth:
        raise SpecError("The query's parentheses do not match.")
    return f"{query}\n"  # The line break ends a last comment.
