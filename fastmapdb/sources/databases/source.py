"""A database as a source: its catalogue, and the relation that a name or a query means."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.interface import Relation, RelationName, Source
from fastmapdb.sources.names import pick_relation, unique_names
from fastmapdb.sources.rows import GUESS_ALL
from fastmapdb.sources.sql.engine import CatalogueEntry, Engine, run_cancellable
from fastmapdb.sources.sql.relation import SqlRelation, query_relation
from fastmapdb.sources.sql.statement import Origin, Sampleable, quoted
from fastmapdb.spec import Kind, SourceSpec


@dataclass(frozen=True)
class DatabaseSource(Source):
    """The tables and views that an engine lists."""

    engine: Engine
    url: str | None
    files: tuple[Path, ...] = ()
    options: SourceSpec = GUESS_ALL

    @property
    def on_spark(self) -> bool:
        return self.engine.on_spark

    def relations(self, progress: Progress = silent) -> list[RelationName]:
        entries = self.entries(progress)
        return [RelationName(name, entry.kind, entry.schema) for name, entry in entries.items()]

    def relation(
        self,
        table: str | None = None,
        query: str | None = None,
        kinds: Mapping[str, Kind] | None = None,
        progress: Progress = silent,
    ) -> Relation:
        engine = self.engine
        if query is not None:
            return query_relation(
                engine, table, query, kinds or {}, progress, options=self.options, in_database=True
            )
        entries = self.entries(progress)
        label = f'"{self.url}"' if self.url else "The frame"
        name = pick_relation(list(entries), table and _as_listed(table, entries), label)
        return self.open_entry(name, entries[name], kinds, progress)

    def open_entry(
        self, name: str, entry: CatalogueEntry, kinds: Mapping[str, Kind] | None, progress: Progress
    ) -> Relation:
        """The relation for one of `entries`."""
        engine = self.engine
        origin = engine.select_all(entry)
        stored = run_cancellable(
            engine, lambda: engine.describe(origin, entry), progress, "Opening"
        )
        table = _sampleable(entry, engine.dialect.name)
        return SqlRelation(
            name,
            engine,
            Origin(origin, len(stored), table, kind="table" if table else "view"),
            stored,
            kinds or {},
            progress,
            warnings=entry.warnings,
            options=self.options,
            in_database=True,
        )

    def snapshot(self) -> AbstractContextManager[None]:
        return self.engine.snapshot()

    def entries(self, progress: Progress) -> dict[str, CatalogueEntry]:
        """The catalogue, by the names that `relations` lists."""
        entries = run_cancellable(self.engine, self.engine.catalogue, progress, "Listing tables")
        entries.sort(key=lambda entry: (not entry.local, entry.schema or "", entry.name))
        names = unique_names(e.name if e.local else f"{e.schema}.{e.name}" for e in entries)
        return dict(zip(names, entries, strict=True))

    def close(self) -> None:
        self.engine.close()


def _sampleable(entry: CatalogueEntry, dialect: str) -> Sampleable | None:
    if entry.kind == "view":
        return None
    columns = ", ".join(quoted(dialect, name) for name in entry.columns)
    return Sampleable(quoted(dialect, entry.schema, entry.name), columns or "*")


def _as_listed(name: str, entries: Mapping[str, CatalogueEntry]) -> str:
    """The listed name for `name`, which may add the default schema or leave another one out."""
    if name in entries:
        return name
    for fold in (str, str.casefold):
        matches = [
            listed
            for listed, e in entries.items()
            if fold(name) in map(fold, (e.name, f"{e.schema}.{e.name}", f'"{e.schema}"."{e.name}"'))
        ]
        if len(matches) == 1:
            return matches[0]
    return name
