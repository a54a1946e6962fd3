"""`fastmapdb describe`: each column's kind and statistics."""

from typing import TYPE_CHECKING

import click

from fastmapdb.base.formatting import counted, cut_short, format_value
from fastmapdb.cli.listing import print_listing
from fastmapdb.cli.open_source import open_chosen_source
from fastmapdb.cli.options import SOURCE_HELP, RelationChoice, json_option, relation_options
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.cli.streams import print_json, say, warn
from fastmapdb.export.credit import credit_of

if TYPE_CHECKING:
    from fastmapdb.attributes.description import Description

_FIGURES = ("missing", "distinct", "min", "max", "mean")
_LONGEST_TEXT = 20


@click.command(epilog=SOURCE_HELP)
@relation_options
@json_option
def describe(choice: RelationChoice, as_json: bool) -> None:
    """Show each column's kind and statistics, and which ones a projection leaves out."""
    with (
        progress_bar() as progress,
        open_chosen_source(choice, choice.spec(), progress) as (source, spec),
    ):
        from fastmapdb.attributes import description

        found = description.describe(source, spec, progress)
    if as_json:
        print_json(found.to_json())
    else:
        _print(found)
    say(*filter(None, [credit_of(spec)]))
    warn(found.warnings)


def _print(found: "Description") -> None:
    say(f"{found.name}: {counted(found.rows, 'row')}, {counted(len(found.columns), 'column')}")
    from fastmapdb.spec.reading_options import as_flag

    flags: dict[str | None, list[str]] = {}
    for guess in found.guesses:
        flags.setdefault(guess.column, []).extend(as_flag(guess.option, guess.value))
    if layout := flags.pop(None, None):
        say(f"Read as with {' '.join(layout)}")
    rows = [
        (
            column.name,
            column.kind or "unusable",
            *(_shown(getattr(column.profile, figure, None)) for figure in _FIGURES),
            *([" ".join(flags.get(column.name, ()))] if flags else []),
            column.left_out or "",
        )
        for column in found.columns
    ]
    read_as = ["read as"] if flags else []
    print_listing(("column", "kind", *_FIGURES, *read_as, "left out"), rows, right=_FIGURES)


def _shown(value: object) -> str:
    return cut_short(value, _LONGEST_TEXT) if isinstance(value, str) else format_value(value)
