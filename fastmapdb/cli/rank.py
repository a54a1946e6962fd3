"""`fastmapdb rank`: the pairs of attributes that are worth plotting, the best first."""

from dataclasses import replace as replaced
from typing import TYPE_CHECKING

import click

from fastmapdb.base.formatting import counted
from fastmapdb.cli.help import SectionedCommand
from fastmapdb.cli.listing import print_listing
from fastmapdb.cli.open_source import open_chosen_source
from fastmapdb.cli.options import (
    SOURCE_HELP,
    RelationChoice,
    given,
    json_option,
    names_option,
    relation_options,
    with_columns,
)
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.cli.streams import print_json, say, warn
from fastmapdb.cli.summary import left_out_facts
from fastmapdb.export.credit import credit_of

if TYPE_CHECKING:
    from fastmapdb.plots.ranking.search import Ranking

_LISTED = 20


@click.command(cls=SectionedCommand, epilog=SOURCE_HELP)
@relation_options
@click.option("--class", "class_", metavar="COLUMN", help="The column that VizRank predicts.")
@click.option(
    "--method",
    type=click.Choice(["vizrank", "pindex"]),
    help="How views are scored.  [default: vizrank with a class, else pindex]",
)
@names_option(
    "--columns", "The attributes to pair.  [default: numbers and dates, but no identifier]"
)
@click.option(
    "--top",
    type=click.IntRange(min=1),
    metavar="N",
    help=f"Print only the best N views.  [default: {_LISTED}; all with --json]",
)
@click.option("--sample", type=int, metavar="N", help="VizRank's rows.  [default: 3000]")
@click.option("--seed", type=int, metavar="N", help="The seed of VizRank's sample.  [default: 0]")
@click.option(
    "--device",
    type=click.Choice(["auto", "cpu", "cuda"]),
    help="Where VizRank computes.  [default: auto]",
)
@json_option
def rank(
    choice: RelationChoice,
    class_: str | None,
    method: str | None,
    columns: tuple[str, ...] | None,
    top: int | None,
    sample: int | None,
    seed: int | None,
    device: str | None,
    as_json: bool,
) -> None:
    """Find the pairs of attributes that are worth plotting.

    VizRank scores how well a row's nearest neighbours in the view predict its class, on a sample.
    The P-index needs no class: it scores how spread out and yet clustered all the rows are.

    \b
    Examples:
      fastmapdb rank customers.csv --class status
      fastmapdb rank customers.csv --method pindex --json
    """
    from fastmapdb.spec import replace

    spec = replace(choice.spec(), **given(class_=class_, seed=seed, device=device))
    spec = with_columns(spec, columns)
    with progress_bar() as progress, open_chosen_source(choice, spec, progress) as (source, spec):
        from fastmapdb.api import rank

        ranking = rank.rank(source, spec=spec, method=method, sample=sample, progress=progress)
    views = ranking.views[: top or (None if as_json else _LISTED)]
    if as_json:
        print_json(replaced(ranking, views=views).to_json())
    else:
        rows = [(f"{view.score:#.4g}", *view.columns) for view in views]
        print_listing(("score", "x", "y"), rows, right=("score",))
    say(*_summary(ranking, len(views)), *filter(None, [credit_of(spec)]))
    warn(ranking.warnings)


def _summary(ranking: "Ranking", shown: int) -> list[str]:
    views = f"{counted(len(ranking.views), 'view')} of {counted(len(ranking.columns), 'attribute')}"
    if shown < len(ranking.views):
        views = f"The best {shown:,} of {views}"
    if ranking.rows is None:
        lines = [f"{views}, by the P-index."]
    else:
        lines = [
            f"{views}, by VizRank on {counted(ranking.rows, 'row')}.",
            f"The score is the share of a row's {ranking.neighbours} nearest neighbours with its "
            f'"{ranking.class_}". Chance gives {ranking.baseline:.3f}.',
        ]
    return [*lines, *(f"  {label}  {text}" for label, text in left_out_facts(ranking.left_out))]
