"""Which columns measure something, for the plots that choose their own."""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlglot import exp

from fastmapdb.attributes.selection import identifies_rows
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import listed
from fastmapdb.plots.counting.groups import equal_to
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.interface import Profile
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.statement import Sql, case, constant, is_null, output, select

_FIRST_ROWS = 2000
_COLUMNS_PER_QUERY = 40
_ANSWERS = (("n", "y"), ("no", "yes"), ("f", "t"), ("false", "true"))


def without_identifiers(scope: Scope, names: Sequence[str]) -> list[str]:
    """The columns that are no keys, codes or row counters; all, if under two would be left."""
    fields = scope.rows.fields
    numbers = [name for name in names if fields[name].form in ("integer", "number")]
    first = _profiles(scope, numbers, _FIRST_ROWS)
    passed = [name for name, own in first if identifies_rows(fields[name].column, own)]
    if not passed or len(names) - len(passed) < 2:
        return list(names)
    scope.warnings.append(
        f"Identifiers are left out unless --columns names them: {listed(passed)}."
    )
    return [name for name in names if name not in passed]


def answers(scope: Scope) -> list[str]:
    """The columns of text that hold only yes and no, in one spelling."""
    texts = [name for name, own in scope.rows.fields.items() if own.form == "text"]
    words = {word for pair in _ANSWERS for word in pair}
    likely = [
        name
        for name, own in _profiles(scope, texts, _FIRST_ROWS)
        if own.distinct <= 2 and set(_ends(own)) <= words
    ]
    whole = _profiles(scope, likely)
    return [name for name, own in whole if own.distinct == 2 and _ends(own) in _ANSWERS]


def indicators(scope: Scope, names: Sequence[str]) -> dict[str, tuple[Sql, str]]:
    """For each text among the columns, 0 or 1 for its two values, and the value that is 1."""
    found = {}
    texts = [name for name in names if scope.rows.fields[name].form == "text"]
    for name, own in _profiles(scope, texts):
        if own.distinct > 2:
            raise DataError(
                f'Column "{name}" holds text with {own.distinct:,} values. This plot needs '
                "numbers, dates, or text with two values, such as yes and no."
            )
        one = max(str(own.min), str(own.max), key=str.casefold)
        value = scope.rows.fields[name].value
        is_one = case((equal_to(scope, name, one), constant(1)), otherwise=constant(0))
        number = scope.dialect.cast(case((exp.not_(is_null(value)), is_one)), "number")
        found[name] = number, one if own.distinct else ""
    return found


def _ends(profile: Profile) -> tuple[str, ...]:
    return tuple(sorted(str(end).casefold() for end in (profile.min, profile.max)))


def _profiles(
    scope: Scope, names: Sequence[str], limit: int | None = None
) -> Iterator[tuple[str, Profile]]:
    """Counts and ends over all rows, or over the first `limit`."""
    for start in range(0, len(names), _COLUMNS_PER_QUERY):
        some = [scope.rows.fields[name] for name in names[start : start + _COLUMNS_PER_QUERY]]
        rows = scope.rows.select([own.comparable(scope.dialect) for own in some])
        figures: list[Sql] = [exp.Count(this=exp.Star())]
        forms: list[Form] = ["integer"]
        for place, own in enumerate(some):
            value = output(place)
            different = exp.Count(this=exp.Distinct(expressions=[value]))
            figures += [exp.Count(this=value), different, exp.Min(this=value), exp.Max(this=value)]
            forms += ["integer", "integer", own.form, own.form]
        query = select(figures, rows if limit is None else rows.limit(limit))
        found: list[Any] = [own[0] for own in scope.fetch(query, forms)]
        for place, own in enumerate(some):
            present, *rest = found[1 + 4 * place : 5 + 4 * place]
            yield own.column.name, Profile(found[0], found[0] - present, *rest)
