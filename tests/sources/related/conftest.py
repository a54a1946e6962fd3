"""Several tables in one source of any kind."""

from contextlib import ExitStack

import pytest

from fastmapdb import Spec
from fastmapdb.attributes.description import relation_of
from fastmapdb.sources import open_source
from tests import backends, shop, spark_cluster


@pytest.fixture
def linked(request, tmp_path):
    """`linked(backend, tables)`: an open source that holds the tables."""

    def store(backend, tables):
        if backend in backends.FILES:
            return shop.store_files(backend, tables, tmp_path)
        if backend in ("postgresql", "mysql"):
            url = request.getfixturevalue("mysql_url" if backend == "mysql" else "postgres_url")
            for name, table in tables.items():
                getattr(backends, f"write_{backend}")(table, url, name)
            return url
        if backend == "oracle":
            server = request.getfixturevalue("oracle_server")()
            for name, table in tables.items():
                server.create(name, table, backends.oracle_types(table))
            return server.url
        session = request.getfixturevalue("spark")
        for name, table in tables.items():
            spark_cluster.to_frame(table, session, tmp_path).coalesce(1).write.saveAsTable(name)
            closing.callback(session.sql, f"DROP TABLE {name}")
        return request.getfixturevalue("spark_connect_url")

    with ExitStack() as closing:
        yield lambda backend, tables: closing.enter_context(open_source(store(backend, tables)))


@pytest.fixture
def derived():
    """`derived(source, table, *related, filters=(), **per)`: the relation with its summaries."""

    def relation(source, table, *related, filters=(), **per):
        choices = {"source": {"table": table, **per}, "related": related, "filters": filters}
        return relation_of(source, Spec.from_dict(choices))

    return relation
