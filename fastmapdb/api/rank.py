"""The library's call: `rank`."""

from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import replace as replaced
from typing import Any

from fastmapdb.api.arguments import check_arguments
from fastmapdb.api.open_source import open_named_source
from fastmapdb.api.queried_relation import queried_relation
from fastmapdb.attributes.description import describe_relation, relation_of
from fastmapdb.base.progress import Progress, silent
from fastmapdb.plots.ranking.search import Ranking, Search, method_for
from fastmapdb.projection.dataset import require_columns
from fastmapdb.projection.pipeline import require_device
from fastmapdb.spec import Spec, SpecLike, as_spec, replace, with_attributes


def rank(
    source: Any = None,
    table: str | None = None,
    spec: SpecLike = None,
    *,
    query: str | None = None,
    class_: str | None = None,
    method: str | None = None,
    columns: Collection[str] | None = None,
    sample: int | None = None,
    seed: int | None = None,
    device: str | None = None,
    progress: Progress = silent,
) -> Ranking:
    """Score every pair of numbers or dates as a 2D view, and give the views, the best first.

    Parameters
    ----------
    source, table, spec, query, progress
        As for `project`.
    class_ : str, optional
        The column that VizRank predicts; by default the spec's.
    method : {"vizrank", "pindex"}, optional
        VizRank scores how well a view separates the classes, and the P-index how clustered it
        is. The default is VizRank where there is a class.
    columns : list of str, optional
        The columns to pair; by default the spec's, or all numbers and dates but identifiers.
    sample : int, optional
        VizRank's rows, 3,000 by default. A spec's sample is for its 3D picture, and is not used.
    seed, device : optional
        The seed of that sample, and where VizRank computes; by default the spec's.

    Returns
    -------
    Ranking
        The views and their scores.

    Examples
    --------
    >>> fastmapdb.rank("demo", class_="status").method
    'vizrank'
    """
    check_arguments(table=table, query=query, seed=seed, columns=columns, progress=progress)
    check_arguments(class_=class_, sample=sample)
    given = {"class_": class_, "seed": seed, "device": device}
    settings = replace(
        as_spec(spec), **{key: value for key, value in given.items() if value is not None}
    )
    settings = as_spec(replace(settings, class_=settings.class_ or None, sample=sample))
    if columns is not None:
        settings = with_attributes(settings, [columns] if isinstance(columns, str) else columns)
    method = method_for(method, settings.class_)
    if method == "vizrank":
        require_device(settings)
    with ExitStack() as reading:
        opened, settings = reading.enter_context(
            open_named_source(source, table, query, settings, progress)
        )
        relation = relation_of(opened, settings, progress)
        relation, _ = reading.enter_context(
            queried_relation(opened, relation, settings, [settings.class_], True, progress)
        )
        require_columns(relation, filter(None, [*(settings.attributes or ()), settings.class_]))
        # Counting the values of text is slow, and text is never an axis.
        wanted = list(settings.attributes or (c.name for c in relation.columns if c.type != "text"))
        described = describe_relation(relation, settings, progress, wanted)
        search = Search(described.columns, settings, method)
        ranking = search.advance(relation, progress)
        while not search.done:
            ranking = search.advance(relation, progress)
    notes = []
    if method == "pindex" and sample is not None:
        notes.append("The P-index counts every row, so the sample size does not apply.")
    if method == "pindex" and settings.device != Spec().device:
        notes.append(
            f'The P-index is counted in the database, so the device "{settings.device}" does not '
            "apply."
        )
    return replaced(ranking, warnings=(*ranking.warnings, *notes))
