"""FastMap as a scikit-learn transformer. scikit-learn itself is not needed."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from distances.columns import Floats
from fastmapdb.api.model import Model
from fastmapdb.api.project import project
from fastmapdb.api.result import Result
from fastmapdb.api.spark_result import SparkResult
from fastmapdb.base.errors import FastMapDBError, SpecError
from fastmapdb.base.formatting import suggestion
from fastmapdb.export.added_columns import AXES
from fastmapdb.spec import SpecLike

_PARAMETERS = ("spec", "refine", "seed", "layout")


class NotFittedError(FastMapDBError, ValueError, AttributeError):
    """`transform` was called before `fit`."""


class FastMap:
    """A scikit-learn transformer that gives three coordinates for each row of a frame or array.

    The output always has one row for each input row. The spec's filters and sample choose only
    the rows to fit on, and a row that a `drop` rule leaves out gets NaN. A Spark DataFrame gives
    another, with its columns and the coordinates.

    Parameters
    ----------
    spec, refine, seed, layout
        As for `project`.

    Attributes
    ----------
    model_ : Model
        What places other rows in the fitted picture.
    embedding_ : numpy.ndarray or pyspark.sql.DataFrame
        The fitted rows' coordinates.
    stress_ : float
        How far the picture's distances are from the true ones.
    neighbours_kept_ : float
        The share of a row's ten nearest in the picture that are truly among its ten nearest.
    n_features_in_ : int
        The number of columns that were fitted.

    Examples
    --------
    >>> FastMap().fit_transform([[0, 1], [2, 5], [7, 3], [4, 4]]).shape
    (4, 3)
    """

    def __init__(
        self,
        spec: SpecLike = None,
        refine: bool | None = None,
        seed: int | None = None,
        layout: str | None = None,
    ) -> None:
        self.spec = spec
        self.refine = refine
        self.seed = seed
        self.layout = layout

    def __repr__(self) -> str:
        given = (
            f"{key}={value!r}" for key, value in self.get_params().items() if value is not None
        )
        return f"FastMap({', '.join(given)})"

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the scales, pivots and layout to `X`. `y` is ignored."""
        self._fit(X)
        return self

    def transform(self, X: Any) -> Floats | Any:
        """Place the rows of `X` in the fitted picture."""
        if not hasattr(self, "model_"):
            raise NotFittedError("This FastMap is not fitted yet; call fit before transform.")
        return self.model_.transform(_table(X))

    def fit_transform(self, X: Any, y: Any = None) -> Floats | Any:
        """Fit to `X`, and place its rows."""
        result = self._fit(X)
        if isinstance(result, SparkResult):
            return self.transform(X)
        if result.spec.filters or len(result.rows) < result.rows_total:
            return self.transform(X)
        return result.coordinates

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _PARAMETERS}

    def set_params(self, **parameters: Any) -> Self:
        for name, value in parameters.items():
            if name not in _PARAMETERS:
                raise SpecError(
                    f'FastMap has no parameter "{name}".{suggestion(name, _PARAMETERS)}'
                )
            setattr(self, name, value)
        return self

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        return np.array(AXES, dtype=object)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags

        inputs = InputTags(allow_nan=True, string=True, categorical=True)
        return Tags(None, TargetTags(required=False), TransformerTags(), input_tags=inputs)

    def _fit(self, X: Any) -> Result | SparkResult:
        result = project(
            _table(X), spec=self.spec, refine=self.refine, seed=self.seed, layout=self.layout
        )
        self.model_: Model = result.model
        self.embedding_ = result.frame if isinstance(result, SparkResult) else result.coordinates
        self.stress_ = result.stress
        self.neighbours_kept_ = result.neighbours_kept
        table = (result.sample if isinstance(result, SparkResult) else result).rows.table
        self.n_features_in_ = table.num_columns
        if hasattr(X, "columns"):
            self.feature_names_in_ = np.array(table.column_names, dtype=object)
        return result


def _table(X: Any) -> Any:
    return np.asarray(X) if isinstance(X, list | tuple) else X
