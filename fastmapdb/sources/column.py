"""A column of a relation, the types that its values can have, and what a source says of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeAlias

from fastmapdb.spec import Filter

ValueType: TypeAlias = Literal["integer", "number", "money", "date", "boolean", "text", "other"]


@dataclass(frozen=True)
class Declaration:
    """What a source says of a column beyond its type. The default selection honours it.

    An attribute that names its kind takes none of `kind`, `ordered` and `period`.
    """

    kind: str | None = None  # The default kind. Stored text is read as if a user had given it.
    levels: tuple[str, ...] = ()  # A category's values, in the order in which to show them.
    ordered: bool = False  # Whether `levels` holds every value, and they differ by steps.
    period: float | None = None  # One turn of a number that wraps around.
    left_out: str = ""  # Why it is no default attribute, as in "pandas' index".
    maybe_row_label: bool = False  # Left out if it holds whole numbers, or text with no repeat.
    is_class: bool = False
    spellings: tuple[str, ...] = ()  # Its values, if their other spellings were merged into them.


UNDECLARED = Declaration()
TIME_OF_DAY = Declaration(period=86_400.0)  # For seconds since midnight.


def name_declaration(place: int, names: Sequence[str]) -> Declaration:
    """What a header says of a column: pandas and R leave the first name blank for row labels."""
    is_unnamed_first = not any(names[: place + 1]) and any(names)
    return Declaration(maybe_row_label=True) if is_unnamed_first else UNDECLARED


def with_declared_kinds(
    kinds: Mapping[str, str], declarations: Iterable[tuple[str, Declaration]]
) -> dict[str, str]:
    """The `kinds` that a user asks for, and for the other named columns their declared ones."""
    return {
        name: declaration.kind for name, declaration in declarations if declaration.kind
    } | dict(kinds)


class Queryable(Protocol):
    """A column that SQL can test in the user's own database."""

    def condition(self, test: Filter, has_gaps: bool, has_traps: bool) -> str:
        """One of a rule's filters, as text for a WHERE clause.

        It takes care over missing values if the column `has_gaps`, and over NaN, infinities or
        the collation if it `has_traps`.
        """


@dataclass(frozen=True)
class Derivation:
    """Where a column comes from that a link or `per` has made.

    `summary` is "count", "sum", "mean", "min", "max", "mode", "distinct" or "share"; "value" for
    a column that is kept as it is; or "key", "month" or "year" for a key of `per`.
    """

    link: str | None  # The prefix of a `[[related]]` table; None for `per`.
    column: str | None  # The column that is summarised; None for the count.
    summary: str
    level: str | bool | int | float | None = None  # Of a share; None for that of the rest.
    table: str | None = None  # The linked table, whose name the prefix may not be.

    @property
    def is_total(self) -> bool:
        """Whether it is a count or a sum, which is 0 where there are no rows."""
        return self.summary in ("count", "sum")

    @property
    def is_measure(self) -> bool:
        """Whether it is a figure that was computed, and not one of the column's own values."""
        return self.summary in ("count", "sum", "mean", "distinct", "share")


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
    declaration: Declaration = UNDECLARED
    derived: Derivation | None = None  # Set if a link or `per` has made it.
    currency: str = field(default="", compare=False)  # The symbol or code that amounts carry.
    stored_name: str | None = None  # What SQL calls it, if the user has given it another name.
    in_database: Queryable | None = field(default=None, compare=False, repr=False)
