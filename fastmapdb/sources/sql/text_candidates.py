"""Finds the families of rules that fit each text column best.

The first rows suggest a family, such as day-first dates, and one scan counts the cells that fit
it. If that is not conclusive, a second scan counts the other families. Columns with months in
another language, or with numbers among their dates, are then counted again.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from fastmapdb.base.progress import Progress
from fastmapdb.sources.notations import month_names
from fastmapdb.sources.notations import text_rules as rules
from fastmapdb.sources.notations.choice import TypeCounts, best_fitting
from fastmapdb.sources.notations.dates import with_serials_near
from fastmapdb.sources.notations.rule import Edits, Family, edited
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.engine import QueryRunner, StoredColumn
from fastmapdb.sources.sql.statement import Sql, case, extremes, has_value, output, select
from fastmapdb.sources.sql.type_counts import STAGE, count_types_in_sql, fits, value_of

_MOST_WORDINGS = 2000  # Twelve months, with each weekday, in several cases and layouts.


@dataclass(frozen=True)
class TextColumn:
    """A column of text, its first `present` cells, and the families that it may be written in."""

    column: StoredColumn
    cells: Sequence[str]
    families: Sequence[Family]
    asked: bool
    translation: Edits = ()  # Puts its months into English. `cells` have been through it.

    def value(self, dialect: Dialect) -> Sql:
        """The text that the rules are applied to."""
        if not self.translation:
            return self.column.value
        return dialect.edited(dialect.trim(self.column.value), self.translation)

    def counts_from_patterns(self, family: Family) -> TypeCounts | None:
        """The counts for a family of numbers, if the column's patterns spare a scan."""
        if self.column.patterns is None or self.translation or family.option != "decimal":
            return None
        return rules.count_types(family, self.column.patterns)

    def spelt(self, cells: Iterable[str | None]) -> list[str]:
        """The present ones of its `cells`, as the rules see them."""
        present = rules.present(cells)
        return [edited(cell, self.translation) for cell in present] if self.translation else present


Cells: TypeAlias = Mapping[str, Sequence[str | None]]
Counted: TypeAlias = tuple[TextColumn, list[TypeCounts]]


def count_candidates(
    runner: QueryRunner, texts: Sequence[TextColumn], whole: Cells | None, progress: Progress
) -> dict[str, Counted]:
    """By name, the columns that may not be text, with the counts of their best families.

    `whole` has all the cells, if they are few.
    """
    counted = _count(runner, texts, whole, progress)
    revised = []
    for text in texts:
        _, best = counted.get(text.column.name, (text, []))
        if best and any(rule.serial for rule in best[0].used):
            revised += _with_fewer_serials(runner, text, best[0], progress)
        elif not best or best[0].misfits:
            revised += _translated(runner, text, progress)
    for text in revised:
        counted.pop(text.column.name, None)
    return counted | _count(runner, revised, whole, progress)


def _with_fewer_serials(
    runner: QueryRunner, text: TextColumn, tally: TypeCounts, progress: Progress
) -> list[TextColumn]:
    """The column, with a number taken as a day only near its other dates, if it has any."""
    written = [rule for rule in tally.used if not rule.serial]
    mostly_serials = 2 * sum(tally.counts[rule] for rule in written) < tally.fits
    if not written or (text.asked and mostly_serials):
        return []
    dialect, form = runner.dialect, rules.widest([rule.form for rule in written])
    trimmed = dialect.trim(text.column.value)
    day = case(*((fits(dialect, trimmed, r), value_of(dialect, trimmed, r, form)) for r in written))
    query = select(extremes(output(0)), dialect.fenced(select([day])))
    first, last = runner.first_row(query, [form, form], progress, STAGE)
    if first is None:  # A query may give other rows each time.
        return []
    return [replace(text, families=[with_serials_near(f, first, last) for f in text.families])]


def _translated(runner: QueryRunner, text: TextColumn, progress: Progress) -> list[TextColumn]:
    """The column with its months in English, if it has them in another language."""
    may_be_dates = any(family.option == "date_order" for family in text.families)
    if not (may_be_dates and month_names.may_name_months(text.cells)):
        return []
    dialect = runner.dialect
    wording = dialect.by_code_point(dialect.edited(text.column.value, (("[0-9]+", "0"),)))
    query = select([wording]).where(has_value(text.column.value)).distinct().limit(_MOST_WORDINGS)
    [wordings] = runner.fetch(query, ["text"], progress, STAGE)
    if not (translation := month_names.into_english(rules.present(wordings))):
        return []
    text = replace(text, translation=translation)
    return [replace(text, cells=text.spelt(text.cells))]


def _count(
    runner: QueryRunner,
    candidates: Sequence[TextColumn],
    whole: Cells | None,
    progress: Progress,
) -> dict[str, Counted]:
    """For each column that may not be text, the counts of the families that fit it best."""

    def take(pairs: Sequence[tuple[TextColumn, Family]]) -> list[TypeCounts]:
        if whole is None:
            known = [text.counts_from_patterns(family) for text, family in pairs]
            unknown = (pair for pair, counts in zip(pairs, known, strict=True) if counts is None)
            values = [(text.value(runner.dialect), family) for text, family in unknown]
            scanned = iter(count_types_in_sql(runner, values, progress))
            return [next(scanned) if counts is None else counts for counts in known]
        return [rules.count_types(f, Counter(t.spelt(whole[t.column.name]))) for t, f in pairs]

    nominated = [
        (t, fit) for t in candidates if (fit := rules.best_families(t.cells, t.families, t.asked))
    ]
    firsts = take([(text, nominees[0]) for text, nominees in nominated])
    rivals = []
    for (text, nominees), first in zip(nominated, firsts, strict=True):
        option = first.family.option
        if first.misfits:
            # Another type could win only with many misfits; serials make few enough for dates.
            share = 19 if option == "decimal" else 1
            doubted = first.is_weak or share * first.misfits >= first.fits
            others = (family for family in text.families if family is not first.family)
            rivals += [(text, family) for family in others if doubted or family.option == option]
        elif first.notation_dependent:
            rivals += [(text, family) for family in nominees[1:] if family.option == option]
    taken = {text.column.name: [first] for (text, _), first in zip(nominated, firsts, strict=True)}
    for (text, _), tally in zip(rivals, take(rivals), strict=True):
        taken[text.column.name].append(tally)
    for text, _ in nominated:
        taken[text.column.name].sort(key=lambda tally: text.families.index(tally.family))
    return {
        text.column.name: (text, best_fitting(taken[text.column.name], text.asked))
        for text, _ in nominated
    }
