"""Puts dates with month names in other languages into English, which `dates` has rules for."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache

from fastmapdb.sources.notations.dates import MONTH_NAME, MONTHS
from fastmapdb.sources.notations.rule import Edits

# The first that knows the most of a column's words is taken.
_LANGUAGES = (
    "de fr es pt it nl ru pl tr sv da nb fi cs uk ro hu el id de_AT sk bg hr sl sr sr_Latn ca "
    "et lv lt is ms sq mk be gl eu af sw he ar fa hi ka hy az kk"
)
_WORD = r"[^\s\d.,/:-]+"
_DAY, _YEAR, _GAP = r"\d\d?(er|º|°)?", r"(1[89]|2[01])\d\d", r"[-/., ]+(del? )?"
_SHAPE = re.compile(
    rf"({_WORD}\.?,? (den )?)?{_DAY}{_GAP}{_WORD}{_GAP}({_YEAR}|\d\d)(\D.*)?"
    rf"|{_WORD}{_GAP}({_DAY}{_GAP})?{_YEAR}( \D\.)?"
    rf"|{_YEAR}\.?( m\.)? {_WORD}\.? {_DAY}(\D.*)?"
)
_FILLERS = "de|del|den|г|года|р|року|r|roku|m|d|um|à|às|a|las|alle|om|kl|klo|Uhr"
_ENGLISH = re.compile(
    f"{MONTH_NAME}|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|[ap]m?|t|z"
    "|utc|gmt|[ecmp][sd]t|ces?t"
)
_MOST_WORDS = 100


def may_name_months(cells: Sequence[str]) -> bool:
    """Whether most of the cells are laid out as dates with a word for the month."""
    return 2 * sum(len(c) < 60 and bool(_SHAPE.fullmatch(c)) for c in cells) > len(cells)


def into_english(cells: Iterable[str]) -> Edits:
    """The edits for dates that are worded as in `cells`; none unless a language has the words."""
    words = {word for cell in cells for word in re.findall(_WORD, cell)}
    words = {word for word in words if len(word) > 2 and not re.fullmatch(_FILLERS, word)}
    if len(words) > _MOST_WORDS or all(_ENGLISH.fullmatch(word.lower()) for word in words):
        return ()
    months: dict[str, int] = {}
    most_known = 0
    for language in _LANGUAGES.split():
        month_names, weekdays = _names(language)
        named = {word: month for word in words if (month := _month(word, month_names))}
        known = len(named.keys() | {word for word in words if _folded(word) in weekdays})
        if named and known > most_known:
            months, most_known = named, known
        if most_known == len(words):
            break
    if 2 * most_known <= len(words):
        return ()
    # In a case that no language writes, so that no later edit finds a word inside them.
    english = [name.title().swapcase() for name in MONTHS]
    longest_first = sorted(months, key=lambda word: (-len(word), word))
    return (
        ("^[^0-9]+ ([0-9]{1,2}[^0-9][^0-9][^0-9]+[0-9]{2})", r"\1"),  # Drops the weekday.
        ("([0-9])(er|º|°) ", r"\1 "),
        (f"( ({_FILLERS})[.]?)+( |$)", r"\3"),
        *((word, english[months[word] - 1]) for word in longest_first),
        ("^([0-9]{4})[.]? ([a-zA-Z]{3})[.]? ([0-9]+)[.]?", r"\3 \2 \1"),
    )


def _month(word: str, names: Mapping[str, int]) -> int | None:
    """The month whose name is `word`, or the only one whose name starts with it."""
    folded = _folded(word)
    if folded in names:
        return names[folded]
    starting = {month for name, month in names.items() if name.startswith(folded)}
    return starting.pop() if len(starting) == 1 else None


@cache
def _names(language: str) -> tuple[dict[str, int], Collection[str]]:
    """A language's months by their folded names, and its weekdays."""
    from babel import Locale

    locale = Locale.parse(language)
    forms = [(use, width) for use in ("format", "stand-alone") for width in ("wide", "abbreviated")]
    months = {
        _folded(re.findall(_WORD, name)[-1]): month
        for use, width in forms
        for month, name in locale.months[use][width].items()
        if re.search(_WORD, name)
    }
    if language.startswith("de"):
        months["mrz"] = 3  # As Windows abbreviates it.
    days = (name for use, width in forms for name in locale.days[use][width].values())
    return months, {_folded(word) for name in days for word in re.findall(_WORD, name)}


def _folded(word: str) -> str:
    """`word` without case or accents."""
    letters = unicodedata.normalize("NFKD", word.casefold().replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
