"""`fastmapdb links`: the links between the tables of a source."""

import click

from fastmapdb.cli.listing import print_listing
from fastmapdb.cli.options import SOURCE_HELP, json_option
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.cli.streams import print_json, say


@click.command(epilog=SOURCE_HELP)
@click.argument("source")
@click.option("--table", metavar="NAME", help="List only the links from and to this table.")
@json_option
def links(source: str, table: str | None, as_json: bool) -> None:
    """List the links between a source's tables: foreign keys, or else inferred ones."""
    with progress_bar() as progress:
        from fastmapdb.sources import open_source
        from fastmapdb.sources.related.paths import named_links
        from fastmapdb.spec import SourceSpec

        with open_source(source, SourceSpec(), progress) as opened, opened.snapshot():
            named = named_links(opened, table, progress)
    if as_json:
        print_json([link.to_json() for link in named])
    elif named:
        rows = [
            (
                link.table,
                ", ".join(link.columns),
                link.to_table,
                ", ".join(link.to_columns),
                "declared" if link.declared else "inferred",
                " or ".join(names),
            )
            for link, names in named.items()
        ]
        print_listing(("table", "columns", "to table", "to columns", "link", "--with"), rows)
    else:
        say("No link is declared, and none could be inferred. A spec can state one: [[related]].")
