"""The related tables that a table could take columns from, for a person to choose among."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

from sqlglot import exp

from fastmapdb.base.formatting import format_number
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.interface import Relation, Source
from fastmapdb.sources.related.composing import Composer, aliased, column_of, keys_match
from fastmapdb.sources.related.deriving import base_relation
from fastmapdb.sources.related.linked import LinkedTable
from fastmapdb.sources.related.paths import LinkPath, PathFinder, related_along
from fastmapdb.sources.related.summaries import possible_summaries
from fastmapdb.sources.related.tables import SourceTables
from fastmapdb.sources.related.words import row_noun
from fastmapdb.sources.sql.statement import count_rows, output, select
from fastmapdb.spec import Related, Spec, replace

_MOST_STEPS = 4


@dataclass(frozen=True)
class Offer:
    """A linked table. Adding `related` to a spec gives its default columns."""

    related: Related
    path: LinkPath

    @property
    def name(self) -> str:
        """What the names of its columns start with. No two offers share it."""
        return self.related.prefix

    @property
    def declared(self) -> bool:
        return all(step.link.declared for step in self.path)


@dataclass(frozen=True)
class OfferContents:
    """What a linked table holds for a row. The summaries are as `Related.summaries` names them."""

    table: str  # Whose rows are counted.
    is_on_the_way: bool  # That table only leads to the linked one, as purchases to products.
    to_one: bool
    rows_each: float  # The mean number of linked rows.
    defaults: tuple[str, ...]
    possible: tuple[str, ...]

    @property
    def each(self) -> str:
        """Such as "about 7 invoices each"."""
        if not self.rows_each:
            return f"no {row_noun(self.table)}"
        if self.to_one:
            count = "one" if self.rows_each == 1 else "at most one"
            return f"{count} {row_noun(self.table, plural=False)} each"
        digits = 2 if self.rows_each >= 10 or 1 < self.rows_each < 2 else 1
        count = format_number(float(f"{self.rows_each:.{digits}g}"))
        way = "by way of " if self.is_on_the_way else ""
        return f"{way}about {count} {row_noun(self.table, plural=count != '1')} each"


class Offers:
    """The linked tables on offer for the relation that `spec` names, with or without `per`.

    It keeps what it learns of the source, so ask one of these about all the tables.
    """

    def __init__(self, source: Source, spec: Spec) -> None:
        self._tables, self._spec = SourceTables(source), spec

    @cached_property
    def _base(self) -> Relation:
        return base_relation(self._tables, self._spec, {})

    @cached_property
    def _finder(self) -> PathFinder:
        return PathFinder(self._tables)

    def listed(self, progress: Progress = silent) -> list[Offer]:
        """The tables within a few links, the nearest first. It summarises nothing.

        Paths that go to one row and then to many, as to a customer's colleagues, are left out.
        """
        self._tables.progress, names = progress, self._spec.source
        if names.query is not None:
            return []
        table = names.table if names.table in self._tables.entries else None
        paths_by_length = self._finder.graph.paths_by_length(
            table or self._tables.open(names.table).name
        )
        paths = [
            path
            for of_length in islice(paths_by_length, _MOST_STEPS)
            for path in of_length
            if not any(later.to_many and not step.to_many for step, later in pairwise(path))
        ]
        uses = Counter(path[-1].name for path in paths)
        offers = []
        for path in paths:
            related = related_along(path)
            if uses[path[-1].name] > 1 and len(path) > 1:
                related = replace(related, name=".".join(step.name for step in path))
            offers.append(Offer(related, path))
        return offers

    def contents(self, related: Related, progress: Progress = silent) -> OfferContents:
        """What a linked table holds for a row. It counts the linked rows, in one scan."""
        self._tables.progress = progress
        base = self._base
        path = self._finder.path(base.name, related)
        link = LinkedTable(self._tables, base, path, related)
        on_the_way = [base.name, *(step.table for step in path[:-1] if step.to_many)]
        composer = Composer(base)
        ours, theirs = composer.rows(base, link.keys), link.rows(composer, ())
        keys = [output(place) for place in range(theirs.keys)]
        counts = select([*keys, count_rows()], theirs.select).group_by(*keys).subquery("b")
        linked = aliased([column_of("b", output(len(keys)))]).from_(ours.select.subquery("a"))
        linked = linked.join(counts, on=keys_match("a", "b", len(keys)))
        total = composer.dialect.cast(exp.Sum(this=output(0)), "number")
        ((count,),) = composer.fetch(select([total], linked), ["number"], progress)
        return OfferContents(
            on_the_way[-1] if link.is_looked_up else link.relation.name,
            link.is_looked_up,
            link.to_one,
            (count or 0) / max(base.count(progress=progress), 1),
            tuple(map(str, link.defaults)),
            tuple(map(str, possible_summaries(link.relation.columns, link.to_one))),
        )
