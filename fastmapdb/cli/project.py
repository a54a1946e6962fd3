"""`fastmapdb project`: every row of a relation as a point in 3D."""

import dataclasses
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Literal

import click

from fastmapdb.base.errors import FastMapDBError, SpecError
from fastmapdb.base.shadowing import refuse_shadows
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
    output_option,
    power_option,
    relation_options,
    seed_option,
    with_columns,
)
from fastmapdb.cli.outputs import STANDARD_OUTPUT, STANDARD_OUTPUT_PATH, Outputs
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.cli.streams import print_sql, say, warn
from fastmapdb.cli.summary import model_note, summary
from fastmapdb.export.credit import credit_of
from fastmapdb.spec.layouts import LAYOUTS

if TYPE_CHECKING:
    from fastmapdb.execution.outcome import Outcome
    from fastmapdb.projection.model import FittedModel
    from fastmapdb.projection.projection import Projection
    from fastmapdb.spec import Spec


@click.command(cls=SectionedCommand, epilog=SOURCE_HELP)
@relation_options
@columns_option
@click.option(
    "--class",
    "class_",
    metavar="COLUMN",
    help="The column that colours the points. It stays out of the distance, unless in --columns.",
)
@label_option
@power_option
@click.option(
    "--pivots",
    type=click.Choice(["best", "farthest"]),
    help="Pivots that lower the stress most, or that bring outliers out.  [default: best]",
)
@click.option(
    "--layout",
    type=click.Choice(list(LAYOUTS)),
    help=" ".join(
        f"{name} ({layout.label} in the app): {layout.summary}." for name, layout in LAYOUTS.items()
    )
    + "  [default: fastmap]",
)
@click.option(
    "--refine/--no-refine", default=None, help="Short for --layout refined, or --layout fastmap."
)
@seed_option
@click.option("--sample", type=int, metavar="N", help="Take a random sample of N rows.")
@click.option(
    "--device",
    type=click.Choice(["auto", "cpu", "cuda"]),
    help="Where to compute.  [default: auto]",
)
@group_count_option(
    "--groups",
    "Divide the rows into groups, and add fastmap_group: the name of each row's.",
)
@click.option(
    "--predict",
    is_flag=True,
    help="Add fastmap_class and fastmap_confidence: each row's class, by a vote of its nearest "
    "rows that have one.",
)
@click.option(
    "--scores",
    is_flag=True,
    default=None,
    help="Add fastmap_score and fastmap_outlier, and for rows that stand out fastmap_reasons.",
)
@cutoff_option
@names_option("--keep", "The source's columns to write before the coordinates.  [default: all]")
@output_option(
    "Write a table (.csv, .tsv, .parquet), a picture (.png, .svg, .pdf) or a web page "
    "(.html); repeat it for more. - is CSV on standard output.",
)
@click.option(
    "--report",
    metavar="FILE",
    help="Write the summary as JSON: row counts, stress, neighbours kept, spec and warnings. "
    "- is standard output. For a page to read, see `fastmapdb report`.",
)
@click.option("--json", "as_json", is_flag=True, help="Print that summary, in place of the rows.")
@click.option(
    "--errors",
    is_flag=True,
    help="Add fastmap_error to a table: each row's own stress, high where its place misleads.",
)
@click.option(
    "--shepard",
    metavar="FILE",
    help="Draw the picture's distances against the true ones (.png, .svg, .pdf).",
)
@click.option("--save-spec", metavar="FILE", help="Write a spec with which --spec repeats the run.")
@click.option(
    "--save-model",
    metavar="FILE",
    help="Write the fitted model, for --model. It holds the attributes of some rows: with the "
    "neighbours layout or --predict, of up to 50,000.",
)
@click.option("--model", metavar="FILE", help="Place the rows in the picture of a saved model.")
@click.option(
    "--sql",
    is_flag=True,
    help="Print the statement that --with and --per run, and place no rows. --report holds it "
    'too, as "sql".',
)
@click.option("--show", is_flag=True, help="Open the points in a window.")
def project(
    choice: RelationChoice,
    columns: tuple[str, ...] | None,
    keep: tuple[str, ...] | None,
    exports: tuple[str, ...],
    report: str | None,
    as_json: bool,
    errors: bool,
    shepard: str | None,
    save_spec: str | None,
    save_model: str | None,
    model: str | None,
    show: bool,
    sql: bool,
    groups: int | Literal["auto"] | None,
    predict: bool,
    **settings: Any,
) -> None:
    """Place every row in 3D, near the rows that are like it.

    A table holds the source's columns, then fastmap_x, fastmap_y and fastmap_z, in the source's
    order. Without -o or --show it goes to standard output as CSV. A large table is streamed,
    and its pictures show a sample.

    \b
    Examples:
      fastmapdb project demo --layout auto --show
      fastmapdb project votes.csv --class party -o map.csv -o map.png
      fastmapdb project shop.sqlite --table Invoice --where Total '>' 5 -o map.parquet
    """
    from fastmapdb.execution.spark.folders import writes_folders
    from fastmapdb.spec import replace, with_layout

    if model is not None:
        _refuse_refitting(columns=columns, save_spec=save_spec, **settings)
    spec = choice.spec()
    if layout := _layout_asked_for(settings.pop("layout"), settings.pop("refine")):
        spec = with_layout(spec, layout)
    spec = with_columns(replace(spec, **given(**settings)), columns)
    if sql:
        if any((exports, report, as_json, shepard, save_spec, save_model, model, show)):
            raise click.UsageError("--sql only prints. To place rows too, see sql in --report.")
        _print_statement(choice, spec)
        return
    if as_json and report is not None:
        raise click.UsageError("--json is short for --report -. Give one of the two.")
    if as_json or report == STANDARD_OUTPUT_PATH:
        report = STANDARD_OUTPUT
    if not exports and not show and report != STANDARD_OUTPUT:
        exports = (STANDARD_OUTPUT,)
    folders = writes_folders(None, spec)
    outputs = Outputs(exports, report, save_spec, save_model, keep, errors, shepard, folders)
    if not show:
        project_and_write(choice, spec, outputs, model, groups=groups, predict=predict)
        return

    refuse_shadows("viewer")
    import viewer

    if not viewer.has_display():
        raise FastMapDBError("--show needs a display, and there is none. Use -o picture.png.")
    viewer.show(project_and_write(choice, spec, outputs, model, True, groups, predict))


def project_and_write(
    choice: RelationChoice,
    spec: "Spec",
    outputs: Outputs,
    model: str | None = None,
    shown: bool = False,
    groups: int | Literal["auto"] | None = None,
    predict: bool = False,
) -> "Projection":
    """Check the outputs, project, write them, and sum up on standard error."""
    from fastmapdb.spec import replace

    outputs.check(choice.spec_path, model)
    fitted = None
    if model is not None:
        from fastmapdb.projection.model_file import load_model

        # The source must be opened with the notations that the model was fitted with.
        fitted = load_model(model)
        spec = replace(spec, source=fitted.reading_options(spec.source))
    if groups is not None or predict:
        from fastmapdb.projection.annotators.requests import with_groups_and_predict

        annotators = {} if fitted is None else fitted.annotators
        spec = with_groups_and_predict(spec, annotators, groups, predict or None)
    if groups is not None and spec.source.url == "demo" and spec.class_ is spec.view.colour is None:
        # The demo is about to get a class that nobody asked for.
        spec = replace(spec, view=replace(spec.view, colour="fastmap_group"))
    outcome, credit, window = _project(choice, spec, outputs, fitted, shown)
    from fastmapdb.analysis.annotating import findings

    with progress_bar() as progress:
        outcome.projection.measure_stress(progress)
        outcome.projection.measure_neighbours_kept(progress)
        findings(outcome.projection, progress)
        outcome = outputs.write(outcome, credit, progress)
    outputs.print(outcome)
    say(*summary(outcome, credit))
    warn(outcome.warnings)
    say(*(f"Wrote {path}" for path in outputs.files))
    if outputs.model is not None:
        say(*model_note(outcome.projection.model, outputs.model))
    return outcome.projection if window is None else window


def _project(
    choice: RelationChoice, spec: "Spec", outputs: Outputs, model: "FittedModel | None", shown: bool
) -> tuple["Outcome", str, "Projection | None"]:
    """The projection, the source's credit, and the rows of a large relation for the window.

    A large relation's tables are written on the way.
    """
    from fastmapdb.execution.display_sample import to_show
    from fastmapdb.execution.job import Job
    from fastmapdb.execution.memory import MemoryRunner
    from fastmapdb.execution.outcome import Outcome
    from fastmapdb.execution.runners import choose_runner
    from fastmapdb.projection.dataset import require_columns

    keep, has_tooltips = outputs.keep, shown or outputs.has_page
    with ExitStack() as reading:
        with progress_bar() as progress:
            source, spec = reading.enter_context(open_chosen_source(choice, spec, progress))
            outputs.protect_source(source.files)
            job, credit = Job.on(source, spec, model, progress), credit_of(spec)
            require_columns(job.relation, keep or ())
            runner = choose_runner(job, progress)
            if isinstance(runner, MemoryRunner):
                # Columns that nothing will write or show are not read.
                dataset = runner.load(keep if has_tooltips or outputs.has_table else (), progress)
                reading.close()
                outcome = Outcome.in_memory(job.place(dataset, progress))
                return dataclasses.replace(outcome, sql=job.sql), credit, None
            runner.check_ready(outputs.tables, progress)
            sample = runner.project(keep if outputs.has_page else (), progress)
            window = to_show(job.relation, sample, keep, progress) if shown else None
        with progress_bar(outputs.allow_bar) as progress:
            outcome = runner.write(sample, outputs.tables, keep, outputs.errors, progress)
            if outputs.has_picture:
                outcome = runner.for_picture(outcome, progress)
        return dataclasses.replace(outcome, sql=job.sql), credit, window


def _print_statement(choice: RelationChoice, spec: "Spec") -> None:
    from fastmapdb.execution.job import Job

    if not (spec.related or spec.source.per):
        raise click.UsageError("--sql prints the statement of --with or --per. Give one of them.")
    with progress_bar() as progress, open_chosen_source(choice, spec, progress) as (source, spec):
        job = Job.on(source, spec, None, progress)
    print_sql(job.sql or "")
    warn(job.relation.warnings)


def _layout_asked_for(layout: str | None, refine: bool | None) -> str | None:
    """The layout that --layout or its synonym names; None leaves it to the spec."""
    if refine is None:
        return layout
    if layout is None:
        return "refined" if refine else "fastmap"
    if refine != (layout == "refined"):
        flag = "--refine" if refine else "--no-refine"
        raise SpecError(f"{flag} contradicts --layout {layout}. Leave {flag} out.")
    return layout


def _refuse_refitting(**flags: Any) -> None:
    for name in ("columns", "p", "pivots", "layout", "refine"):
        if flags[name] is not None:
            flag = "-p" if name == "p" else f"--{name}"
            raise SpecError(
                f"{flag} cannot be used with --model, which fixes the distance and the picture. "
                "Leave out one of the two."
            )
    if flags["save_spec"] is not None:
        raise SpecError(
            "--save-spec cannot be used with --model: a spec holds no model, so it would not "
            "repeat this run. Save the spec when you save the model."
        )
