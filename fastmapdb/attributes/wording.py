"""Summaries of linked or grouped rows in words: "12 invoices", "mostly Jazz", "total Sales"."""

from fastmapdb.base.formatting import percent
from fastmapdb.sources.column import Column, Derivation
from fastmapdb.sources.related.words import row_noun, words_of

MOSTLY = 0.5
_ADJECTIVES = {
    "sum": "total",
    "mean": "average",
    "min": "lowest",
    "max": "highest",
    "mode": "usual",
    "distinct": "number of different",
}
_DATE_ADJECTIVES = {"min": "earliest", "max": "latest"}
_NAMING = (["name"], ["title"])  # Such a column stands for its table's row.
# These say nothing without their column's name.
VAGUE_LEVELS = {
    *("yes", "true", "false", "none", "other", "others", "unknown", "missing", "all", "both"),
    *("low", "medium", "high", "small", "large", "big", "short", "long", "normal", "average"),
    *("good", "bad", "fair", "poor", "one", "two", "three", "first", "second", "third"),
}


def summary_of(column: Column) -> str | None:
    """Such as "count" or "share". None for a stored column, and for one that the user has named."""
    derived = column.derived
    if derived is None:
        return None
    parts = derived.link, derived.column, None if derived.summary == "value" else derived.summary
    return derived.summary if column.name.startswith(".".join(filter(None, parts))) else None


def column_title(column: Column) -> str:
    """What to call a column in a sentence. A stored one keeps its name."""
    derived, summary = column.derived, summary_of(column)
    if derived is None or summary is None:
        return column.name
    if summary == "count":
        return f"number of {rows_words(derived)}"
    if summary == "share":
        return f"share of {level_words(derived)}"
    name, is_linked = str(derived.column), derived.link is not None
    if summary == "value" and is_linked:
        return f"{_noun(derived, False)}'s {name}{_aside(derived)}"
    if summary not in _ADJECTIVES:
        return column.name
    adjective = (_DATE_ADJECTIVES if column.type == "date" else {}).get(summary)
    adjective = adjective or _ADJECTIVES[summary]
    if is_linked and words_of(name) in _NAMING and summary in ("mode", "distinct"):
        return f"{adjective} {_noun(derived, summary == 'distinct')}{_aside(derived)}"
    words = name if words_of(name)[0] == adjective else f"{adjective} {name}"
    if not is_linked or _noun(derived, False) in " ".join(words_of(name)):
        return words + _aside(derived)
    return f"{words} of {rows_words(derived)}"


def rows_words(derived: Derivation, plural: bool = True) -> str:
    """What a count counts: "invoices", or "invoices (Recent)" for a link with its own name."""
    return _noun(derived, plural) + _aside(derived)


def counted_rows(derived: Derivation, amount: str) -> str:
    """Such as "1 invoice" or "over 12 invoices"."""
    return f"{amount} {rows_words(derived, amount not in ('1', 'over 1', 'up to 1'))}"


def level_words(derived: Derivation) -> str:
    """What a share is of: "Jazz", "other genres", or "size 3" where the level alone says little."""
    name, level = str(derived.column), derived.level
    is_naming = derived.link is not None and words_of(name) in _NAMING
    if level is None:
        words = f"other {_noun(derived, True) if is_naming else name}"
    elif isinstance(level, bool):
        words = name if level else f"not {name}"
    elif (
        isinstance(level, str)
        and len(level) > 2
        and level[0].isalpha()
        and level.lower() not in VAGUE_LEVELS
    ):
        words = level
    else:
        words = f"{name} {level}"
    return words + _aside(derived)


def share_words(cell: str) -> str:
    """A share that is written as a number, as a percentage. Other words stay as they are."""
    try:
        return percent(float(cell))
    except ValueError:
        return cell


def _noun(derived: Derivation, plural: bool) -> str:
    table, by, column = (derived.table or "row").partition(" by ")
    return row_noun(table, plural) + by + column


def _aside(derived: Derivation) -> str:
    return "" if derived.link == derived.table else f" ({derived.link})"
