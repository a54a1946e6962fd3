"""`fastmapdb report`: one offline page about a table, for a colleague."""

from typing import TYPE_CHECKING, Any, Literal

import click

from fastmapdb.base.formatting import counted, listed
from fastmapdb.cli.help import SectionedCommand
from fastmapdb.cli.open_source import open_chosen_source
from fastmapdb.cli.options import (
    SOURCE_HELP,
    RelationChoice,
    columns_option,
    cutoff_option,
    given,
    group_count_option,
    label_option,
    names_option,
    power_option,
    relation_options,
    seed_option,
    with_columns,
)
from fastmapdb.cli.outputs import Outputs
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.cli.streams import say, warn
from fastmapdb.cli.summary import distance_hints
from fastmapdb.export.formats import WEB_FORMAT, format_of
from fastmapdb.spec.layouts import AUTO, LAYOUTS

if TYPE_CHECKING:
    from fastmapdb.export.report.contents import Report


@click.command(cls=SectionedCommand, epilog=SOURCE_HELP)
@relation_options
@names_option("--keep", "The only columns that the page may name or show.  [default: all]")
@names_option("--withhold", "Columns that the page must neither name nor show.")
@columns_option
@click.option(
    "--class",
    "class_",
    metavar="COLUMN",
    help="A column to colour by, and to sum up for each group. It stays out of the distance, "
    "unless in --columns.",
)
@label_option
@group_count_option("--groups", "How many groups to make.  [default: the spec's, or auto]")
@click.option(
    "--top",
    type=click.IntRange(min=1),
    default=10,
    metavar="N",
    help="How many outliers to list. Like rows count as one.  [default: 10]",
)
@cutoff_option
@click.option(
    "--layout",
    type=click.Choice(list(LAYOUTS)),
    help="The picture's layout, as for `project`.  [default: the spec's, or auto]",
)
@click.option("--sample", type=int, metavar="N", help="Take a random sample of N rows.")
@power_option
@seed_option
@click.option(
    "-o", "--output", "path", metavar="FILE", required=True, help="The .html file to write."
)
def report(
    choice: RelationChoice,
    keep: tuple[str, ...] | None,
    withhold: tuple[str, ...] | None,
    columns: tuple[str, ...] | None,
    groups: int | Literal["auto"] | None,
    top: int,
    layout: str | None,
    path: str,
    **settings: Any,
) -> None:
    """Write one offline page: the picture, the groups, the outliers, and how far to trust them.

    The page holds the rows' cells, so choose its columns with --keep or --withhold. A column that
    is named like one of passwords is withheld unless it is in --keep.

    \b
    Examples:
      fastmapdb report demo -o report.html
      fastmapdb report customers.csv --class churned --withhold name,email -o report.html
    """
    from fastmapdb.analysis.groups.description import with_count
    from fastmapdb.spec import replace, with_layout

    spec = with_columns(replace(choice.spec(), **given(**settings)), columns)
    spec = replace(spec, groups=with_count(spec.groups, groups))
    if layout is not None or choice.spec_path is None:
        spec = with_layout(spec, layout or AUTO)
    format_of(path, (WEB_FORMAT,))
    outputs = Outputs((path,))
    outputs.check(choice.spec_path, None)
    from fastmapdb.execution.job import Job
    from fastmapdb.execution.reporting import report_relation
    from fastmapdb.export.report.page import save_report
    from fastmapdb.export.report.recipe import recipe_for
    from fastmapdb.export.report.withholding import allowed_columns

    with progress_bar() as progress:
        with open_chosen_source(choice, spec, progress) as (source, spec):
            outputs.protect_source(source.files)
            job = Job.on(source, spec, None, progress)
            names = [column.name for column in job.relation.columns]
            allowed = allowed_columns(names, keep, withhold or ())
            contents = report_relation(job, allowed, top, progress)
        recipe = recipe_for(spec, {}, contents.withholding, top)
        warnings = save_report(contents, recipe, path, progress)
    say(*_summary(contents))
    warn([*contents.warnings, *warnings])
    say(f"Wrote {path}")


def _summary(contents: "Report") -> list[str]:
    from fastmapdb.export.report.findings import groups_in_short, odd_rows_in_short
    from fastmapdb.export.report.method import trust_in_short

    headlines = (
        groups_in_short(contents),
        odd_rows_in_short(contents),
        trust_in_short(contents.shown),
    )
    in_short = ", ".join(headline.lower() for headline, _ in headlines)
    allowed, withheld = contents.withholding.allowed, sorted(contents.withholding.withheld)
    shown = f"The page may show the cells of {listed(allowed, 12) or 'no column'}."
    rest = f"It withholds {listed(withheld, 12)}." if withheld else "--withhold leaves some out."
    return [
        f"{contents.shown.name}: {counted(contents.ranking.rows, 'row')}, {in_short}",
        f"{shown} {rest}",
        *distance_hints(contents.shown),
    ]
