"""Each column's default kind, and why a column is left out of the default attributes."""

import re
from collections.abc import Iterable, Mapping
from typing import Protocol

from fastmapdb.attributes.kinds import attribute_kind
from fastmapdb.sources.column import Column
from fastmapdb.spec import Attribute, Kind, replace

CLASS = "the class column"
DECLARED_CLASS = "the class column that the file declares"
ROW_LABEL = "a row label"
EMPTY = "no values"
CONSTANT = "constant"
IDENTIFIER = "an identifier"
COUNTER = "a row counter"
FREE_TEXT = "long free text"

_FEW_LEVELS = 20
_FEW_LEVELS_SHARE = 0.75
_REPEATS = 5
_LONG_TEXT = 60
_LONG_NOTE = 20
_COUNTER_ROWS, _ANY_COUNTER_ROWS = 10, 200
# Weeks, months and seats are numbered too, but there are few of them.
_NUMBERED_THINGS = 60
_LONG_TAIL = 3  # The greatest value is this many times as far from the mean as the least.

_ID_WORDS = {"id", "uuid", "guid", "pk", "rowid", "oid", "ssn", "isbn", "iban"}
_ID_WORDS |= {"zip", "zipcode", "postcode", "postalcode", "plz"}
_CODE_WORDS = {"code", "key", "ref", "reference", "sku", "phone", "fax"}
_CODE_WORDS |= {"number", "no", "nr", "num"}
_NOTE_WORDS = {"comment", "comments", "note", "notes", "remark", "remarks", "memo"}
_PANDAS_INDEX = re.compile(r"__index_level_\d+__|Unnamed: 0(\.\d+)*")
_KEY_WORDS = {"id", "uuid", "guid", "pk", "rowid", "oid", "ssn", "isbn", "iban", "email"}
_KEY_WORDS |= _CODE_WORDS - {"phone", "fax"}
_NAME_WORDS = {"name", "title", "label", "surname", "lastname", "fullname", "username", "filename"}
_PARTS_OF_NAMES = {"first", "given", "middle"}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+")
_DEFAULT_KINDS: dict[str, Kind] = {
    "integer": "numeric",
    "number": "numeric",
    "money": "currency",
    "date": "date",
    "boolean": "categorical",
}


class Evidence(Protocol):
    """The statistics of a column that the selection rules read. `Profile` has them."""

    @property
    def rows(self) -> int: ...
    @property
    def missing(self) -> int: ...
    @property
    def distinct(self) -> int: ...
    @property
    def min(self) -> object: ...
    @property
    def max(self) -> object: ...
    @property
    def mean(self) -> object: ...
    @property
    def mean_length(self) -> float | None: ...


def declared_kind(settings: Attribute) -> Kind | None:
    """The kind that the settings name, or that they imply."""
    if settings.kind is None and (settings.order or settings.levels):
        return "categorical"
    return settings.kind or ("numeric" if settings.period is not None else None)


def reading_kinds(attributes: Mapping[str, Attribute] | None) -> dict[str, Kind]:
    """How a source should parse each attribute that is stored as text, where its kind says."""
    return {
        name: notation
        for name, settings in (attributes or {}).items()
        if (kind := declared_kind(settings)) and (notation := attribute_kind(kind).reads_text_as)
    }


def default_kind(column: Column, evidence: Evidence) -> Kind | None:
    """The kind that suits a column; None for a type without a difference."""
    declared = column.declaration.kind
    if declared and column.type in attribute_kind(declared).value_types:
        return declared
    if column.type != "text":
        return _DEFAULT_KINDS.get(column.type)
    present, distinct = evidence.rows - evidence.missing, evidence.distinct
    few = distinct <= _FEW_LEVELS and distinct <= _FEW_LEVELS_SHARE * present
    return "categorical" if few or distinct * _REPEATS <= present else "string"


def completed(settings: Attribute, column: Column, evidence: Evidence) -> Attribute:
    """`settings` with a kind. If they leave it open, they take the column's other defaults too.

    Those are its order or its period, and for a skewed count or sum the logarithm.
    """
    if kind := declared_kind(settings):
        return replace(settings, kind=kind)
    kind, declaration = default_kind(column, evidence), column.declaration
    order = (
        declaration.levels
        if declaration.ordered and declaration.levels and kind == "categorical"
        else None
    )
    period = declaration.period if kind == "numeric" else None
    if settings.scale == "balanced" and _is_skewed_total(column, evidence):
        settings = replace(settings, transform="log")
    return replace(settings, kind=kind, order=order, period=period)


def declared_class(columns: Iterable[Column]) -> str | None:
    """The first column that its source declares to be a class."""
    return next((column.name for column in columns if column.declaration.is_class), None)


def reason_to_leave_out(column: Column, evidence: Evidence, class_: str | None) -> str | None:
    """Why a column is not among the default attributes; None if it is."""
    if column.name == class_:
        return CLASS
    if column.declaration.is_class:
        return DECLARED_CLASS
    if column.declaration.left_out:
        return column.declaration.left_out
    if column.type == "other":
        return f"its type, {column.declared or 'unknown'}, has no difference"
    if evidence.missing == evidence.rows:
        return EMPTY
    if evidence.min == evidence.max:
        return CONSTANT
    if column.derived and column.derived.is_measure:
        return None
    words = name_words(column)
    if column.type in ("integer", "number", "text") and _is_identifier(column, words, evidence):
        return IDENTIFIER
    if column.type == "integer" and _is_counter(evidence):
        return COUNTER
    if _is_row_label(column, evidence):
        return ROW_LABEL
    if column.type == "text":
        length = evidence.mean_length or 0
        if words[-1] in _NOTE_WORDS and length > _LONG_NOTE:
            return FREE_TEXT
        if length > _LONG_TEXT and default_kind(column, evidence) == "string":
            return FREE_TEXT
    return None


def identifies_rows(column: Column, evidence: Evidence) -> bool:
    """Whether a column of numbers is a key, a code or a row counter."""
    if evidence.missing == evidence.rows or (column.derived and column.derived.is_measure):
        return False
    if column.declaration.left_out or _is_row_label(column, evidence):
        return True
    counts = column.type == "integer" and _is_counter(evidence)
    return counts or (
        column.type != "money" and _is_identifier(column, name_words(column), evidence)
    )


def may_be_key(column: Column) -> bool:
    """Whether a column is declared or named as a key. Its values may still repeat."""
    words = name_words(column)
    named = words[-1] in _KEY_WORDS or words[0] == "id"
    return column.type in ("integer", "number", "text") and (column.key or named)


def holds_names(column: Column) -> bool:
    """Whether a column is called as one that holds the names of people or things."""
    words = name_words(column)
    named = words[-1] in _NAME_WORDS or words[0] == "name"
    return column.type == "text" and named and _PARTS_OF_NAMES.isdisjoint(words)


def default_names(reasons: Mapping[str, str | None]) -> list[str]:
    """The columns with no reason to be left out; failing those, the least unfit ones."""
    for accepted in ((None,), (IDENTIFIER, COUNTER, ROW_LABEL, FREE_TEXT), (CONSTANT, EMPTY)):
        if names := [name for name, why in reasons.items() if why in accepted]:
            return names
    return []


def name_words(column: Column) -> list[str]:
    """The words of a column's name, or of the one whose values it keeps, in lower case."""
    derived = column.derived
    is_value = derived and derived.summary in ("value", "mode", "min", "max")
    name = derived.column if derived and is_value and derived.column else column.name
    return [word.lower() for word in _WORD.findall(name)] or [""]


def _is_skewed_total(column: Column, evidence: Evidence) -> bool:
    """Whether it is a count or a sum with a long tail."""
    if not (column.derived and column.derived.is_total) or evidence.mean is None:
        return False
    low, mean, high = (float(str(figure)) for figure in (evidence.min, evidence.mean, evidence.max))
    return high - low > 1 and high - mean > _LONG_TAIL * (mean - low)


def _is_identifier(column: Column, words: list[str], evidence: Evidence) -> bool:
    named = words[-1] in _ID_WORDS or words[0] == "id" or "".join(words[-2:]) in _ID_WORDS
    if column.type == "number" and not column.key and not _has_whole_ends(evidence):
        return False
    if column.key or named:
        return True
    if words[-1] not in _CODE_WORDS:
        return False
    if column.type == "text" and words[-1] == "code":
        return default_kind(column, evidence) == "string"  # Country codes make a good category.
    present = evidence.rows - evidence.missing
    unique = evidence.distinct == present >= _COUNTER_ROWS
    numeric_code = column.type != "text" and words[-1] in ("code", "ref")
    return numeric_code or unique or evidence.distinct > _NUMBERED_THINGS


def _is_row_label(column: Column, evidence: Evidence) -> bool:
    """Whether it is the index that pandas or R writes without a name."""
    if not (column.declaration.maybe_row_label or _PANDAS_INDEX.fullmatch(column.name)):
        return False
    unique = evidence.distinct == evidence.rows
    return column.type == "integer" or (column.type == "text" and unique)


def _has_whole_ends(evidence: Evidence) -> bool:
    """pandas stores whole numbers with gaps as floats; a measurement is seldom whole."""
    return all(float(str(end)).is_integer() for end in (evidence.min, evidence.max))


def _is_counter(evidence: Evidence) -> bool:
    low, high, rows = int(str(evidence.min)), int(str(evidence.max)), evidence.rows
    enough = _COUNTER_ROWS if low in (0, 1) else _ANY_COUNTER_ROWS
    return rows >= enough and high - low + 1 == rows and evidence.distinct == rows
