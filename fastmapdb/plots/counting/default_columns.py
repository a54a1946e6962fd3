"""Choosing the columns of a plot for which the user has named none."""

from collections.abc import Iterator, Sequence

from sqlglot import exp

from fastmapdb.attributes.selection import identifies_rows
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import listed
from fastmapdb.base.messages import Message, Option
from fastmapdb.plots.counting.groups import equal_to
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import Profile
from fastmapdb.sources.sql.statement import (
    Sql,
    case,
    constant,
    count_rows,
    extremes,
    is_null,
    output,
    select,
)

_FIRST_ROWS = 2000
_COLUMNS_PER_QUERY = 40
_YES_NO = (("n", "y"), ("no", "yes"), ("f", "t"), ("false", "true"))


def without_identifiers(scope: Scope, names: Sequence[str]) -> list[str]:
    """The columns without keys, codes and row counters, unless under two would be left."""
    fields = scope.rows.fields
    numbers = [name for name in names if fields[name].form in ("integer", "number")]
    first = _profiles(scope, numbers, _FIRST_ROWS)
    identifiers = [name for name, profile in first if identifies_rows(fields[name].column, profile)]
    if not identifiers or len(names) - len(identifiers) < 2:
        return list(names)
    scope.warnings.append(
        Message(
            "Identifiers are left out unless ",
            Option("columns"),
            f" names them: {listed(identifiers)}.",
        )
    )
    return [name for name in names if name not in identifiers]


def yes_no_columns(scope: Scope) -> list[str]:
    """The columns of text that hold only yes and no, in one spelling."""
    texts = [name for name, field in scope.rows.fields.items() if field.form == "text"]
    words = {word for pair in _YES_NO for word in pair}
    plausible = [
        name
        for name, profile in _profiles(scope, texts, _FIRST_ROWS)
        if profile.distinct <= 2 and set(_ends(profile)) <= words
    ]
    whole = _profiles(scope, plausible)
    return [name for name, profile in whole if profile.distinct == 2 and _ends(profile) in _YES_NO]


def indicators(scope: Scope, names: Sequence[str]) -> dict[str, tuple[Sql, str]]:
    """For each text column, the SQL that codes its two values as 0 and 1, and the value of 1."""
    indicator_of = {}
    texts = [name for name in names if scope.rows.fields[name].form == "text"]
    for name, profile in _profiles(scope, texts):
        if profile.distinct > 2:
            raise DataError(
                f'Column "{name}" holds text with {profile.distinct:,} values. This plot needs '
                "numbers, dates, or text with two values, such as yes and no."
            )
        one = max(str(profile.min), str(profile.max), key=str.casefold)
        value = scope.rows.fields[name].value
        is_one = case((equal_to(scope, name, one), constant(1)), otherwise=constant(0))
        number = scope.dialect.cast(case((exp.not_(is_null(value)), is_one)), "number")
        indicator_of[name] = number, one if profile.distinct else ""
    return indicator_of


def _ends(profile: Profile) -> tuple[str, ...]:
    return tuple(sorted(str(end).casefold() for end in (profile.min, profile.max)))


def _profiles(
    scope: Scope, names: Sequence[str], limit: int | None = None
) -> Iterator[tuple[str, Profile]]:
    """Counts and ends over all rows, or over the first `limit`."""
    for start in range(0, len(names), _COLUMNS_PER_QUERY):
        some = [scope.rows.fields[name] for name in names[start : start + _COLUMNS_PER_QUERY]]
        rows = scope.rows.select([field.comparable(scope.dialect) for field in some])
        figures: list[Sql] = [count_rows()]
        forms: list[Form] = ["integer"]
        for place, field in enumerate(some):
            value = output(place)
            different = exp.Count(this=exp.Distinct(expressions=[value]))
            figures += [exp.Count(this=value), different, *extremes(value)]
            forms += ["integer", "integer", field.form, field.form]
        query = select(figures, rows if limit is None else rows.limit(limit))
        row = scope.fetch_row(query, forms)
        for place, field in enumerate(some):
            present, *rest = row[1 + 4 * place : 5 + 4 * place]
            yield field.column.name, Profile(row[0], row[0] - present, *rest)
