"""`fastmapdb suggest`: the attributes and weights that separate the classes, as a spec."""

from typing import TYPE_CHECKING

import click

from fastmapdb.base.formatting import counted, format_share
from fastmapdb.cli.help import SectionedCommand
from fastmapdb.cli.open_source import open_chosen_source
from fastmapdb.cli.options import (
    SOURCE_HELP,
    RelationChoice,
    given,
    json_option,
    names_option,
    power_option,
    relation_options,
    seed_option,
    with_columns,
)
from fastmapdb.cli.outputs import STANDARD_OUTPUT, Outputs
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.cli.streams import print_json, say, standard_output, warn
from fastmapdb.export.credit import credit_of

if TYPE_CHECKING:
    from fastmapdb.analysis.suggestion import Suggestion


@click.command(cls=SectionedCommand, epilog=SOURCE_HELP)
@relation_options
@click.option(
    "--class",
    "class_",
    metavar="COLUMN",
    help="The column whose classes are to be told apart. Needed unless the spec names one.",
)
@names_option("--columns", "The attributes to choose among.  [default: every column that suits]")
@power_option
@seed_option
@click.option("--sample", type=int, metavar="N", help="Read only a random sample of N rows.")
@click.option("--save-spec", metavar="FILE", help="Write the spec here, not to standard output.")
@json_option
def suggest(
    choice: RelationChoice,
    class_: str | None,
    columns: tuple[str, ...] | None,
    p: float | None,
    seed: int | None,
    sample: int | None,
    save_spec: str | None,
    as_json: bool,
) -> None:
    """Find a few attributes and weights that separate the classes, and write their spec.

    They are judged on rows that the search never saw. Where nothing is clearly better, it says
    so, and the spec keeps the attributes as they were.

    \b
    Example:
      fastmapdb suggest customers.csv --class status --save-spec status.toml
      fastmapdb project --spec status.toml --show
    """
    from fastmapdb.spec import replace, with_layout

    spec = replace(choice.spec(), **given(class_=class_, p=p, seed=seed, sample=sample))
    spec = with_columns(spec, columns)
    save_spec = None if save_spec == STANDARD_OUTPUT else save_spec
    prints = as_json or save_spec is None
    outputs = Outputs(report=STANDARD_OUTPUT if prints else None, spec=save_spec)
    outputs.check(choice.spec_path, None)
    with progress_bar() as progress:
        with open_chosen_source(choice, spec, progress) as (source, spec):
            if spec.class_ is None:
                raise click.UsageError(
                    "Give --class, the column whose classes are to be separated."
                )
            outputs.protect_source(source.files)
            from fastmapdb.analysis.suggestion import suggestion_for
            from fastmapdb.execution.job import Job
            from fastmapdb.execution.runners import choose_runner
            from fastmapdb.execution.streaming.runner import StreamingRunner

            # The search needs no picture, but the proposed spec keeps the layout.
            job = Job.on(source, with_layout(spec, "fastmap"), None, progress)
            runner = choose_runner(job, progress)
            large = isinstance(runner, StreamingRunner)
            result = runner.project((), progress)
        suggestion = suggestion_for(result, progress=progress)
    proposed = replace(with_layout(suggestion.spec, spec.layout), sample=spec.sample)
    if save_spec is not None:
        proposed.save(save_spec)
    warnings = [*map(str, result.warnings), *suggestion.notes]
    if large:
        total = counted(result.rows_total, "row")
        warnings.append(f"It searched a random sample of {len(result.rows):,} of the {total}.")
    if as_json:
        print_json({**suggestion.to_json(), "spec": proposed.to_dict(), "warnings": warnings})
    elif prints:
        with standard_output() as stream:
            stream.write(proposed.to_toml().encode())
    say(*_summary(suggestion), *filter(None, [credit_of(spec)]))
    warn(warnings)
    say(*(f"Wrote {path}" for path in outputs.files))


def _summary(suggestion: "Suggestion") -> list[str]:
    suggested = f"{format_share(suggestion.after, 1)} as suggested, " if suggestion.weights else ""
    return [
        suggestion.summary,
        *(f"  {name}: weight {weight:g}" for name, weight in suggestion.weights.items()),
        f"Neighbour accuracy on {counted(suggestion.rows, 'held-out row')}: {suggested}"
        f"{format_share(suggestion.before, 1)} as it is, "
        f"{format_share(suggestion.baseline, 1)} for the majority baseline",
    ]
