"""Fixtures for the tests of sources."""

import pytest


@pytest.fixture(params=["copy", "cursor"])
def driver(request, monkeypatch):
    """Each of the two ways to read PostgreSQL's rows, alone."""
    from fastmapdb.sources.databases import postgresql

    if request.param == "copy":
        monkeypatch.delattr(postgresql.PostgreSQLEngine, "_fetch")
    else:
        monkeypatch.setattr(postgresql, "resolved_dsn", lambda connection: "unknown_option=1")
