"""The tables of one source, each opened at most once, and their declared links."""

from collections.abc import Mapping
from functools import cached_property

import pyarrow as pa

from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.databases.source import DatabaseSource
from fastmapdb.sources.interface import Relation, Source
from fastmapdb.sources.related.links import TableLink, declared_links
from fastmapdb.sources.sql.engine import CatalogueEntry, run_cancellable
from fastmapdb.spec import Kind, SourceSpec
from fastmapdb.spec.column_settings import settings_of_linked
from fastmapdb.spec.reading_options import notations_among

SAMPLE_ROWS = 5000


class SourceTables:
    """What is known of a source's tables. It asks the catalogue each question once."""

    def __init__(self, source: Source, progress: Progress = silent) -> None:
        self.source, self.progress = source, progress
        self._opened: dict[object, Relation] = {}
        self._samples: dict[Relation, pa.Table] = {}

    @cached_property
    def entries(self) -> dict[str, CatalogueEntry]:
        if isinstance(self.source, DatabaseSource):
            return self.source.entries(self.progress)
        relations = self.source.relations(self.progress)
        return {table.name: CatalogueEntry(None, table.name, table.kind) for table in relations}

    @cached_property
    def declared(self) -> list[TableLink]:
        if not isinstance(self.source, DatabaseSource):
            return []
        engine = self.source.engine
        keys = run_cancellable(engine, engine.foreign_keys, self.progress, "Finding links")
        return declared_links(keys, self.entries)

    @cached_property
    def listed_columns(self) -> dict[str, list[str]]:
        """The names of each table's columns, where a catalogue lists them all at once."""
        columns: dict[str, list[str]] = {}
        if isinstance(self.source, DatabaseSource):
            names = {(entry.schema, entry.name): name for name, entry in self.entries.items()}
            engine = self.source.engine
            listed = run_cancellable(engine, engine.column_names, self.progress, "Finding links")
            for schema, table, column in listed:
                if name := names.get((schema, table)):
                    columns.setdefault(name, []).append(column)
        return columns

    def open(
        self, table: str | None, kinds: Mapping[str, Kind] | None = None, prefix: str = ""
    ) -> Relation:
        """A table to link to. The source's settings may name its columns with `prefix`."""
        options = settings_of_linked(self.source.options, prefix)
        return self._with_notations(options, table, None, kinds, prefix)

    def open_chosen(self, names: SourceSpec, kinds: Mapping[str, Kind]) -> Relation:
        """The table or query that is mapped, whose columns the source's settings name."""
        return self._with_notations(self.source.options, names.table, names.query, kinds, "")

    def _with_notations(
        self,
        options: SourceSpec,
        table: str | None,
        query: str | None,
        kinds: Mapping[str, Kind] | None,
        prefix: str,
    ) -> Relation:
        """A relation, read with those of the notations that name its columns."""
        plain = self._open(notations_among(options, ()), table, query, kinds)
        names = [column.name for column in plain.columns]
        return self._open(notations_among(options, names, prefix), table, query, kinds)

    def _open(
        self,
        options: SourceSpec,
        table: str | None,
        query: str | None,
        kinds: Mapping[str, Kind] | None,
    ) -> Relation:
        source = self.source.with_options(options)
        key = table, query, tuple((kinds or {}).items()), repr(source.options)
        if key not in self._opened:
            if isinstance(source, DatabaseSource) and table and table in self.entries:
                relation = source.open_entry(table, self.entries[table], kinds, self.progress)
            else:
                relation = source.relation(table, query, kinds, self.progress)
            self._opened[key] = relation
        return self._opened[key]

    def sample(self, relation: Relation) -> pa.Table:
        """The first rows of the columns that can be compared."""
        if relation not in self._samples:
            rows = relation.typed([c.name for c in relation.columns if c.type != "other"])
            fields = rows.fields.values()
            query = rows.select([field.value for field in fields]).limit(SAMPLE_ROWS)
            forms = [field.form for field in fields] or ["integer"]
            batches = rows.runner.stream(query, forms, self.progress, "Sampling")
            table = pa.Table.from_batches(list(batches))
            self._samples[relation] = pa.table(dict(zip(rows.fields, table.columns, strict=False)))
        return self._samples[relation]
