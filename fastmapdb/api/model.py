"""The library's `Model`, which places new rows in a picture that was fitted before."""

import os
from dataclasses import dataclass
from typing import Any, Self

import pyarrow as pa

from distances.columns import Floats
from fastmapdb.api.arguments import check_arguments
from fastmapdb.attributes.fitted import FittedAttribute
from fastmapdb.base.progress import Progress, silent
from fastmapdb.execution.transform import annotate, transform
from fastmapdb.projection.model import FittedModel
from fastmapdb.projection.model_file import load_model, save_model
from fastmapdb.spec import Spec


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A picture's scales, levels, pivots and layout. Get one from `project` or `Model.load`.


    Examples
    --------
    >>> fastmapdb.project("january.csv").model.save("model.json")  # doctest: +SKIP
    >>> Model.load("model.json").transform("february.csv")  # doctest: +SKIP
    """

    _fitted: FittedModel

    def __repr__(self) -> str:
        names = [attribute.name for attribute in self.attributes]
        return f"Model(attributes={names}, p={self.spec.p:g})"

    @property
    def spec(self) -> Spec:
        """The spec that it was fitted with, naming every attribute and its kind."""
        return self._fitted.spec

    @property
    def attributes(self) -> tuple[FittedAttribute, ...]:
        """Each attribute's `name`, `kind`, `scale` and `span`."""
        return self._fitted.attributes

    def transform(
        self, rows: Any, table: str | None = None, *, progress: Progress = silent
    ) -> Floats | Any:
        """Place any source's rows in this picture, whatever the spec's filters and sample.

        The rows are read batch by batch, and only their coordinates are held.

        Parameters
        ----------
        rows : path, URL, data frame or array
            Any source that `project` takes.
        table : str, optional
            The table, view or sheet, where the source has several.
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        numpy.ndarray or pyspark.sql.DataFrame
            The (rows, 3) coordinates. A row that a `drop` rule leaves out gets NaN, so that the
            result stays aligned with the rows. Spark's rows give a lazy DataFrame of their columns
            and coordinates, with null for NaN, and then the columns of `annotate`.
        """
        check_arguments(table=table, progress=progress)
        return transform(self._fitted, rows, table, progress)

    def annotate(
        self, rows: Any, table: str | None = None, *, progress: Progress = silent
    ) -> pa.Table | Any:
        """Give any source's rows the columns that this model adds, such as their group.

        Parameters
        ----------
        rows, table, progress
            As for `transform`.

        Returns
        -------
        pyarrow.Table or pyspark.sql.DataFrame
            The added columns alone, with one row for each of `rows`, and nulls for one that a
            `drop` rule leaves out. Spark's rows give what `transform` gives.

        Examples
        --------
        >>> model = fastmapdb.project("demo", spec={"sample": 300}, groups=3).model
        >>> model.annotate("demo").column_names
        ['fastmap_group']
        """
        check_arguments(table=table, progress=progress)
        return annotate(self._fitted, rows, table, progress)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as versioned JSON, whole or not at all.

        The file holds no password, but it holds the attribute values of some of the fitted rows:
        up to 6 with the layout "fastmap", about 400 with "refined", and up to 50,000 with
        "neighbours". Groups add a sample of rows, and a prediction up to 50,000 with their
        classes. Share it only where you would share those rows.

        Parameters
        ----------
        path : path
            The file to write.
        """
        check_arguments(path=path)
        save_model(self._fitted, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model that `save` wrote, in this release or an earlier one.

        Parameters
        ----------
        path : path
            The model's file.

        Returns
        -------
        Model
        """
        check_arguments(model=path)
        return cls(load_model(path))


def fitted_model_of(model: Model | str | os.PathLike[str]) -> FittedModel:
    """The value behind a `Model`, or behind the path of one."""
    return (model if isinstance(model, Model) else Model.load(model))._fitted
