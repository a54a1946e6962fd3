"""The library's call that lists the links between a source's tables."""

from typing import Any

from fastmapdb.api.arguments import check_arguments
from fastmapdb.api.open_source import open_named_source
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.related.paths import named_links
from fastmapdb.spec import Spec


def links(
    source: Any, table: str | None = None, *, progress: Progress = silent
) -> list[dict[str, Any]]:
    """List the links between a source's tables: foreign keys, or else inferred ones.

    Parameters
    ----------
    source : path or URL
        A database, a workbook or a folder of files.
    table : str, optional
        List only the links from and to this table.
    progress : callable, optional
        As for `project`.

    Returns
    -------
    list of dict
        Each has the keys table, columns, to_table, to_columns and declared.

    Examples
    --------
    >>> fastmapdb.links("shop.sqlite", "Customer")[0]["to_table"]  # doctest: +SKIP
    'Employee'
    """
    check_arguments(table=table, progress=progress)
    with open_named_source(source, None, None, Spec(), progress) as (opened, _):
        return [link.to_json() for link in named_links(opened, table, progress)]
