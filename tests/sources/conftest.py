"""Fixtures for the tests of sources."""

import pytest

from fastmapdb.sources import open_source
from fastmapdb.spec import SourceSpec


@pytest.fixture(params=["copy", "cursor"])
def driver(request, monkeypatch):
    """Each of the two ways to read PostgreSQL's rows, alone."""
    from fastmapdb.sources.databases import postgresql

    if request.param == "copy":
        monkeypatch.delattr(postgresql.PostgreSQLEngine, "_fetch")
    else:
        monkeypatch.setattr(postgresql, "resolved_dsn", lambda connection: "unknown_option=1")


@pytest.fixture
def read_file(tmp_path):
    """A function that gives a file's cells by column, and its warnings. It writes any `content`."""

    def read(name, content=None, table=None, **options):
        path = tmp_path / name
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with open_source(path, SourceSpec(**options)) as source:
            relation = source.relation(table)
            return relation.read().table.to_pydict(), " ".join(relation.warnings)

    return read
