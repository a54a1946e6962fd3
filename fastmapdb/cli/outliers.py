"""`fastmapdb outliers`: the rows that are least like any others, and why."""

from typing import TYPE_CHECKING, Any

import click

from fastmapdb.base.formatting import counted, listed
from fastmapdb.cli.listing import print_listing
from fastmapdb.cli.open_source import open_chosen_source
from fastmapdb.cli.options import (
    SOURCE_HELP,
    RelationChoice,
    given,
    json_option,
    names_option,
    output_option,
    power_option,
    relation_options,
    seed_option,
    with_columns,
)
from fastmapdb.cli.outputs import STANDARD_OUTPUT, Outputs
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.cli.streams import print_json, say, standard_output, warn
from fastmapdb.export.credit import credit_of
from fastmapdb.export.formats import TABLE_FORMATS, format_of

if TYPE_CHECKING:
    from fastmapdb.analysis.outliers import OutlierRanking


@click.command(epilog=SOURCE_HELP)
@relation_options
@click.option(
    "--top",
    type=click.IntRange(min=1),
    default=10,
    metavar="N",
    help="How many rows to give.  [default: 10]",
)
@names_option(
    "--columns",
    "The attributes of the distance; those in the spec keep their settings.  "
    "[default: every column that suits]",
)
@click.option(
    "--class",
    "class_",
    metavar="COLUMN",
    help="A column to list beside each row. It stays out of the distance, unless in --columns.",
)
@power_option
@seed_option
@json_option
@output_option(
    "Write the rows with their scores and reasons (.csv, .tsv, .parquet); repeat it for "
    "more. - is CSV on standard output, in place of the list.",
)
def outliers(
    choice: RelationChoice,
    top: int,
    columns: tuple[str, ...] | None,
    as_json: bool,
    exports: tuple[str, ...],
    **settings: Any,
) -> None:
    """List the rows that are least like any others, with the attributes responsible.

    A row's score is its true distance to its tenth nearest row, among 5,000 seeded rows. Rows
    count from 1, without the header, among those that pass the filters.

    \b
    Examples:
      fastmapdb outliers demo
      fastmapdb outliers invoices.csv --columns Supplier,Total --top 50 -o odd.csv
    """
    from fastmapdb.spec import replace, with_layout

    # The picture plays no part, so the quickest layout will do.
    spec = replace(with_layout(choice.spec(), "fastmap"), **given(**settings))
    spec = with_columns(spec, columns)
    if as_json and STANDARD_OUTPUT in exports:
        raise click.UsageError("--json and -o - would both go to standard output. Use -o FILE.")
    outputs = Outputs(exports, None if STANDARD_OUTPUT in exports else STANDARD_OUTPUT)
    for path in outputs.files:
        format_of(path, TABLE_FORMATS)
    outputs.check(choice.spec_path, None)
    with progress_bar() as progress, open_chosen_source(choice, spec, progress) as (source, spec):
        outputs.protect_source(source.files)
        from fastmapdb.execution.job import Job
        from fastmapdb.execution.runners import choose_runner

        runner = choose_runner(Job.on(source, spec, None, progress), progress)
        ranking = runner.outliers(top, None if exports else (), progress)
    from fastmapdb.export.files import outlier_table, save_table, write_table

    result = ranking.result
    for path in outputs.files:
        save_table(outlier_table(ranking), path)
    if as_json:
        print_json({**ranking.to_json(), "warnings": list(map(str, result.warnings))})
    elif STANDARD_OUTPUT in exports:
        with standard_output() as stream:
            write_table([outlier_table(ranking)], stream, "csv")
    elif ranking.ranked:
        _print(ranking)
    say(*_summary(ranking), *filter(None, [credit_of(spec)]))
    warn(result.warnings)
    say(*(f"Wrote {path}" for path in outputs.files))


def _print(ranking: "OutlierRanking") -> None:
    from fastmapdb.base.cell_text import as_text

    class_ = ranking.result.spec.class_
    heads = [[str(outlier.row), f"{outlier.score:.3g}"] for outlier in ranking.ranked]
    if class_ is not None:
        cells = as_text(ranking.result.rows.table[class_].take(ranking.places).combine_chunks())
        for head, cell in zip(heads, cells.to_pylist(), strict=True):
            head.append(cell or "")
    lines = [
        (*([""] * len(head) if rank else head), f"{reason.share:.0%}", reason.text)
        for head, outlier in zip(heads, ranking.ranked, strict=True)
        for rank, reason in enumerate(outlier.reasons)
    ]
    header = ("row", "score", *["class"] * (class_ is not None), "share", "reason")
    print_listing(header, lines, right=("row", "score", "share"))


def _summary(ranking: "OutlierRanking") -> list[str]:
    result = ranking.result
    names = [attribute.name for attribute in result.model.attributes]
    lines = [f"{result.name}: {counted(ranking.rows, 'row')}, compared by {listed(names, 12)}"]
    if not ranking.ranked:
        return [*lines, "No row stands out from the others."]
    lines.append(
        f"A score is the distance that takes in the {counted(ranking.neighbours, 'nearest row')} "
        f"of {ranking.reference:,}. A typical row scores {ranking.typical:.3g}."
    )
    if len(result.rows) < ranking.rows:
        lines.append("Every row was scored. The overall medians come from a sample.")
    if result.spec.filters:
        lines.append("Rows are numbered among those that pass the filters.")
    return lines
