"""`fastmapdb tables`: the relations of a source."""

import click

from fastmapdb.cli.listing import print_listing
from fastmapdb.cli.options import SOURCE_HELP, json_option
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.cli.streams import print_json, say


@click.command(epilog=SOURCE_HELP)
@click.argument("source")
@json_option
def tables(source: str, as_json: bool) -> None:
    """List the tables and views of a source."""
    with progress_bar() as progress:
        from fastmapdb.sources import open_source
        from fastmapdb.spec import SourceSpec

        with open_source(source, SourceSpec(), progress) as opened:
            relations = opened.relations(progress)
    if as_json:
        print_json([{"name": relation.name, "kind": relation.kind} for relation in relations])
    elif relations:
        print_listing(("name", "kind"), [(relation.name, relation.kind) for relation in relations])
    else:
        say("This source has no tables or views.")
