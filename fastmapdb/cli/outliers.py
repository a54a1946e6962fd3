"""`fastmapdb outliers`: the rows that are least like any others, and why."""

from typing import TYPE_CHECKING, Any

import click

from fastmapdb.base.formatting import counted, cut_short, format_share, listed
from fastmapdb.cli.help import SectionedCommand
from fastmapdb.cli.listing import print_listing
from fastmapdb.cli.open_source import open_chosen_source
from fastmapdb.cli.options import (
    SOURCE_HELP,
    RelationChoice,
    columns_option,
    cutoff_option,
    given,
    json_option,
    label_option,
    output_option,
    power_option,
    relation_options,
    seed_option,
    with_columns,
)
from fastmapdb.cli.outputs import STANDARD_OUTPUT, Outputs
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.cli.streams import print_json, say, standard_output, warn
from fastmapdb.cli.summary import distance_hints
from fastmapdb.export.credit import credit_of
from fastmapdb.export.formats import TABLE_FORMATS, format_of

if TYPE_CHECKING:
    from fastmapdb.analysis.outliers import Outlier, OutlierRanking
    from fastmapdb.projection.model import FittedModel

_LONGEST_CELL, _LISTED_MEMBERS = 32, 6


@click.command(cls=SectionedCommand, epilog=SOURCE_HELP)
@relation_options
@click.option(
    "--top",
    type=click.IntRange(min=1),
    default=10,
    metavar="N",
    help="How many rows to give. In the list, like rows count as one.  [default: 10]",
)
@click.option("--members", is_flag=True, help="List every row of each clump of like rows.")
@cutoff_option
@click.option(
    "--model",
    metavar="FILE",
    help="Score the rows against those that a model was fitted to with project --scores.",
)
@label_option
@columns_option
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
    members: bool,
    model: str | None,
    columns: tuple[str, ...] | None,
    as_json: bool,
    exports: tuple[str, ...],
    **settings: Any,
) -> None:
    """List the rows that are least like any others, with the attributes responsible.

    A row's score is its true distance to its tenth nearest row, among a sample that is cleared
    of its oddest rows. Rows count from 1, without the header.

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
    outputs.check(choice.spec_path, model)
    fitted = None
    if model is not None:
        fitted = _scoring_model(model, columns=columns, p=settings["p"], seed=settings["seed"])
        spec = replace(spec, source=fitted.reading_options(spec.source))
    with progress_bar() as progress, open_chosen_source(choice, spec, progress) as (source, spec):
        outputs.protect_source(source.files)
        from fastmapdb.execution.job import Job
        from fastmapdb.execution.runners import choose_runner

        runner = choose_runner(Job.on(source, spec, fitted, progress), progress)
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
        _print(ranking, members)
    say(*_summary(ranking, members), *filter(None, [credit_of(spec)]))
    say(*(f"Note: {note}" for note in result.notes.unlike_loaded))
    warn(result.warnings)
    say(*(f"Wrote {path}" for path in outputs.files))


def _scoring_model(path: str, **refitting: object) -> "FittedModel":
    from fastmapdb.projection.model_file import load_model

    if given(**refitting):
        raise click.UsageError("--model fixes the distance. Leave out --columns, -p and --seed.")
    model = load_model(path)
    if "scores" not in model.annotators:
        raise click.UsageError(f'The model "{path}" cannot score rows. Fit it with --scores.')
    return model


def _print(ranking: "OutlierRanking", members: bool) -> None:
    from fastmapdb.analysis.outliers import outliers_at
    from fastmapdb.base.cell_text import column_text

    result = ranking.result
    shown = {"name": result.label, "class": result.spec.class_}
    cells = {
        head: result.rows.table[name]
        for head, name in shown.items()
        if name in result.rows.table.column_names
    }
    header = ("row", "score", *cells, "share", "reason")
    lines: list[tuple[str, ...]] = []
    is_above = True

    def add(outlier: "Outlier") -> None:
        texts = (column_text(column.slice(outlier.place, 1))[0] for column in cells.values())
        head = [str(outlier.number), f"{outlier.score:.3g}"]
        head += [cut_short(text.as_py() or "", _LONGEST_CELL) for text in texts]
        for reason in outlier.reasons:
            lines.append((*head, format_share(reason.share), reason.text))
            head = [""] * len(head)

    def remark(words: str) -> None:
        lines.append((*[""] * (len(header) - 1), words))

    for clump in ranking.clumps:
        if is_above and not clump.first.flagged and lines:
            remark("(The rows below are within the cut-off.)")
        is_above = clump.first.flagged
        add(clump.first)
        if len(clump) > 1:
            others = clump.places[1:]
            numbers = ", ".join(map(str, result.rows.numbers[others[:_LISTED_MEMBERS]].tolist()))
            more = ", …" * (len(others) > _LISTED_MEMBERS)
            remark(f"{clump.title}:" if members else f"{clump.title}; also rows {numbers}{more}")
            for member in outliers_at(result, others) if members else ():
                add(member)
    print_listing(header, lines, right=("row", "score", "share"))


def _summary(ranking: "OutlierRanking", members: bool) -> list[str]:
    from fastmapdb.projection.annotators.scores import flagged_words

    result = ranking.result
    names = [attribute.name for attribute in result.model.attributes]
    lines = [f"{result.name}: {counted(ranking.rows, 'row')}, compared by {listed(names, 12)}"]
    if not ranking.ranked:
        return [*lines, "No row stands out from the others."]
    lines += [
        flagged_words(ranking.flagged, ranking.rows, ranking.cutoff),
        f"A score is how far a row is from its {ranking.neighbours} nearest of "
        f"{ranking.reference:,} ordinary rows. A typical row scores {ranking.typical:.3g}.",
    ]
    if not members and any(len(clump) > 1 for clump in ranking.clumps):
        lines.append("Rows that are like one another are listed once; --members lists them all.")
    if len(result.rows) < ranking.rows:
        lines.append("Every row was scored. The overall medians come from a sample.")
    if result.spec.filters and result.rows.source_positions is None:
        lines.append("Rows are numbered among those that pass the filters.")
    return [*lines, *distance_hints(result)]
