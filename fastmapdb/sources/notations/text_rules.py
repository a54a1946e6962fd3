"""The rules by which text is read as numbers, money, dates, times or booleans, or as missing.

`numbers` and `dates` have the patterns; `sql.text_typing` applies them inside the database.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from fastmapdb.sources.notations import dates, numbers, times
from fastmapdb.sources.notations.choice import TypeCounts, best_fitting
from fastmapdb.sources.notations.rule import Family as Family
from fastmapdb.sources.notations.rule import Form as Form
from fastmapdb.sources.notations.rule import NotationRule as NotationRule
from fastmapdb.spec import Kind

PROBE_ROWS = 200
PADDING = " \t\r\n\N{NO-BREAK SPACE}"

# Missing in every column of a text file.
MISSING: tuple[str, ...] = ("", "?", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "<NA>", "\\N")
# Missing only among numbers, dates or booleans: among words, these may be words.
MISSING_AMONG_VALUES = (*MISSING, "NA", "na", "nan", "NAN", "NaT", "None", "none", "Null", "-", ".")
MISSING_AMONG_VALUES += ("\N{EN DASH}", "\N{EM DASH}")
MISSING_AMONG_VALUES += (":", "..", "...")  # As statistical offices write a gap.
# A spreadsheet's errors, in English and as they are commonly translated.
MISSING_AMONG_VALUES += ("#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!")
MISSING_AMONG_VALUES += ("#CALC!", "#ERROR!", "#NV", "#WERT!", "#BEZUG!", "#ZAHL!", "#VALEUR!")
MISSING_AMONG_VALUES += ("#NOM?", "#NOMBRE!", "#N/D", "#¡DIV/0!", "#¡VALOR!", "#¡REF!", "#VALOR!")
MISSING_AMONG_VALUES += ("#VALORE!", "#N/B", "#DEEL/0!", "#WAARDE!", "Err:502")
_MARKERS = frozenset(MISSING_AMONG_VALUES)
# Among these, "NA" is Namibia or North America. "NO" and "OK" alone are likelier answers.
_CODE = "[A-MP-Z][A-Z]|N[B-NP-Z]|O[A-JL-Z]|EMEA|APAC|LATAM"
_LAB_WORD = re.compile(numbers.LAB_WORDS).fullmatch

NUMBERS = numbers.WITH_POINT
DATES = dates.DAY_FIRST
BOOLEANS = Family("true or false", (NotationRule("boolean", "[Tt]rue|TRUE|[Ff]alse|FALSE"),))
_NUMBER_FAMILIES = tuple(map(numbers.with_lab_results, (NUMBERS, numbers.WITH_COMMA)))
_DATE_FAMILIES = (DATES, dates.MONTH_FIRST, dates.YEAR_FIRST)
FAMILIES = (NUMBERS, numbers.WITH_COMMA, *_DATE_FAMILIES, BOOLEANS)
"""What marks a cell as a value. Times and limits such as <5 do not: they also head columns."""

_FAMILIES_OF_KIND: dict[Kind, tuple[Family, ...]] = {
    "numeric": (*_NUMBER_FAMILIES, times.TIMES),
    "currency": _NUMBER_FAMILIES,
    "date": _DATE_FAMILIES,
    "string": (),
    "categorical": (),
}


def families(kind: Kind | None, from_file: bool) -> tuple[Family, ...]:
    """Every family that a column of this kind may be written in."""
    if kind is not None:
        return _FAMILIES_OF_KIND[kind]
    return (*_NUMBER_FAMILIES, *_DATE_FAMILIES, times.TIMES, *([BOOLEANS] if from_file else []))


def candidates(
    cells: Iterable[str | None], kind: Kind | None = None, from_file: bool = False
) -> tuple[Family, ...]:
    """The families that fit a column's first cells best; none if it is text."""
    return best_families(present(cells), families(kind, from_file), kind is not None)


def best_families(cells: Sequence[str], among: Sequence[Family], asked: bool) -> tuple[Family, ...]:
    """Those of `among` that fit the `present` cells best; none if they are text."""
    if not cells or not among:
        return tuple(among)
    values = Counter(cells)
    words = (text for text in values if is_word(text) and not _LAB_WORD(text))
    if not asked and 2 * sum(values[text] for text in words) > len(cells):
        return ()
    counted: list[TypeCounts] = []
    for family in among:
        if any(not counts.misfits and counts.family.option != family.option for counts in counted):
            break
        counted.append(count_types(family, values))
    best = best_fitting(counted, asked)
    zero_led = any(rule.code and rule != numbers.LONG_INTEGER for rule in best[0].used)
    if not asked and (zero_led or 2 * best[0].misfits > len(cells)):
        return ()
    return tuple(counts.family for counts in best)


def is_word(text: str) -> bool:
    """A quick test for most of the text that fits no rule."""
    return text.isalpha() and text.lower() not in ("true", "false", "inf", "infinity")


def count_types(family: Family, values: Mapping[str, int]) -> TypeCounts:
    """Count the `present` cells that fit each rule, given how often each value occurs."""
    counts, misfits, dependent = dict.fromkeys(family.rules, 0), 0, 0
    for text, count in values.items():
        if (rule := family.rule_for(text)) is None:
            misfits += count
            continue
        counts[rule] += count
        if rule.notation_dependent and re.fullmatch(rule.notation_dependent, text):
            dependent += count
    return TypeCounts(family, counts, misfits, dependent)


def present(cells: Iterable[str | None]) -> list[str]:
    """The cells, trimmed, that would not be missing among numbers or dates."""
    trimmed = (cell.strip(PADDING) for cell in cells if cell is not None)
    return [text for text in trimmed if text not in _MARKERS]


def na_is_a_value(cells: Iterable[str | None]) -> bool:
    """Whether "NA" would be one more code in a column of text that starts with `cells`."""
    values = set(present(cells))
    codes = sum(re.fullmatch(_CODE, value) is not None for value in values)
    return codes > 0 and 2 * codes >= len(values)


def column_form(counts: TypeCounts, asked: bool, mixed: bool) -> Form | None:
    """The form of a column with these counts, or None if it stays text.

    `asked` is for a kind that the user chose, `mixed` for a column that stores real numbers too.
    """
    used, fits = counts.used, counts.fits
    if not asked:
        # One cell in twenty may be a slip, and so may a single cell of a short column.
        allowed = fits if mixed else max(fits // 19, int(fits >= 4))
        if not fits or counts.misfits > allowed or counts.is_weak:
            return None
        codes = [rule for rule in used if rule.code]
        reals = any(rule.form == "number" and not rule.code for rule in used)
        if codes and not (codes == [numbers.LONG_INTEGER] and reals):
            return None
    return widest([rule.form for rule in used or counts.family.rules[:1]])


def widest(forms: Sequence[Form]) -> Form:
    """The one of `forms` that can hold the others."""
    return max(forms, key=("boolean", "integer", "number", "date", "timestamp", "instant").index)
