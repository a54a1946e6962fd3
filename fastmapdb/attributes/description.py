"""What a relation holds: each column's kind and statistics, computed where the data is."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from fastmapdb.attributes.selection import (
    completed,
    declared_kind,
    default_kind,
    reading_kinds,
    reason_to_leave_out,
)
from fastmapdb.attributes.suspect_values import doubts_in_relation
from fastmapdb.base.progress import Progress, silent
from fastmapdb.base.strict_json import plain
from fastmapdb.sources.column import Column
from fastmapdb.sources.interface import Relation, Source
from fastmapdb.sources.names import check_column_settings
from fastmapdb.sources.rows import Guess, Profile
from fastmapdb.spec import Attribute, Kind, Spec

NOT_CHOSEN = "not among the spec's attributes"


@dataclass(frozen=True)
class DescribedColumn:
    """A column with its kind (None if unusable), and the reason if it is not an attribute."""

    column: Column
    profile: Profile
    kind: Kind | None
    left_out: str | None

    @property
    def name(self) -> str:
        return self.column.name

    def completed(self, settings: Attribute) -> Attribute:
        """`settings`, with the defaults of this column if they leave the kind open."""
        return completed(settings, self.column, self.profile)

    def to_json(self) -> dict[str, Any]:
        profile = self.profile
        return {
            "name": self.name,
            "kind": self.kind or "unusable",
            "missing": profile.missing,
            "distinct": profile.distinct,
            "min": plain(profile.min),
            "max": plain(profile.max),
            "mean": plain(profile.mean),
            "left_out": self.left_out,
        }


@dataclass(frozen=True)
class Description:
    """A relation's columns, over the rows that pass the filters."""

    name: str
    rows: int
    columns: tuple[DescribedColumn, ...]
    warnings: tuple[str, ...]
    guesses: tuple[Guess, ...] = ()
    doubts: tuple[str, ...] = ()  # Those of the warnings that took the statistics to find.

    @cached_property
    def by_name(self) -> dict[str, DescribedColumn]:
        return {column.name: column for column in self.columns}

    def to_json(self) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "warnings": list(self.warnings),
            "columns": [column.to_json() for column in self.columns],
            "guesses": [asdict(guess) for guess in self.guesses],
        }


def relation_of(source: Source, spec: Spec, progress: Progress = silent) -> Relation:
    """The relation that `spec` names, with its text read as the attributes need it."""
    kinds = reading_kinds(spec.attributes)
    if spec.related or spec.source.per:
        from fastmapdb.sources.related.deriving import derived_relation  # It loads sqlglot.

        relation = derived_relation(source, spec, kinds, progress)
    else:
        relation = source.relation(spec.source.table, spec.source.query, kinds, progress)
    origins = (column.derived for column in relation.columns if column.derived)
    summarised = (f"{origin.link}.{origin.column}" for origin in origins if origin.column)
    names = [*(column.name for column in relation.columns), *summarised]
    if not spec.source.per:  # Its summaries may leave out a column that has a setting.
        check_column_settings(spec.source, names, relation.name)
    return relation


def describe(source: Source, spec: Spec, progress: Progress = silent) -> Description:
    """Describe the relation that `spec` names."""
    return describe_relation(relation_of(source, spec, progress), spec, progress)


def describe_relation(
    relation: Relation, spec: Spec, progress: Progress = silent, only: list[str] | None = None
) -> Description:
    """Describe `relation`, or `only` some columns, under the filters and attributes of `spec`."""
    profiles = {} if only == [] else relation.profile(only, spec.filters, progress)
    columns = []
    for column in (column for column in relation.columns if column.name in profiles):
        profile = profiles[column.name]
        settings = (spec.attributes or {}).get(column.name, Attribute())
        kind = declared_kind(settings) or default_kind(column, profile)
        reason = reason_to_leave_out(column, profile, spec.class_)
        if spec.attributes is not None:
            reason = None if column.name in spec.attributes else reason or NOT_CHOSEN
        columns.append(DescribedColumn(column, profile, kind, reason))
    rows = columns[0].profile.rows if columns else relation.count(spec.filters, progress)
    kinds = {column.name: column.kind for column in columns} if only is None else {}
    doubts = tuple(doubts_in_relation(relation, profiles, kinds, spec.filters, progress))
    warnings = (*relation.warnings, *doubts)
    return Description(relation.name, rows, tuple(columns), warnings, relation.guesses, doubts)
