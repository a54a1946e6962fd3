"""The few summaries that are made unasked: how many, how much, how recently, and of what."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import pyarrow as pa

from fastmapdb.sources.column import Column
from fastmapdb.sources.related.summaries import COUNT, Summary
from fastmapdb.sources.related.words import is_key_name, words_of

_MOST_CATEGORIES = 30  # A column with more values than this makes no telling mix.
_MOST_LOOKED_UP = 60  # Nor do the names of a table with more rows.
_MOST_AMOUNTS = 2
_AMOUNTS = ("total", "amount", "sales", "revenue", "spend", "paid", "value", "profit", "cost")
_RATES = {"price", "rate", "ratio", "percent", "pct", "discount", "age", "score", "rating", "delay"}
_CALENDAR = {"year", "month", "day", "hour", "minute", "week", "quarter", "time"}
_PLACES = {"zip", "postcode", "postal", "lat", "latitude", "lon", "lng", "longitude", "phone"}
_CATEGORIES = ("category", "genre", "type", "kind", "class", "department", "product", "channel")
_NAMES = ("name", "title")
_NO_EVENTS = {"update", "updated", "modified", "loaded", "birth", "born", "dob"}
_PERSONAL = {"first", "last", "surname", "address", "street", "email", "fax", *_PLACES}


def default_summaries(
    columns: Sequence[Column], sample: pa.Table, keys: Collection[str], looked_up: bool = False
) -> list[Summary]:
    """The summaries of many rows, of which `sample` is some. `keys` say whose rows they are.

    `looked_up` says that the rows are reached through others, as a purchase's product is.
    """
    usable = [c for c in columns if c.name not in keys and c.name in sample.column_names]
    numbers = sorted(filter(_is_quantity, usable), key=lambda c: _rank(c, _AMOUNTS))
    amounts = [
        Summary(c.name, "mean" if looked_up or _RATES & set(words_of(c.name)) else "sum")
        for c in numbers[:_MOST_AMOUNTS]
    ]
    dates = [c for c in usable if c.type == "date" and not _NO_EVENTS & set(words_of(c.name))]
    latest = [Summary(column.name, "max") for column in dates[:1]]
    categories = [c for c in usable if _is_telling(c, sample, keys, looked_up)]
    categories.sort(key=lambda c: (_rank(c, _CATEGORIES), words_of(c.name)[0] == "sub"))
    mix = [Summary(column.name, "share") for column in categories[:1]]
    if looked_up and (amounts or mix):
        return [*amounts, *mix]
    names = [c.name for c in usable if c.type == "text" and words_of(c.name)[-1] in _NAMES]
    if looked_up and names:
        return [Summary(names[0], "distinct"), Summary(names[0], "share")]
    return [COUNT, *amounts, *latest, *mix]


def default_values(columns: Sequence[Column], keys: Collection[str]) -> list[Summary]:
    """The columns that one linked row gives: all but its key."""
    usable = (c for c in columns if c.type != "other" and c.name not in keys)
    return [Summary(column.name, "value") for column in usable] or [COUNT]


def _rank(column: Column, telling_words: Sequence[str]) -> tuple[int, bool, bool]:
    """Lowest for a name with an early one of the words, then for money, then for fractions."""
    words = words_of(column.name)
    places = (place for place, word in enumerate(telling_words) if word in words)
    return min(places, default=len(telling_words)), column.type != "money", column.type != "number"


def _is_quantity(column: Column) -> bool:
    if column.type not in ("integer", "number") or column.key:
        return column.type == "money"
    words = set(words_of(column.name))
    is_calendar = column.type == "integer" and words & _CALENDAR
    return not (is_key_name(column.name) or is_calendar or words & _PLACES)


def _is_telling(column: Column, sample: pa.Table, keys: Collection[str], looked_up: bool) -> bool:
    """Whether a column has few values, which differ among the rows of one key."""
    if column.type not in ("text", "boolean") or _PERSONAL & set(words_of(column.name)):
        return False
    if 2 * sample[column.name].null_count > len(sample):
        return False
    values = sample[column.name].to_pylist()
    distinct = len(set(values) - {None})
    if looked_up:
        return 2 <= distinct <= _MOST_LOOKED_UP and not is_key_name(column.name)
    if not 2 <= distinct <= min(_MOST_CATEGORIES, len(values) - 1):
        return False
    owners = [sample[key].to_pylist() for key in keys if key in sample.column_names]
    by_owner = defaultdict(list)
    for value, *owner in zip(values, *owners, strict=True):
        by_owner[tuple(owner)].append(value)
    repeated = [cells for cells in by_owner.values() if len(cells) > 1]
    return not repeated or any(len(set(cells)) > 1 for cells in repeated)
