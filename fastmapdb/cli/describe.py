"""`fastmapdb describe`: each column's kind and statistics."""

from typing import TYPE_CHECKING

import click

from fastmapdb.base.formatting import counted, cut_short, format_value
from fastmapdb.cli.help import SectionedCommand
from fastmapdb.cli.listing import print_listing
from fastmapdb.cli.open_source import open_chosen_source
from fastmapdb.cli.options import SOURCE_HELP, RelationChoice, json_option, relation_options
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.cli.streams import print_json, say, warn
from fastmapdb.export.credit import credit_of

if TYPE_CHECKING:
    from fastmapdb.attributes.description import Description

_STATISTICS = ("missing", "distinct", "min", "max", "mean")
_LONGEST_TEXT = 20


@click.command(cls=SectionedCommand, epilog=SOURCE_HELP)
@relation_options
@json_option
def describe(choice: RelationChoice, as_json: bool) -> None:
    """Show each column's kind and statistics, and which ones a projection leaves out."""
    with (
        progress_bar() as progress,
        open_chosen_source(choice, choice.spec(), progress) as (source, spec),
    ):
        from fastmapdb.api.queried_relation import queried_relation
        from fastmapdb.attributes.description import describe_relation, relation_of

        relation = relation_of(source, spec, progress)
        with queried_relation(source, relation, spec, (), True, progress) as (rows, _):
            table = describe_relation(rows, spec, progress)
    if as_json:
        print_json(table.to_json())
    else:
        _print(table)
    say(*filter(None, [credit_of(spec)]))
    warn(table.warnings)


def _print(table: "Description") -> None:
    say(f"{table.name}: {counted(table.rows, 'row')}, {counted(len(table.columns), 'column')}")
    from fastmapdb.spec.reading_options import as_flag

    flags: dict[str | None, list[str]] = {}
    for guess in table.guesses:
        flags.setdefault(guess.column, []).extend(as_flag(guess.option, guess.value))
    if table_flags := flags.pop(None, None):
        say(f"Read as with {' '.join(table_flags)}")
    rows = [
        (
            column.name,
            column.kind or "unusable",
            *(
                _statistic_text(getattr(column.profile, statistic, None))
                for statistic in _STATISTICS
            ),
            *([" ".join(flags.get(column.name, ()))] if flags else []),
            column.left_out or "",
        )
        for column in table.columns
    ]
    read_as = ["read as"] if flags else []
    print_listing(("column", "kind", *_STATISTICS, *read_as, "left out"), rows, right=_STATISTICS)


def _statistic_text(value: object) -> str:
    return cut_short(value, _LONGEST_TEXT) if isinstance(value, str) else format_value(value)
