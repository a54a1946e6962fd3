"""The library's call: `rank`."""

from collections.abc import Collection
from dataclasses import replace as replaced
from typing import Any

from fastmapdb.api.arguments import check_arguments
from fastmapdb.api.open_source import open_named_source
from fastmapdb.attributes.description import describe_relation, relation_of
from fastmapdb.base.progress import Progress, silent
from fastmapdb.plots.ranking.search import Ranking, Search, method_for
from fastmapdb.projection.dataset import require_columns
from fastmapdb.projection.pipeline import require_device
from fastmapdb.spec import Attribute, SpecLike, as_spec, replace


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

    `method` is "vizrank", how well the view separates the classes, or "pindex", how clustered it
    is; by default the first where there is a class. `sample`, `seed` and `device` are VizRank's.
    The other arguments are as for `project`. One left as None is taken from the spec, except for
    `sample`: a spec's sample is the rows of its 3D picture.
    """
    check_arguments(table=table, query=query, seed=seed, columns=columns, progress=progress)
    check_arguments(class_=class_, sample=sample)
    given = {"class_": class_, "seed": seed, "device": device}
    chosen = replace(as_spec(spec), **{key: own for key, own in given.items() if own is not None})
    chosen = as_spec(replace(chosen, class_=chosen.class_ or None, sample=sample))
    if columns is not None:
        names, known = [columns] if isinstance(columns, str) else columns, chosen.attributes or {}
        chosen = replace(chosen, attributes={name: known.get(name, Attribute()) for name in names})
    method = method_for(method, chosen.class_)
    if method == "vizrank":
        require_device(chosen)
    with open_named_source(source, table, query, chosen, progress) as (opened, chosen):
        relation = relation_of(opened, chosen, progress)
        require_columns(relation, filter(None, [*(chosen.attributes or ()), chosen.class_]))
        # Counting the values of text is slow, and text is never an axis.
        wanted = list(chosen.attributes or (c.name for c in relation.columns if c.type != "text"))
        described = describe_relation(relation, chosen, progress, wanted)
        search = Search(described.columns, chosen, method)
        ranking = search.advance(relation, progress)
        while not search.done:
            ranking = search.advance(relation, progress)
    if method == "pindex" and sample is not None:
        note = "The P-index counts every row, so the sample size does not apply."
        return replaced(ranking, warnings=(*ranking.warnings, note))
    return ranking
