"""A quick estimate of a large table's plot from a sample, shown until the exact one is ready."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fastmapdb.base.errors import Cancelled
from fastmapdb.base.progress import Progress, silent
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kinds import kind_named
from fastmapdb.plots.plotting import CountedPlot, check_request, columns_read, rows_to_count
from fastmapdb.plots.scope import Scope
from fastmapdb.sources import Relation
from fastmapdb.sources.preview_sample import PreviewSample, fetch_preview
from fastmapdb.spec import Attribute, Filter
from fastmapdb.spec.plot_request import Request

LARGE = 500_000  # Rows. The exact plot of a smaller table comes soon enough.
PATIENCE_SECONDS = 3.0  # The longest that an estimate may hold the exact plot up.
_FEWEST_ROWS = 100  # Rows in view. Fewer would mislead.


class _FirstCounts(Exception):
    """Stops a kind that refines its counts at the first ones, which suffice for an estimate."""

    def __init__(self, counts: Counts) -> None:
        self.counts = counts


def estimate_plot(
    relation: Relation,
    total: int,
    request: Request,
    filters: Sequence[Filter] = (),
    progress: Progress = silent,
    attributes: Mapping[str, Attribute] | None = None,
) -> CountedPlot | None:
    """The plot of a sample of a relation of `total` rows, or None if none is worth showing."""
    if total < LARGE:
        return None
    deadline = time.monotonic() + PATIENCE_SECONDS

    def give_up_when_late(stage: str, done: int, whole: int | None) -> None:
        progress("Estimating", 0, None)
        if time.monotonic() > deadline:
            raise TimeoutError

    try:
        check_request(request)
        rows = rows_to_count(relation, request, filters, attributes)
        if columns_read(request) is None:  # No kind picks blobs or arrays, which can be huge.
            fields = {name: field for name, field in rows.fields.items() if field.form != "other"}
            rows = replace(rows, fields=fields)
        sample = fetch_preview(rows, total, bool(filters), give_up_when_late)
        counts = _count(sample, request, give_up_when_late)
    except Cancelled:
        raise
    except Exception:  # If the cause is not the sample, the exact plot will meet it and tell it.
        return None
    if counts.usage.used < _FEWEST_ROWS:
        return None
    about = relation.name, tuple(filters), tuple(relation.warnings), len(sample.table)
    return CountedPlot(request, *about, counts, (), rows.dialect.name, estimate=_basis(sample))


def _count(sample: PreviewSample, request: Request, progress: Progress) -> Counts:
    def stop(counts: Counts) -> None:
        raise _FirstCounts(counts)

    with sample.typed() as rows:
        try:
            return kind_named(request.kind).count(Scope(rows, progress, watch=stop), request)
        except _FirstCounts as shown:
            return shown.counts


def _basis(sample: PreviewSample) -> str:
    if sample.share is None:
        return f"the first {len(sample.table):,} rows, which may not be typical"
    return f"a sample of about 1 row in {round(1 / sample.share):,}"
