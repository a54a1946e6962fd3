"""FastMapDB places the rows of a table in 3D, near where the rows are alike.

    >>> import fastmapdb
    >>> fastmapdb.project("demo").coordinates.shape[1]
    3

Names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastmapdb.base.errors import Cancelled, DataError, FastMapDBError, SourceError, SpecError
from fastmapdb.base.version import __version__ as __version__

if TYPE_CHECKING:
    from fastmapdb.api.estimator import FastMap
    from fastmapdb.api.links import links
    from fastmapdb.api.model import Model
    from fastmapdb.api.plot import Plot, plot
    from fastmapdb.api.project import distance_matrix, project, project_to
    from fastmapdb.api.rank import rank
    from fastmapdb.api.result import Projected, Result
    from fastmapdb.api.spark_result import SparkResult
    from fastmapdb.plots.ranking.search import Ranking
    from fastmapdb.spec import Spec

__all__ = [
    "Cancelled",
    "DataError",
    "FastMap",
    "FastMapDBError",
    "Model",
    "Plot",
    "Projected",
    "Ranking",
    "Result",
    "SourceError",
    "SparkResult",
    "Spec",
    "SpecError",
    "distance_matrix",
    "links",
    "plot",
    "project",
    "project_to",
    "rank",
]

_MODULE_OF = {
    "FastMap": "api.estimator",
    "Model": "api.model",
    "Plot": "api.plot",
    "Projected": "api.result",
    "Ranking": "plots.ranking.search",
    "Result": "api.result",
    "SparkResult": "api.spark_result",
    "Spec": "spec",
    "distance_matrix": "api.project",
    "links": "api.links",
    "plot": "api.plot",
    "project": "api.project",
    "project_to": "api.project",
    "rank": "api.rank",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from fastmapdb.base.shadowing import refuse_shadows

    refuse_shadows()
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
