"""The kinds of plot. Each is a module or a package with a `KIND`, loaded on first use."""

from importlib import import_module

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import suggestion
from fastmapdb.plots.kind import Kind

NAMES = (
    *("histogram", "density", "bar", "box", "violin", "scatter", "hexbin", "contour"),
    *("line", "correlation", "roc", "circular", "heatmap", "parallel"),
    *("mosaic", "sieve"),
)


def kind_named(name: str) -> Kind:
    if name not in NAMES:
        raise SpecError(f'There is no plot "{name}".{suggestion(name, NAMES)}')
    kind: Kind = import_module(f"{__name__}.{name}").KIND
    return kind
