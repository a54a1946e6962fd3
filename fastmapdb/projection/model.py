"""The fitted model, which places any row from that row alone."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self, cast

import msgspec
import numpy as np

from distances.columns import Encoded, Floats
from distances.fastmap import AXES, Axes
from fastmapdb import spec as specs
from fastmapdb.attributes.fitted import FittedAttribute
from fastmapdb.attributes.kinds import attribute_kind
from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators import Annotator
from fastmapdb.projection.distance import Distance, device_explained, overflow_explained
from fastmapdb.projection.garbled_labels import fitted_encoding, garbling_warning
from fastmapdb.projection.layouts import Layout, Placing
from fastmapdb.sources.column import Column
from fastmapdb.sources.interface import Relation, Source
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import Kind, SourceSpec, Spec
from fastmapdb.spec.column_settings import by_column, settings_under
from fastmapdb.spec.sections import DateOrder, DecimalMark
from gpu.choice import Placed

if TYPE_CHECKING:
    from fastmapdb.sources.sql.relation import SqlRelation


class Notations(msgspec.Struct, frozen=True):
    """By column, how the fitted rows wrote their numbers, dates and merged levels."""

    decimal: dict[str, DecimalMark] = {}
    date_order: dict[str, DateOrder] = {}
    spellings: dict[str, tuple[str, ...]] | msgspec.UnsetType = msgspec.UNSET


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel:
    """A picture's distance, axes, layout and annotators. Users get it as `api.model.Model`."""

    distance: Distance
    axes: Axes
    layout: Layout
    notations: Notations = field(default_factory=Notations)
    annotators: Mapping[str, Annotator] = field(default_factory=dict)  # By `ANNOTATORS`' keys.

    @property
    def spec(self) -> Spec:
        return self.distance.spec

    @property
    def attributes(self) -> tuple[FittedAttribute, ...]:
        return self.distance.attributes

    @property
    def added_names(self) -> list[str]:
        """The names of the columns that the annotators add."""
        return [field.name for annotator in self.annotators.values() for field in annotator.fields]

    def columns_read(self, available: Collection[str]) -> list[str]:
        """The columns that placing a row needs, then those of `available` that annotators read."""
        optional = (name for part in self.annotators.values() for name in part.optional_columns)
        present = (name for name in optional if name in available)
        return list(dict.fromkeys([*self.distance.needed, *present]))

    def place(
        self,
        device: str,
        rows: Encoded,
        progress: Progress,
        starts: Floats | None = None,
        rows_in_all: int = 0,
    ) -> Placed:
        """The rows' coordinates. `Placing` describes the arguments."""
        if len(rows) == 0:
            return Placed(np.empty((0, AXES)), "cpu")
        metric = self.distance.metric
        request = Placing(metric, self.axes, rows, device, progress, starts, rows_in_all)
        with overflow_explained(), device_explained():
            return self.layout.place(request)

    def with_notations(self, guesses: Iterable[Guess], columns: Iterable[Column] = ()) -> Self:
        """The model, remembering how the text of the columns that it needs was read."""
        needed = set(self.distance.needed)
        if self.spec.related or self.spec.source.per:  # "Sales.sum" needs "Sales".
            needed |= {name.rpartition(".")[0] for name in needed if "." in name}
        notations: dict[str, Any] = {"decimal": {}, "date_order": {}}
        for guess in guesses:
            if guess.option in notations and guess.column in needed:
                notations[guess.option][guess.column] = guess.value
        for option, chosen in notations.items():
            for name in sorted(needed - set(chosen)):
                if given := self.spec.source.notation(option, name):  # type: ignore[arg-type]
                    chosen[name] = given
        merged = (c for c in columns if c.declaration.spellings and c.name in needed)
        spellings = {column.name: column.declaration.spellings for column in merged}
        return replace(self, notations=Notations(**notations, spellings=spellings or msgspec.UNSET))

    def reading_options(self, options: SourceSpec) -> SourceSpec:
        """`options`, with the fitted rows' notations and column settings where it gives none."""
        options = settings_under(options, self.spec.source)
        if spellings := self.notations.spellings:  # The new rows' commonest may be others.
            merging = by_column(options, "merge_levels") | spellings
            options = specs.replace(options, merge_levels=merging)
        for option in ("decimal", "date_order"):
            fitted, given = getattr(self.notations, option), getattr(options, option) or {}
            if fitted and isinstance(given, dict) and "*" not in given:
                options = specs.replace(options, **{option: fitted | given})
        return options

    def relation_in(self, source: Source, spec: Spec, progress: Progress) -> Relation:
        """The relation that `spec` names, read and summarised as the fitted rows were."""
        kinds: dict[str, Kind] = {
            attribute.name: attribute_kind(attribute.kind).reads_text_as or "categorical"
            for attribute in self.attributes
            if attribute.coding.is_number or attribute.coding.type == "text"
        }
        if any(choices.related or choices.source.per for choices in (spec, self.spec)):
            from fastmapdb.sources.related.new_rows import relation_like  # It loads sqlglot.

            return relation_like(self.spec, source, spec, kinds, progress)
        asked = spec.source.table, spec.source.query, kinds, progress
        relation, kept = source.relation(*asked), (self.axes.pivots, *self.layout.kept_rows)
        if source.options.encoding:
            return relation
        if encoding := fitted_encoding(self.distance, kept, relation, progress):
            relation = source.in_encoding(encoding, progress).relation(*asked)
            cast("SqlRelation", relation).warn_first([garbling_warning(encoding)])
        return relation
