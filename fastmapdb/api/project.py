"""The library's calls: `project`, `project_to` and `distance_matrix`."""

import dataclasses
import os
from collections.abc import Collection
from typing import Any, Literal

from msgspec.structs import asdict

from distances import sweep
from distances.columns import Floats
from fastmapdb.api.arguments import check_arguments, with_label
from fastmapdb.api.model import Model, fitted_model_of
from fastmapdb.api.open_source import open_named_source
from fastmapdb.api.result import Projected, Result, projected_of, result_of
from fastmapdb.api.spark_result import SparkResult, project_on_spark
from fastmapdb.base.errors import SpecError
from fastmapdb.base.limits import check_matrix_rows
from fastmapdb.base.progress import Progress, silent
from fastmapdb.execution.job import Job
from fastmapdb.execution.memory import MemoryRunner
from fastmapdb.execution.outcome import Outcome
from fastmapdb.execution.runners import choose_runner, memory_runner
from fastmapdb.execution.spark.folders import check_folder, writes_folders
from fastmapdb.execution.streaming.writing import Target
from fastmapdb.export.credit import credit_of
from fastmapdb.export.files import export
from fastmapdb.export.formats import TABLE_FORMATS, WEB_FORMAT, format_of
from fastmapdb.export.targets import check_files, protect
from fastmapdb.projection.annotators.requests import with_groups_and_predict
from fastmapdb.projection.dataset import columns_for, require_columns
from fastmapdb.projection.distance import (
    Distance,
    fit_distance,
    overflow_explained,
    ticks,
    without_incomplete,
)
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.model import FittedModel
from fastmapdb.projection.pipeline import require_device
from fastmapdb.projection.row_names import label_candidates
from fastmapdb.spec import Spec, SpecLike, as_spec, replace, with_attributes, with_layout


def project(
    source: Any = None,
    table: str | None = None,
    spec: SpecLike = None,
    refine: bool | None = None,
    seed: int | None = None,
    *,
    layout: str | None = None,
    query: str | None = None,
    model: Model | str | os.PathLike[str] | None = None,
    keep: Collection[str] | None = None,
    progress: Progress = silent,
    label: str | None = None,
    groups: int | Literal["auto"] | None = None,
    predict: bool | str | None = None,
    scores: bool | None = None,
    columns: Collection[str] | None = None,
    class_: str | None = None,
) -> Result | SparkResult:
    """Place the rows of a table in 3D, near where the rows are alike.

    An argument that is left as None is taken from the spec.

    Parameters
    ----------
    source : path, URL, data frame or array, optional
        A file, a database, "demo", an Arrow table, a pandas, Polars or Spark frame, or a 2D array.
    table : str, optional
        The table, view or sheet, where the source has several.
    spec : Spec, dict or path, optional
        The attributes, filters and other choices. A dict has the shape of the TOML file.
    refine : bool, optional
        True is short for ``layout="refined"``, and False alone for ``layout="fastmap"``.
    seed : int, optional
        The seed of every random choice.
    layout : {"fastmap", "refined", "neighbours", "auto"}, optional
        "fastmap" is the quickest, "refined" has the truest distances, and "neighbours" gathers
        like rows into islands. "auto" chooses one of the last two, which ``result.spec`` names.
    query : str, optional
        A SELECT to read in place of a table.
    model : Model or path, optional
        Place the rows in this model's picture. Nothing is fitted, and `spec` only says which rows.
    keep : list of str, optional
        Limit ``result.rows`` to these columns, the attributes and the class.
    progress : callable, optional
        Called as ``progress(stage, done, total)``. Raising from it cancels the work.
    label : str, optional
        The column that rows are called by. By default, a name or a key.
    groups : int or "auto", optional
        Divide the rows into groups, and add each row's as fastmap_group to ``result.added``.
    predict : bool or str, optional
        Add fastmap_class and fastmap_confidence: True for the spec's class, or a column's name.
    scores : bool, optional
        Add fastmap_score, fastmap_outlier and fastmap_reasons. The model then scores new rows.
    columns : list of str, optional
        The attributes of the distance; those in the spec keep their settings.
    class_ : str, optional
        The column that colours the points. It stays out of the distance, unless in `columns`.

    Returns
    -------
    Result or SparkResult
        A Spark DataFrame or URL gives a `SparkResult`, whose rows stay in Spark.

    Examples
    --------
    >>> import fastmapdb
    >>> fastmapdb.project("demo", spec={"sample": 100}).coordinates.shape
    (100, 3)
    """
    check_arguments(table=table, query=query, seed=seed, keep=keep, progress=progress)
    chosen, fitted = _spec_and_model(spec, layout, refine, seed, model)
    chosen = _with_columns(chosen, fitted, columns, class_)
    chosen = _with_annotations(with_label(chosen, label), fitted, groups, predict, scores)
    if isinstance(keep, str):
        keep = [keep]
    with open_named_source(source, table, query, chosen, progress) as (opened, chosen):
        runner = choose_runner(
            Job.on(opened, chosen, fitted, progress), progress, rows_returned=True
        )
        if not isinstance(runner, MemoryRunner):
            return project_on_spark(runner.job, keep, progress)
        dataset = runner.load(keep, progress)
    result = result_of(runner.job.place(dataset, progress))
    return result if keep is None else _without_default_labels(result, runner.job, keep)


def project_to(
    source: Any,
    path: str | os.PathLike[str],
    table: str | None = None,
    spec: SpecLike = None,
    refine: bool | None = None,
    seed: int | None = None,
    *,
    layout: str | None = None,
    query: str | None = None,
    model: Model | str | os.PathLike[str] | None = None,
    keep: Collection[str] | None = None,
    errors: bool = False,
    progress: Progress = silent,
    label: str | None = None,
    groups: int | Literal["auto"] | None = None,
    predict: bool | str | None = None,
    scores: bool | None = None,
    columns: Collection[str] | None = None,
    class_: str | None = None,
) -> Projected:
    """Place the rows of a table of any size, and write them to a file, whole or not at all.

    A large source is streamed, so memory stays flat.

    Parameters
    ----------
    source, table, spec, refine, seed, layout, query, model, progress
        As for `project`.
    label, groups, predict, scores, columns, class_
        As for `project`.
    path : path
        Its ending names a table (.csv, .tsv, .parquet), a picture or a web page. From Spark, the
        executors write .parquet as a folder of parts.
    keep : list of str, optional
        The columns to write beside the coordinates. By default, all.
    errors : bool, default False
        Whether to add each row's error to a table.

    Returns
    -------
    Projected
        The row counts, the model and the warnings.

    Examples
    --------
    >>> fastmapdb.project_to("claims.csv", "placed.parquet").rows  # doctest: +SKIP
    """
    check_arguments(path=path, table=table, query=query, seed=seed, keep=keep, progress=progress)
    form, written = format_of(path), [os.fspath(path)]
    is_table = form in TABLE_FORMATS
    if errors and not is_table:
        raise SpecError(f'errors adds a column to a table, and "{path}" is a picture.')
    chosen, fitted = _spec_and_model(spec, layout, refine, seed, model)
    chosen = _with_columns(chosen, fitted, columns, class_)
    chosen = _with_annotations(with_label(chosen, label), fitted, groups, predict, scores)
    if form == "parquet" and writes_folders(source, chosen):
        check_folder(written[0])
    else:
        check_files(written)
    names = None if keep is None else [keep] if isinstance(keep, str) else list(keep)
    with open_named_source(source, table, query, chosen, progress) as (opened, chosen):
        protect(opened.files, "the source", written)
        for role, given in (("the spec being read", spec), ("the model being read", model)):
            protect([given] if isinstance(given, str | os.PathLike) else [], role, written)
        job = Job.on(opened, chosen, fitted, progress)
        require_columns(job.relation, names or ())
        runner = choose_runner(job, progress)
        if isinstance(runner, MemoryRunner):
            read = names if is_table or form == WEB_FORMAT else ()
            outcome = Outcome.in_memory(runner.project(read, progress))
        else:
            targets = [Target.file(path)] if is_table else []
            runner.check_ready(targets, progress)
            sample = runner.project(names if form == WEB_FORMAT else (), progress)
            outcome = runner.write(sample, targets, names, errors, progress)
            if is_table:
                return projected_of(outcome)
            outcome = runner.for_picture(outcome, progress)
    warnings = export(outcome.drawn, path, names, credit_of(chosen), progress, errors)
    return projected_of(outcome.with_warnings(*warnings))


def distance_matrix(
    source: Any = None,
    table: str | None = None,
    spec: SpecLike = None,
    *,
    query: str | None = None,
    progress: Progress = silent,
) -> Floats:
    """Measure the true distance between every two rows of a small table.

    Parameters
    ----------
    source, table, spec, query, progress
        As for `project`.

    Returns
    -------
    numpy.ndarray
        The (rows, rows) distances between the rows that `project` would place.

    Examples
    --------
    >>> import fastmapdb
    >>> fastmapdb.distance_matrix("demo", spec={"sample": 5}).shape
    (5, 5)
    """
    check_arguments(table=table, query=query, progress=progress)
    with open_named_source(source, table, query, as_spec(spec), progress) as (opened, chosen):
        job = Job.on(opened, chosen, None, progress)
        dataset = memory_runner(job, progress).load((), progress)
    if job.asked.filters != job.spec.filters:  # Only placed rows have added columns.
        placed = job.place(dataset, progress)
        return _matrix(placed.model.distance, placed.frame, progress)
    if not any(attribute.missing == "drop" for attribute in (chosen.attributes or {}).values()):
        check_matrix_rows(len(dataset.shown))
    distance, _, _ = fit_distance(
        dataset.fitting, job.spec, progress, dataset.surveyed_choices(job.spec)[0]
    )
    return _matrix(distance, without_incomplete(dataset.shown, distance.required), progress)


def _matrix(distance: Distance, frame: Frame, progress: Progress) -> Floats:
    check_matrix_rows(len(frame))
    with overflow_explained():
        rows = distance.encode(frame, progress)
        return sweep.distance_matrix(distance.metric, rows, ticks(progress, "Measuring"))


def _without_default_labels(result: Result, job: Job, keep: Collection[str]) -> Result:
    """`result`, whose `rows` lack the columns that were read only to choose a label among."""
    spec, columns = job.spec, job.relation.columns
    _, _, asked_for = columns_for(job.relation, replace(spec, label=spec.label or ""), keep)
    unasked = set(label_candidates(columns, spec.label)).difference(asked_for)
    names = [name for name in result.rows.table.column_names if name not in unasked]
    return dataclasses.replace(result, rows=result.rows.select(names)) if unasked else result


def _with_columns(
    spec: Spec, model: FittedModel | None, columns: Collection[str] | None, class_: str | None
) -> Spec:
    check_arguments(columns=columns, class_=class_)
    if class_ is not None:
        spec = replace(spec, class_=class_)
    if columns is None:
        return spec
    if model is not None:
        raise SpecError("columns cannot change a model, which fixes the distance. Leave out one.")
    return with_attributes(spec, [columns] if isinstance(columns, str) else columns)


def _with_annotations(
    spec: Spec,
    model: FittedModel | None,
    groups: int | Literal["auto"] | None,
    predict: bool | str | None,
    scores: bool | None,
) -> Spec:
    check_arguments(groups=groups, predict=predict, scores=scores)
    if scores is not None:
        spec = replace(spec, scores=bool(scores))
    if groups is not None and not isinstance(groups, str):
        groups = int(groups)
    if predict is not None and not isinstance(predict, str):
        predict = bool(predict)
    return with_groups_and_predict(spec, {} if model is None else model.annotators, groups, predict)


def _spec_and_model(
    spec: SpecLike,
    layout: str | None,
    refine: bool | None,
    seed: int | None,
    model: Model | str | os.PathLike[str] | None,
) -> tuple[Spec, FittedModel | None]:
    """The spec under the arguments that override it, and the model, loaded."""
    check_arguments(layout=layout, refine=refine)
    chosen = as_spec(spec)
    if seed is not None:
        chosen = Spec.from_dict(asdict(chosen) | {"seed": seed})
    if layout is not None:
        chosen = with_layout(chosen, layout)
        if refine not in (None, chosen.refine):
            raise SpecError(f'refine={refine} contradicts layout="{layout}". Leave refine out.')
    elif refine is not None:
        chosen = with_layout(chosen, "refined" if refine else "fastmap")
    require_device(chosen)
    if model is None:
        return chosen, None
    fitted = fitted_model_of(model)
    if refine not in (None, fitted.spec.refine):
        raise SpecError("refine cannot change a model, which fixes the picture. Leave out one.")
    if layout not in (None, fitted.spec.layout):
        raise SpecError(
            f'layout="{layout}" cannot change a model, which was fitted with the layout '
            f'"{fitted.spec.layout}". Leave out one.'
        )
    return replace(chosen, source=fitted.reading_options(chosen.source)), fitted
