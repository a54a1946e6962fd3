"""One link of a relation: the tables on its path, and the summaries that it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from fastmapdb import spec as specs
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.related.composing import Composer, Key, share_levels
from fastmapdb.sources.related.defaults import default_summaries, default_values
from fastmapdb.sources.related.joining import (
    Hop,
    is_unique,
    joined_rows,
    matching_keys,
    unmatched_warning,
)
from fastmapdb.sources.related.paths import LinkPath, related_along
from fastmapdb.sources.related.per import keys_of
from fastmapdb.sources.related.relation import DerivedRelation
from fastmapdb.sources.related.summaries import (
    KeyedRows,
    Summary,
    mentioned_summaries,
    named_summaries,
    possible_summaries,
)
from fastmapdb.sources.related.tables import SAMPLE_ROWS, SourceTables
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import Kind, Related
from fastmapdb.spec.sections import Level

_COMPUTED = ("distinct", "month", "year")


class LinkedTable:
    """The table at the end of `path`, as `base` sees it, whose `keys` lead there.

    `kinds` says how text is read, by the names of the columns that the link gives. The
    summaries that are `mentioned` by such names join the default ones.
    """

    def __init__(
        self,
        tables: SourceTables,
        base: Relation,
        path: LinkPath,
        related: Related,
        kinds: Mapping[str, Kind] | None = None,
        mentioned: Sequence[str] = (),
    ) -> None:
        self._tables, self._path = tables, path
        self._related = related_along(path, related)
        self.prefix = self._related.prefix
        start = f"{self.prefix}."
        self._mentioned = [name.removeprefix(start) for name in mentioned if name.startswith(start)]
        self.relation = tables.open(path[-1].table, summarised_kinds(kinds or {}, start), start)
        first = base.table if isinstance(base, DerivedRelation) else base
        self._relations = [first, *(tables.open(step.table) for step in path[:-1]), self.relation]
        self._sides = [
            matching_keys(left, step.ours, right, step.theirs)
            for left, step, right in zip(self._relations, path, self._relations[1:], strict=False)
        ]
        onward = [*(ours for ours, _ in self._sides[1:]), []]
        self._hops = [
            Hop(relation, theirs, ours)
            for relation, (_, theirs), ours in zip(
                self._relations[1:], self._sides, onward, strict=True
            )
        ]
        self._hops[-1] = replace(self._hops[-1], filters=related.filters)
        self.keys: Sequence[Key] = self._sides[0][0]
        self._through_flat = False
        if isinstance(base, DerivedRelation):
            per, constants = base.grouping.per, base.grouping.constants or ()
            if not {key.column for key in self.keys} <= {*per, *constants}:
                # Each flat row has links of its own.
                self._hops.insert(0, Hop(first, keys_of(first, per), self.keys, base.applied))
                self.keys, self._through_flat = keys_of(base, per), True

    @cached_property
    def to_one(self) -> bool:
        """Whether each row has at most one row there."""
        return not self._through_flat and all(map(self._leads_to_one, range(len(self._path))))

    @cached_property
    def is_looked_up(self) -> bool:
        """Whether a last step to one row follows steps to many, as from purchases to products."""
        return not self.to_one and len(self._hops) > 1 and self._leads_to_one(len(self._path) - 1)

    def _leads_to_one(self, place: int) -> bool:
        step, hop = self._path[place], self._hops[place + self._through_flat]
        if step.to_many and (step.link.declared or place < len(self._path) - 1):
            return False
        if step.link.enforced:
            return True
        sample = self._tables.sample(hop.relation)
        if not hop.filters:  # The first rows may settle it without a scan.
            cells = zip(*(sample[name].to_pylist() for name in step.theirs), strict=True)
            keys = [key for key in cells if None not in key]
            if len(set(keys)) < len(keys) or len(sample) < SAMPLE_ROWS:
                return len(set(keys)) == len(keys)
        return is_unique(hop, self._tables.progress)

    @cached_property
    def defaults(self) -> list[Summary]:
        columns, keys = self.relation.columns, self._path[-1].theirs
        if self.to_one:
            return default_values(columns, keys)
        sample = self._tables.sample(self.relation)
        return default_summaries(columns, sample, keys, self.is_looked_up)

    @cached_property
    def summaries(self) -> list[Summary]:
        if (names := self._related.summaries) is None:
            possible = possible_summaries(self.relation.columns, self.to_one)
            more = mentioned_summaries(self._mentioned, possible)
            return list(dict.fromkeys([*self.defaults, *more]))
        columns = self.relation.columns
        to_one = any(column.name in names for column in columns) and self.to_one
        return named_summaries(names, columns, to_one, self.relation.name)

    @cached_property
    def levels(self) -> dict[str, tuple[Level, ...]]:
        def rows_of(column: str) -> tuple[Composer, KeyedRows]:
            composer = Composer(self.relation)
            return composer, self.rows(composer, [column])

        return share_levels(self.summaries, self._related.levels, rows_of, self._tables.progress)

    @property
    def resolved(self) -> Related:
        """The `[[related]]` table that gives these same columns from any rows."""
        names = tuple(map(str, self.summaries))
        return specs.replace(self._related, summaries=names, levels=self.levels or None)

    @property
    def guesses(self) -> list[Guess]:
        """How the summarised columns are read, under their names with the prefix."""
        used = {summary.column for summary in self.summaries}
        guesses = (guess for guess in self.relation.guesses if guess.column in used - {None})
        return [replace(guess, column=f"{self.prefix}.{guess.column}") for guess in guesses]

    def rows(self, composer: Composer, columns: Sequence[str]) -> KeyedRows:
        """These columns of the linked rows, keyed to match `keys`."""
        return joined_rows(composer, self._hops, columns)

    def warnings(self, checked: set[object]) -> list[str]:
        """About the cells and the keys. Links in `checked` are skipped, and the others added."""
        used = {s.column for s in self.summaries} | {f.column for f in self._related.filters}
        unused = {column.name for column in self.relation.columns} - used
        warnings = [
            f'In "{self.relation.name}": ' + warning
            for warning in self.relation.warnings
            if not any(warning.startswith(f'Column "{name}"') for name in unused)
        ]
        for place, step in enumerate(self._path):
            ends = [Hop(self._relations[place + side], self._sides[place][side]) for side in (0, 1)]
            identity = frozenset([(ends[0].relation.name, step.ours), (step.table, step.theirs)])
            if identity not in checked:
                checked.add(identity)
                is_stated = step.to_many and not step.link.declared
                to_many = not self._leads_to_one(place) if is_stated else step.to_many
                child, parent = reversed(ends) if to_many else ends
                progress = self._tables.progress
                warnings.append(unmatched_warning(child, parent, step.link.enforced, progress))
        return [warning for warning in warnings if warning]


def summarised_kinds(kinds: Mapping[str, Kind], start: str) -> dict[str, Kind]:
    """How to read a table's text, given the kinds of its summaries, whose names have this start."""
    as_they_are, summarised = {}, {}
    for name in (name for name in kinds if name.startswith(start)):
        kind, bare = kinds[name], name.removeprefix(start)
        column, _, function = bare.rpartition(".")
        if column and function in ("sum", "mean", "min", "max", "mode"):
            if function == "mode" or kind in ("numeric", "currency", "date"):
                summarised[column] = kind
        elif bare != "count" and ".share." not in bare and not (column and function in _COMPUTED):
            as_they_are[bare] = kind
    return summarised | as_they_are
