"""The report on a result, as `fastmapdb report` writes it."""

import os
from collections.abc import Sequence

from fastmapdb.api.arguments import check_arguments
from fastmapdb.base.errors import SpecError
from fastmapdb.base.progress import Progress
from fastmapdb.export.formats import WEB_FORMAT, format_of
from fastmapdb.export.targets import check_files, protect
from fastmapdb.projection.projection import Projection


def write_report(
    result: Projection,
    columns: Sequence[str],
    path: str | os.PathLike[str],
    keep: Sequence[str] | None,
    withhold: Sequence[str],
    top: int,
    progress: Progress,
) -> list[str]:
    """Write the report, which may show `columns`. The rest is as for `Result.save_report`."""
    from fastmapdb.export.report.contents import report_on  # They are slow to import.
    from fastmapdb.export.report.page import save_report
    from fastmapdb.export.report.recipe import recipe_for
    from fastmapdb.export.report.withholding import allowed_columns

    check_arguments(path=path, keep=keep, withhold=withhold, progress=progress)
    if not isinstance(top, int) or top < 1:
        raise SpecError(f"top must be a whole number of 1 or more, not {top!r}.")
    format_of(path, (WEB_FORMAT,))
    check_files([os.fspath(path)])
    protect(filter(None, [result.spec.source.url]), "the source", [os.fspath(path)])
    keep = [keep] if isinstance(keep, str) else keep
    allowed = allowed_columns(columns, keep, [withhold] if isinstance(withhold, str) else withhold)
    report = report_on(result, allowed, progress, top)
    recipe = recipe_for(result.spec, {}, report.withholding, top)
    return [str(warning) for warning in save_report(report, recipe, path, progress)]
