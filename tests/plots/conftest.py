"""Plots of a table in each kind of database."""

from contextlib import ExitStack

import pytest

from fastmapdb.api.plot import public_plot
from fastmapdb.plots.plotting import make_plot
from fastmapdb.sources import open_source
from fastmapdb.spec.plot_request import Request


@pytest.fixture(params=["sqlite", "duckdb", "postgresql", "mysql", "oracle", "spark"])
def engine(request):
    """The name of each kind of database in turn. Oracle's statements run in translation."""
    return request.param


@pytest.fixture
def gaps(engine):
    """`gaps(missing, non_finite)`: those counts in the engine. MySQL stores infinities as null."""
    return lambda missing, other: (missing + other, 0) if engine == "mysql" else (missing, other)


@pytest.fixture
def relation_of(engine, stored):
    """`relation_of(table)`: that Arrow table as a relation in the engine."""
    with ExitStack() as sources:
        yield lambda table: sources.enter_context(open_source(stored(engine, table))).relation()


@pytest.fixture
def plotter(relation_of):
    """`plot = plotter(table)`, and then `plot("histogram", x="age")` gives a `Plot`."""

    def of(table):
        relation = relation_of(table)
        return lambda kind, filters=(), **options: public_plot(
            make_plot(relation, Request(kind, **options), filters)
        )

    return of
