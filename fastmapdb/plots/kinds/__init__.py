"""The kinds of plot. Each is a module with a `KIND`, listed in `spec.plot_kinds.PLOTS`."""

from importlib import import_module

from fastmapdb.plots.kind import PlotKind
from fastmapdb.spec.plot_kinds import PLOTS


def kind_named(name: str) -> PlotKind:
    kind: PlotKind = import_module(PLOTS.named(name).module).KIND
    return kind
