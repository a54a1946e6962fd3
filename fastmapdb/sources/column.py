"""A column of a relation, and the types that its values can have."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

ValueType: TypeAlias = Literal["integer", "number", "money", "date", "boolean", "text", "other"]


@dataclass(frozen=True)
class Column:
    """A column, and the type of the values that reading it gives.

    `type` is what the values are, not how they are stored: ISO dates held as text are "date".
    Dates include timestamps; enums, UUIDs and dictionaries are "text"; intervals and times of
    day are "number"; arrays, JSON and blobs are "other", which can be exported but not compared.
    """

    name: str
    type: ValueType
    declared: str = ""  # The source's own name for the type, for people.
    key: bool = False  # A primary or foreign key, or a UUID.
    order: tuple[str, ...] = ()  # The values in their declared order, for an enum.
