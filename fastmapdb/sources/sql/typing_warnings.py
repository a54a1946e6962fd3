"""Warnings about text columns whose type is doubtful, or whose cells do not all fit it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from sqlglot import exp

from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import counted
from fastmapdb.base.messages import AttributeSetting, Message, Option, Remedy
from fastmapdb.base.progress import Progress
from fastmapdb.sources.notations import text_rules as rules
from fastmapdb.sources.notations.choice import TypeCounts
from fastmapdb.sources.notations.numbers import AROUND_CURRENCY
from fastmapdb.sources.notations.times import has_short_minutes
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.engine import QueryRunner, StoredColumn
from fastmapdb.sources.sql.statement import (
    Sql,
    any_of,
    case,
    count_rows,
    extremes,
    is_null,
    output,
    row_position,
    select,
)
from fastmapdb.sources.sql.type_counts import STAGE, fits
from fastmapdb.sources.sql.typed import Field
from fastmapdb.spec import Kind, SourceSpec

_DATE_NAME = re.compile(r"(?i:(\b|_)(date|datum|fecha|day|(date|time)?stamp)(\b|_))|[a-z]Date\b")
_SERIALS = 20_000, 60_000  # From 1954 to 2064.
_FEW_DATES = 2  # So few may be a note below the table.


def currency(dialect: Dialect, column: StoredColumn, tally: TypeCounts) -> Sql:
    """The symbol or code in each cell that has one."""
    trimmed = dialect.trim(column.value)
    marked = any_of(*(fits(dialect, trimmed, rule) for rule in tally.used if rule.money))
    return case((marked, dialect.edited(trimmed, ((AROUND_CURRENCY, ""),))))


def mixed_currencies(name: str, one: str, another: str) -> str:
    return (
        f'Column "{name}" mixes currencies, such as {one} and {another}. '
        "The amounts are compared as they stand, without conversion."
    )


def may_mix_currencies(column: StoredColumn, tally: TypeCounts) -> bool:
    """False if the column's patterns are known, and show a single currency."""
    if column.patterns is None:
        return True
    money = [rule for rule in tally.used if rule.money]
    amounts = (text for text in column.patterns if any(rule.fits(text) for rule in money))
    return len({re.sub(AROUND_CURRENCY, "", text) for text in amounts}) > 1


def currency_warnings(
    runner: QueryRunner, amounts: Mapping[str, Sql], progress: Progress
) -> list[str]:
    if not amounts:
        return []
    symbols = [runner.dialect.by_code_point(output(place)) for place in range(len(amounts))]
    ends = extremes(*symbols)
    query = select(ends, runner.dialect.fenced(select(list(amounts.values()))))
    marks = runner.first_row(query, ["text"] * len(ends), progress, STAGE)
    return [
        mixed_currencies(name, first, last)
        for name, first, last in zip(amounts, marks[::2], marks[1::2], strict=True)
        if first != last
    ]


def serial_warnings(runner: QueryRunner, fields: Sequence[Field], progress: Progress) -> list[str]:
    """Warn of numeric columns whose name and range suggest a spreadsheet's dates."""
    numbers = [field for field in fields if field.column.type in ("integer", "number")]
    numbers = [field for field in numbers if field.column.declaration.period is None]
    if not (named := [field for field in numbers if _DATE_NAME.search(field.column.name)]):
        return []
    query = select([field.value for field in named]).limit(rules.PROBE_ROWS, copy=False)
    fetched = runner.fetch(query, [field.form for field in named], progress, STAGE)
    return [
        f'Column "{field.column.name}" is read as numbers, but {days[0]:.0f} may be a '
        "spreadsheet's count of days. If so, "
        + Message(AttributeSetting("kind", "date", "set"), ".")
        for field, cells in zip(named, fetched, strict=True)
        if (days := [cell for cell in cells if cell is not None])
        and all(_SERIALS[0] <= day <= _SERIALS[1] for day in days)
    ]


def reading_warnings(name: str, tally: TypeCounts, asked: bool) -> list[str]:
    """State the rules that a column's cells were read by, where a user could expect others."""
    warnings: list[str] = []
    if censored := sum(count for rule, count in tally.counts.items() if rule.censored):
        warnings.append(
            Message(
                f'Column "{name}" has {counted(censored, "cell")} like <5, >5 or ND. Below a '
                "limit counts as half of it, above a limit as the limit, <LOD or BDL as 0, and "
                "ND as missing; ",
                AttributeSetting("kind", "string", "set"),
                " to read the column as text.",
            )
        )
    serials = sum(count for rule, count in tally.counts.items() if rule.serial)
    if tally.fits - serials <= _FEW_DATES < serials and not asked:
        warnings.append(
            Message(
                f'Column "{name}" has {counted(serials, "number")} and hardly a date. They are '
                "read as a spreadsheet's counts of days; if that is wrong, ",
                AttributeSetting("kind", "numeric", "set"),
                ".",
            )
        )
    if has_short_minutes(name, tally.used):
        warnings.append(
            f'Column "{name}" mixes durations of two and three parts. '
            "Those like 12:30 are read as minutes and seconds."
        )
    return warnings


def given_notation_warning(
    options: SourceSpec, name: str, cells: Sequence[str | None], kind: Kind | None
) -> str:
    """For a column that is text only because of the notation given for it; otherwise empty."""
    if options.decimal is None and options.date_order is None:
        return ""
    for family in rules.candidates(cells, kind)[:1]:
        if rules.present(cells) and family.given(options, name) not in (None, family.notation):
            what = "decimal mark" if family.option == "decimal" else "date order"
            return (
                f'Column "{name}" is read as text, since it does not fit the {what} given. '
                f'It looks written with "{family.notation}".'
            )
    return ""


def text_warning(name: str, tally: TypeCounts) -> str:
    """For a column that mostly fits, and stays text; otherwise empty."""
    if tally.is_weak or not 0 < tally.misfits <= tally.fits:
        return ""
    kind = "date" if tally.family.option == "date_order" else "numeric"
    return Message(
        f'Column "{name}" is read as text: {tally.misfits:,} of its cells would not be '
        f"{tally.family.noun} in the notation of the rest. ",
        AttributeSetting("kind", kind, "Set"),
        " to count those as missing.",
    )


def better_notation(tally: TypeCounts, cells: Sequence[str]) -> str | None:
    """A notation that fits all these cells, where the one that was counted does not."""
    cell_counts, option = Counter(cells), tally.family.option
    if option is None or not rules.count_types(tally.family, cell_counts).misfits:
        return None
    for family in rules.FAMILIES:
        if family.option == option and not rules.count_types(family, cell_counts).misfits:
            return family.notation
    return None


def misfit_warning(
    runner: QueryRunner,
    field: Field,
    tally: TypeCounts,
    kind: Kind | None,
    better: str | None,
    progress: Progress,
) -> str:
    """Warn of cells that do not fit. `better` is a notation that fits, if another was given."""
    assert field.unparsed is not None
    numbered = select([row_position(), field.unparsed])
    query = select([output(0), output(1)], numbered).where(exp.not_(is_null(output(1)))).limit(1)
    batches = list(runner.stream(query, ["integer", "text"], progress, STAGE))
    rows = [row for batch in batches for row in zip(*batch.to_pydict().values(), strict=True)]
    # A query that gives other rows each time may have lost its example.
    example = f', such as "{rows[0][1][:40]}" in row {rows[0][0] + 1:,}' if rows else ""
    name, one = field.column.name, tally.family.noun
    verb, counts = ("is", "It counts") if tally.misfits == 1 else ("are", "They count")
    fault = f'Column "{name}": {counted(tally.misfits, "cell")} {verb} not {one}'
    if better is not None:
        key = str(tally.family.option)
        option = Option(key, better if key == "decimal" else f'"{better}"')
        fault += f' in the notation "{tally.family.notation}" that a model or an option sets'
        advice = Message("To read such cells, ", Remedy("pass", option), ".")
        if tally.misfits > tally.fits:  # The few that fit are then likely to be misread.
            raise DataError(Message(f"{fault}{example}. ", advice))
        return Message(f"{fault}{example}. {counts} as missing. ", advice)
    if not any(tally.counts.values()):
        raise DataError(
            f'Column "{name}" cannot be {kind}: none of its cells is {one}{example}. '
            "Choose another kind."
        )
    keep_text = AttributeSetting("kind", "string", "set")
    return Message(
        f"{fault}{example}. {counts} as missing; ", keep_text, " to read the column as text."
    )


def mixed_warning(runner: QueryRunner, column: StoredColumn, progress: Progress) -> str:
    plain = (rule for rule in rules.NUMBERS.rules if not rule.edits)
    number = "|".join(f"({rule.pattern})" for rule in plain)
    query = select([count_rows(), exp.Min(this=column.value)])
    query = query.where(runner.dialect.matches(column.value, number))
    count, example = runner.first_row(query, ["integer", "text"], progress, STAGE)
    return Message(
        f'Column "{column.name}" mixes text with {counted(count, "number")}, such as {example}. '
        "It is read as text; ",
        AttributeSetting("kind", "numeric", "set"),
        " to count the text as missing.",
    )
