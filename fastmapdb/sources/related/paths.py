"""Paths along links, from the chosen table to a related one."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import listed, suggestion
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.interface import Source
from fastmapdb.sources.related.inference import all_links
from fastmapdb.sources.related.links import TableLink
from fastmapdb.sources.related.tables import SourceTables
from fastmapdb.spec import Related

_MOST_LISTED = 12  # Choices in an error, and equally short paths that are kept to one table.


@dataclass(frozen=True)
class Step:
    """A link, followed one way. `name` is that of `table`, unless several links lead there."""

    link: TableLink
    to_many: bool  # It goes from a key to the rows that hold it.
    name: str

    @property
    def table(self) -> str:
        return self.link.table if self.to_many else self.link.to_table

    @property
    def ours(self) -> tuple[str, ...]:
        return self.link.to_columns if self.to_many else self.link.columns

    @property
    def theirs(self) -> tuple[str, ...]:
        return self.link.columns if self.to_many else self.link.to_columns


LinkPath: TypeAlias = tuple[Step, ...]


class LinkGraph:
    """The steps that lead from each table."""

    def __init__(self, links: Iterable[TableLink]) -> None:
        steps = defaultdict(list)
        for link in links:
            steps[link.table].append(Step(link, False, link.to_table))
            steps[link.to_table].append(Step(link, True, link.table))
        self.steps = {table: _with_distinct_names(onward) for table, onward in steps.items()}

    def paths_by_length(self, start: str) -> Iterator[list[LinkPath]]:
        """The shortest paths to the tables that are one step away, then two, and so on."""
        seen, ends = {start}, dict[str, list[LinkPath]]({start: [()]})
        while ends:
            reached: dict[str, list[LinkPath]] = defaultdict(list)
            for table, paths in ends.items():
                for step in self.steps.get(table, ()):
                    if step.table not in seen or step.table == table == start:
                        reached[step.table] += [(*path, step) for path in paths]
            yield [path for paths in reached.values() for path in paths[:_MOST_LISTED]]
            ends = {t: paths[:_MOST_LISTED] for t, paths in reached.items() if t not in seen}
            seen.update(reached)

    def shortest(self, start: str, name: str) -> list[LinkPath]:
        """The shortest paths that end at the table or with the step of that name."""
        for fold in (str, str.casefold):
            for paths in self.paths_by_length(start):
                ending = [p for p in paths if fold(name) in (fold(p[-1].table), fold(p[-1].name))]
                if ending:
                    return ending
        return []


class PathFinder:
    """Finds the path that a `[[related]]` table means. It infers links only if it has to."""

    def __init__(self, tables: SourceTables) -> None:
        self._tables = tables
        self._declared = LinkGraph(tables.declared)

    @cached_property
    def graph(self) -> LinkGraph:
        return LinkGraph(all_links(self._tables))

    def path(self, start: str, related: Related) -> LinkPath:
        path: LinkPath = ()
        is_path = related.table not in self._tables.entries  # As in --with Invoice/InvoiceLine.
        ending = related.table.split("/") if is_path else [related.table]
        for name in (*related.via, *([] if related.on else ending)):
            path += self._onward(path[-1].table if path else start, name, path)
        if not related.on:
            return path
        here, table = path[-1].table if path else start, self._table(related.table)
        ours, theirs = tuple(related.on), tuple(related.on.values())
        for step in self._declared.steps.get(here, ()):
            if (step.table, step.ours, step.theirs) == (table, ours, theirs):
                return (*path, step)
        return (*path, Step(TableLink(table, theirs, here, ours), True, table))

    def _onward(self, start: str, name: str, before: LinkPath) -> LinkPath:
        paths = self._declared.shortest(start, name)
        if not paths or len(paths[0]) > 1:
            paths = self.graph.shortest(start, name)
        if len(paths) == 1:
            return paths[0]
        if paths:
            choices = listed(("/".join(s.name for s in (*before, *p)) for p in paths), _MOST_LISTED)
            raise SpecError(
                f'There are equally short ways from "{start}" to "{name}": {choices}. Give one of '
                "them to --with. In a spec, its last part is the table, and the others are via."
            )
        linked = list(
            dict.fromkeys(
                p[-1].name for of_length in self.graph.paths_by_length(start) for p in of_length
            )
        )
        choices = f" It is linked to {listed(linked, _MOST_LISTED)}." if linked else ""
        raise SpecError(
            f'No link leads from "{start}" to "{self._table(name, choices)}".{choices} State one '
            'in a spec, under [[related]]: on = { OurColumn = "TheirColumn" }.'
        )

    def _table(self, name: str, choices: str = "") -> str:
        known = self._tables.entries
        alike = [table for table in known if table.casefold() == name.casefold()]
        if name in known or len(alike) == 1:
            return name if name in known else alike[0]
        near = suggestion(name, known)
        near = near if "Did you mean" in near else ""
        choices = choices or f" The tables are {listed(known, _MOST_LISTED)}."
        raise SpecError(f'There is no table "{name}" to link to.{near}{choices}')


def named_links(
    source: Source, table: str | None = None, progress: Progress = silent
) -> dict[TableLink, list[str]]:
    """The links of a source, or those of one `table`, with the names that lead along each."""
    tables = SourceTables(source, progress)
    if table is not None and table not in tables.entries:
        table = tables.open(table).name
    links = [link for link in all_links(tables) if table in (None, link.table, link.to_table)]
    named: dict[TableLink, list[str]] = {link: [] for link in links}
    for start, steps in LinkGraph(links).steps.items():
        for step in steps if table in (None, start) else ():
            named[step.link].append(step.name)
    return named


def related_along(path: LinkPath, related: Related | None = None) -> Related:
    """The `[[related]]` table that means this path and no other, with the settings of `related`."""
    last = path[-1]
    related = related or Related(last.name)
    is_plain = last.link.declared and last.name == last.table
    prefix = related.name or (related.table if related.on else last.name)
    return Related(
        table=last.table,
        via=tuple(step.name for step in path[:-1]),
        on=None if is_plain else dict(zip(last.ours, last.theirs, strict=True)),
        name=None if prefix == last.table else prefix,
        summaries=related.summaries,
        levels=related.levels,
        filters=related.filters,
        weight=related.weight,
    )


def _with_distinct_names(steps: Sequence[Step]) -> list[Step]:
    """Steps that lead to one table are named after their columns: `origin`, `flights by origin`."""
    counts = Counter(step.table for step in steps)
    tables = {table.casefold() for table in counts}

    def name(step: Step) -> str:
        columns = "+".join(step.link.columns)
        role = re.sub(r"[_ ](?i:id)$|(?<=[a-z])I[dD]$", "", columns)
        role = columns if role.casefold() in tables else role
        if step.to_many or role.casefold() in tables:
            return f"{step.table} by {role}" if step.to_many else f"{step.table} of {role}"
        return role

    return [replace(step, name=name(step)) if counts[step.table] > 1 else step for step in steps]
