"""Reading the rows that a spec asks for, once, so that they can be fitted again and again."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from distances.columns import Encoded, Indices
from fastmapdb.base.errors import DataError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import ChosenAttributes
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.model import FittedModel
from fastmapdb.projection.row_names import label_candidates
from fastmapdb.sources.column import Column
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.names import pick_columns
from fastmapdb.sources.rows import Guess, Sample
from fastmapdb.spec import Filter, Spec
from fastmapdb.spec.marks import Mark

MarkCounts: TypeAlias = dict[Mark, tuple[int, int]]
"""Beside a sample: each mark's rows in the whole relation, and how many of its rows are gone."""


@dataclass(frozen=True, eq=False)
class TopUp:
    """The rows that were added to a random sample so that it keeps the rare classes of `class_`.

    Each class has at least `rows` rows, or all that there are. `added` holds the positions of the
    rows that chance alone had not drawn, and is never empty.
    """

    class_: str
    rows: int
    added: Indices

    @property
    def note(self) -> str:
        """The warning that goes with such a sample."""
        return (
            f'Rare classes of "{self.class_}" keep up to {self.rows:,} rows each, '
            "which is more than their share."
        )


@dataclass(frozen=True, eq=False)
class LabelledRows:
    """Rows that have the class to predict, read beside a sample. `complete` if they are all."""

    frame: Frame
    complete: bool


@dataclass(frozen=True, eq=False)
class SurveyedChoices:
    """The attributes, pivots and model that scans of a large relation chose, for `spec` only."""

    spec: Spec
    choice: ChosenAttributes
    pivots: Encoded | None
    model: FittedModel | None = None
    unlike_loaded: tuple[str, ...] = ()

    def suits(self, spec: Spec) -> bool:
        def key(spec: Spec) -> object:
            return spec.p, spec.pivots, spec.seed, spec.attributes and list(spec.attributes.items())

        return key(spec) == key(self.spec)


@dataclass(frozen=True, eq=False)
class Dataset:
    """The rows to show, and the rows that scales and pivots come from.

    The two are one frame unless the rows to show are a sample. `total` counts the rows that pass
    the filters, and `dropped` those among them that a `drop` rule left unread.
    """

    name: str
    shown: Frame
    fitting: Frame
    total: int
    dropped: int
    warnings: tuple[str, ...]
    guesses: tuple[Guess, ...] = ()
    top_up: TopUp | None = None
    survey: SurveyedChoices | None = None
    labelled: LabelledRows | None = None
    mark_counts: MarkCounts | None = None

    def surveyed_choices(self, spec: Spec) -> tuple[ChosenAttributes | None, Encoded | None]:
        """The attributes and the pivots, where a survey has found them for `spec`."""
        survey = self.survey
        return (survey.choice, survey.pivots) if survey and survey.suits(spec) else (None, None)


def load(
    relation: Relation,
    spec: Spec,
    keep: Collection[str] | None = None,
    progress: Progress = silent,
    fitting: bool = True,
) -> Dataset:
    """Read the attributes, the class, the label and the columns of `keep` (None: every column).

    With `fitting`, the attributes of every row are read, even where `spec` asks for a sample.
    Where those are too many, use `execution.streaming.survey.survey` instead.
    """
    columns, compared, shown_names = columns_for(relation, spec, keep)

    def read(names: list[str], filters: tuple[Filter, ...], size: int | None) -> Frame:
        sample = None if size is None else Sample(size, spec.seed)
        rows = relation.read(names, filters, sample, progress)
        return Frame(relation.numbered(rows, filters, progress), columns)

    total = None if spec.sample is None else relation.count(spec.filters, progress)
    if spec.sample is None or total is None or total <= spec.sample:
        frame = read(shown_names, spec.filters, None)
        require_rows(len(frame), relation, spec)
        return Dataset(
            relation.name, frame, frame, len(frame), 0, relation.warnings, relation.guesses
        )

    filters = complete_filters(spec)
    complete = total if filters == spec.filters else relation.count(filters, progress)
    shown = fitting_frame = read(shown_names, filters, spec.sample)
    if fitting and len(shown) < complete:
        every_row = relation.read(in_table_order(columns, compared), filters, None, progress)
        fitting_frame = Frame(every_row, columns)
    warnings = (*relation.warnings, sample_note(len(shown), complete, spec))
    return Dataset(
        relation.name, shown, fitting_frame, total, total - complete, warnings, relation.guesses
    )


def columns_for(
    relation: Relation, spec: Spec, keep: Collection[str] | None
) -> tuple[dict[str, Column], list[str], list[str]]:
    """All the columns by name, those that may be attributes, and those to read for showing."""
    usable = [column.name for column in relation.columns if column.type != "other"]
    compared = usable if spec.attributes is None else list(spec.attributes)
    named = [*compared, *([] if spec.class_ is None else [spec.class_]), *(keep or ())]
    named += [name for name in usable if name == spec.view.colour]
    named += label_candidates(relation.columns, spec.label)
    columns = require_columns(relation, named)
    return columns, compared, in_table_order(columns, columns if keep is None else named)


def in_table_order(columns: Iterable[str], names: Iterable[str]) -> list[str]:
    """Those of `columns` that are among `names`."""
    wanted = set(names)
    return [name for name in columns if name in wanted]


def complete_filters(spec: Spec) -> tuple[Filter, ...]:
    """The spec's filters and its `drop` rules, so that a sample still has its full size."""
    attributes = spec.attributes or {}
    dropping = (name for name in attributes if attributes[name].missing == "drop")
    return spec.filters + tuple(Filter(name, "not-null") for name in dropping)


def sample_note(size: int, total: int, spec: Spec) -> str:
    """The warning shown when the user asked for a sample."""
    return f"The rows are a random sample of {size:,} out of {total:,} (seed {spec.seed})."


def require_columns(relation: Relation, names: Iterable[str]) -> dict[str, Column]:
    """All the relation's columns by name. Raises if one of `names` is not among them."""
    columns = {column.name: column for column in relation.columns}
    pick_columns(columns, list(names), relation.name)
    return columns


def require_rows(count: int, relation: Relation, spec: Spec) -> None:
    if count == 0 and spec.filters:
        filters = " and ".join(map(str, spec.filters))
        raise DataError(f'No row of "{relation.name}" passes the filters: {filters}.')
    if count == 0:
        raise DataError(f'"{relation.name}" has no rows.')
