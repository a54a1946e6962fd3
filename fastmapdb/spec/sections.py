"""The tables inside a spec: source, attributes, filters and view."""

import datetime
import math
from typing import Any, Literal, TypeAlias, get_args

from msgspec import Struct, to_builtins

from fastmapdb.base.errors import SpecError
from fastmapdb.base.limits import MOST_GROUPS, check_matrix_levels
from fastmapdb.base.passwords import without_password

DecimalMark: TypeAlias = Literal[".", ","]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
Kind: TypeAlias = str  # A name in `ATTRIBUTE_KINDS`.
Operator: TypeAlias = Literal[
    "=", "!=", "<", "<=", ">", ">=", "between", "in", "not-in", "contains", "is-null", "not-null"
]
ScaleName: TypeAlias = Literal["balanced", "span", "none", "std", "iqr"]
Level: TypeAlias = str | bool | int | float
Scalar: TypeAlias = str | bool | int | float | datetime.date | datetime.time

OPERATORS: tuple[Operator, ...] = get_args(Operator)
TRUTH_WORDS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1"), 1),
    **dict.fromkeys(("false", "f", "no", "n", "0"), 0),
}
"""How a filter on a column of booleans may write its value."""


class SpecTable(Struct, frozen=True, omit_defaults=True, repr_omit_defaults=True):
    """A table of the spec. Only what differs from the defaults is saved."""


class SourceSpec(SpecTable, frozen=True):
    """Where the rows come from, and how to read them where the guess is wrong."""

    url: str | None = None
    """A [path](#paths), a database's URL, or `demo`. A password is never saved."""
    table: str | None = None
    """The table, view or sheet, as `fastmapdb tables` prints it."""
    query: str | None = None
    """A SELECT to read in place of a table."""
    header: bool | None = None
    """Whether a file's first row holds the names."""
    encoding: str | None = None
    """Any of Python's encodings. A byte that does not fit it is an error."""
    delimiter: str | None = None
    """One character, `tab`, `space` (any run), `spaces` (two or more), `fixed` or `fixed:8,12`."""
    skip: int | None = None
    """The rows above the header, blank ones included, after any `sep=` line."""
    header_rows: int | None = None
    """The rows that the names take up; 0 for none."""
    footer: int | None = None
    """The rows to leave out at the foot, not counting blank ones."""
    decimal: DecimalMark | dict[str, DecimalMark] | None = None
    """The decimal mark: for every column, or by column as in `{ Price = ",", "*" = "." }`."""
    date_order: DateOrder | dict[str, DateOrder] | None = None
    """The order of day, month and year: for every column, or by column as for `decimal`."""
    rename: dict[str, str] | None = None
    """Columns' display names, as in `{ column_1 = "Age" }`. All other keys use the new names."""
    missing: tuple[Level, ...] | dict[str, tuple[Level, ...]] | None = None
    """More markers of a missing value: `[-999]` for every column, or `{ solar = [-999, "x"] }`."""
    merge_levels: bool | dict[str, bool | tuple[str, ...]] | None = None
    """Merge values that differ only in case, spaces or a final dot into the commonest: `true`, or
    by column as in `{ region = true }`. A list in place of `true` gives the spellings to keep."""

    def markers(self, column: str) -> tuple[str, ...]:
        """The missing markers that the user gave for a column, as text."""
        given = self.missing or ()
        if isinstance(given, dict):
            given = (*given.get("*", ()), *given.get(column, ()))
        return tuple(dict.fromkeys(str(marker).strip() for marker in given))

    def kept_spellings(self, column: str) -> tuple[str, ...] | None:
        """The spellings that a column's levels are to keep; None if they are not to be merged."""
        given = self.merge_levels
        asked = given.get(column, given.get("*")) if isinstance(given, dict) else given
        return asked if isinstance(asked, tuple) else () if asked else None

    per: tuple[str, ...] = ()
    """Make [one row for each value](related.md#one-row-per-key) of these columns."""
    summaries: tuple[str, ...] | None = None
    """With `per`, the summaries to make, such as `"Sales.sum"`. By default, a few good ones."""
    constants: tuple[str, ...] | None = None
    """With `per`, the columns to keep as they are. By default, all that a key holds constant."""
    levels: dict[str, tuple[Level, ...]] | None = None
    """With `per`, by column, the values that get a share. By default, the commonest."""
    comment: str | None = None
    """What the lines to leave out start with, such as `#`; or `none`."""
    escape: Literal["backslash", "none"] | None = None
    """Whether a backslash makes text of the quote, delimiter or line break after it."""
    totals: Literal["keep", "drop"] | None = None
    """What to do with rows that add up others. `drop` leaves out the doubtful ones too."""
    stacked: Literal["split", "join"] | None = None
    """Whether a header below a blank row starts another table."""

    def changes_cells(self, column: str) -> bool:
        """Whether a column has missing markers, or levels to merge."""
        return bool(self.markers(column)) or self.kept_spellings(column) is not None

    def notation(self, option: Literal["decimal", "date_order"], column: str) -> str | None:
        """The notation that the user gave for a column, if any."""
        given: str | dict[str, str] | None = getattr(self, option)
        return given.get(column, given.get("*")) if isinstance(given, dict) else given

    def __post_init__(self) -> None:
        if self.table is not None and self.query is not None:
            raise SpecError("Give a table or a query, not both.")
        if not all(name.strip() for name in (self.rename or {}).values()):
            raise SpecError("a column's name cannot be blank.")
        if not self.per and (self.summaries, self.constants, self.levels) != (None, None, None):
            raise SpecError("summaries, constants and levels need per, the columns to group by.")
        if self.comment is not None and (not self.comment.strip() or "\n" in self.comment):
            raise SpecError('comment must be a mark such as "#", or "none".')

    def __repr__(self) -> str:
        shown = {**to_builtins(self), "url": self.url and without_password(self.url)}
        given = (f"{key}={value!r}" for key, value in shown.items() if value is not None)
        return f"SourceSpec({', '.join(given)})"


class Attribute(SpecTable, frozen=True):
    """How one column takes part in the distance. None leaves a choice to the default."""

    kind: Kind | None = None
    """How two values differ. By default it follows from the column."""
    weight: float = 1.0
    """How much the attribute counts: 0 or more."""
    scale: ScaleName | float = "balanced"
    """What a difference is divided by."""
    modifier: Literal["linear", "log", "exp"] = "linear"
    """How the scaled difference grows."""
    transform: Literal["none", "log"] = "none"
    """What is done to a number or an amount before anything else."""
    period: float | None = None
    """One turn of a number that wraps around, such as 24 for hours."""
    missing: Literal["mean", "halfway", "drop"] | None = None
    """The rule for gaps. By default `"mean"` for plain numbers and dates, else `"halfway"`."""
    order: tuple[Level, ...] | None = None
    """A category's values, in order."""
    levels: tuple[Level, ...] | None = None
    """The values that name the rows and columns of `matrix`."""
    matrix: tuple[tuple[float, ...], ...] | None = None
    """The difference between each two `levels`, row by row. It must be a metric."""

    def __post_init__(self) -> None:
        if not 0 <= self.weight < math.inf:
            raise SpecError(f"weight must be a finite number, 0 or more, not {self.weight:g}.")
        if not isinstance(self.scale, str) and not 0 < self.scale < math.inf:
            raise SpecError(f"scale must be a name or a positive number, not {self.scale:g}.")
        if self.period is not None and not 0 < self.period < math.inf:
            raise SpecError(f"period must be a positive number, not {self.period:g}.")
        if self.order is not None and (self.levels is not None or self.matrix is not None):
            raise SpecError("give an order, or levels with a matrix, not both.")
        if self.matrix is not None and self.levels is None:
            raise SpecError("a matrix needs levels that name its rows.")
        if self.matrix is not None:
            check_matrix_levels(max(len(self.matrix), len(self.levels or ())))
        if self.order == () or self.levels == ():
            raise SpecError("an order or a list of levels cannot be empty.")


class Filter(SpecTable, frozen=True):
    """A condition that every row must meet.

    `value` is a `Scalar`, or a tuple of them for `between`, `in` and `not-in`. Text is read as
    the column's type, so "18" and 18 mean the same for a column of numbers.
    """

    column: str
    """The column to test."""
    op: Operator
    """The test."""
    value: Any = None
    """A list of two for `between`, a list for `in` and `not-in`, and none for the null tests."""

    def __post_init__(self) -> None:
        if self.op in ("is-null", "not-null"):
            return
        many = isinstance(self.value, list | tuple)
        if self.value is None or not all(isinstance(value, Scalar) for value in self.values):
            raise SpecError(f'the filter "{self.column} {self.op}" needs a value.')
        if self.op == "between" and len(self.values) != 2:
            raise SpecError(f'"{self.column} between" needs two values: the low and the high.')
        if many and self.op not in ("between", "in", "not-in"):
            raise SpecError(f'"{self.column} {self.op}" takes one value, not a list.')

    @property
    def values(self) -> tuple[Scalar, ...]:
        """The values as a tuple, however many the operator takes."""
        if self.op in ("is-null", "not-null"):
            return ()
        return tuple(self.value) if isinstance(self.value, list | tuple) else (self.value,)

    def __str__(self) -> str:
        between = " and " if self.op == "between" else ", "
        return f"{self.column} {self.op} {between.join(map(str, self.values))}".rstrip()


class Related(SpecTable, frozen=True):
    """A related table that gives the rows more columns."""

    table: str
    """The related table, or the name of a link where two lead to one table."""
    via: tuple[str, ...] = ()
    """The tables on the way to it. Not needed where there is one shortest path."""
    on: dict[str, str] | None = None
    """The last link, stated by hand as ours = theirs: `{ Id = "CustomerId" }`."""
    name: str | None = None
    """What the names of its columns start with. By default, `table`."""
    summaries: tuple[str, ...] | None = None
    """Such as `"count"` or `"Total.sum"`; for a link to one row, its columns. By default, a few."""
    levels: dict[str, tuple[Level, ...]] | None = None
    """By column, the values that get a share. By default, the commonest."""
    filters: tuple[Filter, ...] = ()
    """Conditions that the linked rows must meet, as in `[[filters]]`."""
    weight: float = 1.0
    """How much the link counts. Its attributes share this."""

    def __post_init__(self) -> None:
        if not 0 <= self.weight < math.inf:
            raise SpecError(f"weight must be a finite number, 0 or more, not {self.weight:g}.")
        if self.on == {}:
            raise SpecError('on needs a pair of columns, such as { Id = "CustomerId" }.')
        if self.summaries == ():
            raise SpecError("summaries cannot be empty. Leave it out for the default ones.")
        if not self.table or self.name == "":
            raise SpecError("a table or a name cannot be blank.")

    @property
    def prefix(self) -> str:
        return self.name or self.table


class GroupEdit(SpecTable, frozen=True):
    """One change to the groups, which are numbered from 1 for the largest, anew after each."""

    split: int | None = None
    """The group to cut in two."""
    merge: tuple[int, ...] = ()
    """The groups to join."""

    def __post_init__(self) -> None:
        if (self.split is None) == (not self.merge):
            raise SpecError("give either split or merge.")
        if self.split is None and len(set(self.merge)) < 2:
            raise SpecError("merge needs two or more different groups.")
        if min(self.merge if self.split is None else (self.split,)) < 1:
            raise SpecError("groups are numbered from 1.")

    def __str__(self) -> str:
        if self.split is not None:
            return f"split group {self.split}"
        return f"merge groups {' and '.join(map(str, self.merge))}"


class GroupsSpec(SpecTable, frozen=True):
    """How the rows are divided into groups."""

    count: Literal["auto"] | int = "auto"
    """How many groups to make, before any edits."""
    edits: tuple[GroupEdit, ...] = ()
    """Splits and merges, in order, such as `[{ split = 1 }, { merge = [2, 4] }]`."""
    names: dict[int, str] = {}
    """Your names for some groups, by their numbers after the edits: `{ 2 = "Young savers" }`."""

    def __post_init__(self) -> None:
        if self.count != "auto" and not 1 <= self.count <= MOST_GROUPS:
            raise SpecError(
                f'the count of groups must be "auto" or 1 to {MOST_GROUPS:,}, not {self.count}.'
            )
        if min(self.names, default=1) < 1:
            raise SpecError("groups are numbered from 1.")
        if not all(name.strip() for name in self.names.values()):
            raise SpecError("a group's name cannot be blank.")
        if len(set(self.names.values())) < len(self.names):
            raise SpecError("two groups cannot have the same name.")


class Viewpoint(SpecTable, frozen=True):
    """Where the window's camera stands. Lengths are in radii of the first view."""

    yaw: float = 332.0
    """Degrees around the vertical axis."""
    pitch: float = 20.0
    """Degrees above the level, from -90 to 90."""
    zoom: float = 1.0
    """How many times larger than in the first view."""
    pan: tuple[float, ...] = (0.0, 0.0, 0.0)
    """The x, y and z from the first view's middle to this one's."""
    depth: float = 1.0
    """How much perspective there is, from 0 to 1."""

    def __post_init__(self) -> None:
        if len(self.pan) != 3 or not all(map(math.isfinite, (self.yaw, *self.pan))):
            raise SpecError("yaw must be a finite number, and pan a list of three.")
        if not (abs(self.pitch) <= 90 and 0 <= self.depth <= 1 and 0 < self.zoom < math.inf):
            raise SpecError("pitch must be -90 to 90, depth 0 to 1, and zoom a positive number.")


class View(SpecTable, frozen=True):
    """How the points are drawn. None picks a value that suits the number of rows."""

    point_size: float | None = None
    """In pixels, up to 64."""
    opacity: float | None = None
    """Above 0, and up to 1."""
    pivot_rings: bool = False
    """Ring each axis's pivots in the window, if the layout is `"fastmap"`."""
    colour: str | None = None
    """The column that colours the points in place of the class, or `""` for none."""
    group_names: bool = True
    """Float the groups' names over the picture, if the spec has `[groups]`."""
    outlier_rings: bool = True
    """Ring the rows that stand out, if the spec has `scores`."""
    camera: Viewpoint | None = None
    """The window's [camera](#viewcamera), if it has left the first view."""

    def __post_init__(self) -> None:
        if self.point_size is not None and not 0 < self.point_size <= 64:
            raise SpecError(f"point_size must be above 0 and at most 64, not {self.point_size:g}.")
        if self.opacity is not None and not 0 < self.opacity <= 1:
            raise SpecError(f"opacity must be above 0 and at most 1, not {self.opacity:g}.")
