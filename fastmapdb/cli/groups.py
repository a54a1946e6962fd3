"""`fastmapdb groups`: the groups of like rows, each with a name, a rule and its SQL."""

from typing import TYPE_CHECKING, Any, Literal

import click

from fastmapdb.base.formatting import counted, listed, short_percent
from fastmapdb.base.messages import Advice, reworded
from fastmapdb.base.progress import Progress
from fastmapdb.cli.help import SectionedCommand
from fastmapdb.cli.open_source import open_chosen_source
from fastmapdb.cli.options import (
    SOURCE_HELP,
    RelationChoice,
    columns_option,
    given,
    group_count_option,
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
from fastmapdb.cli.streams import print_json, printable, say, standard_output, warn
from fastmapdb.cli.summary import distance_hints, left_out_facts
from fastmapdb.export.credit import credit_of

if TYPE_CHECKING:
    from fastmapdb.analysis.groups.profile import ProfileColumn
    from fastmapdb.execution.grouping import GroupedRelation

_VERDICTS = {
    "clear": "the rows fall into groups that stand well apart.",
    "weak": "the rows fall into groups, but these touch or overlap.",
    "none": "the rows do not fall into groups.",
}


@click.command(cls=SectionedCommand, epilog=SOURCE_HELP)
@relation_options
@group_count_option("--count", "How many groups to make.  [default: the spec's, or auto]")
@columns_option
@click.option(
    "--class",
    "class_",
    metavar="COLUMN",
    help="A column to sum up for each group. It stays out of the distance, unless in --columns.",
)
@label_option
@power_option
@seed_option
@json_option
@output_option(
    "Write the rows with fastmap_group (.csv, .tsv, .parquet), or the groups' profile (.png, .svg, "
    ".pdf, .html); repeat it for more. - is CSV on standard output, in place of the list.",
)
def groups(
    choice: RelationChoice,
    count: int | Literal["auto"] | None,
    columns: tuple[str, ...] | None,
    as_json: bool,
    exports: tuple[str, ...],
    **settings: Any,
) -> None:
    """List the groups of like rows, each with a name, a rule and its SQL.

    The verdict says whether the table falls into groups at all. Precision is the share of the rows
    passing a rule that are in its group, and recall the share of the group that passes it.

    \b
    Examples:
      fastmapdb groups demo
      fastmapdb groups customers.csv --class churned --count 4 -o rows.csv -o profile.png
    """
    from fastmapdb.analysis.groups.description import with_count
    from fastmapdb.spec import replace, with_layout

    # The picture plays no part, so the quickest layout will do.
    spec = replace(with_layout(choice.spec(), "fastmap"), **given(**settings))
    spec = replace(with_columns(spec, columns), groups=with_count(spec.groups, count))
    if as_json and STANDARD_OUTPUT in exports:
        raise click.UsageError("--json and -o - would both go to standard output. Use -o FILE.")
    outputs = Outputs(exports, None if STANDARD_OUTPUT in exports else STANDARD_OUTPUT)
    outputs.check(choice.spec_path, None)
    with progress_bar(outputs.allow_bar) as progress:
        with open_chosen_source(choice, spec, progress) as (source, spec):
            outputs.protect_source(source.files)
            from fastmapdb.execution.grouping import group_relation
            from fastmapdb.execution.job import Job

            grouped = group_relation(Job.on(source, spec, None, progress), outputs.tables, progress)
        credit = credit_of(spec)
        warnings = [*grouped.warnings, *_save_profiles(grouped, outputs.pictures, credit, progress)]
    if not outputs.has_table:  # No column is written, and the verdict says the rest.
        warnings = [text for text in warnings if text not in grouped.sampled.assigner.warnings]
    warnings = [reworded(warning, _with_count_flag) for warning in warnings]
    if as_json:
        print_json(_report(grouped) | {"warnings": warnings})
    elif STANDARD_OUTPUT not in exports:
        with standard_output():
            print(*map(printable, _listing(grouped)), sep="\n")
    say(*_summary(grouped), *filter(None, [credit]))
    say(*(f"Note: {note}" for note in grouped.projection.notes.unlike_loaded))
    warn(warnings)
    say(*(f"Wrote {path}" for path in outputs.files))


def _with_count_flag(advice: Advice) -> str:
    return str(advice).replace("--groups", "--count")


def _save_profiles(
    grouped: "GroupedRelation", paths: list[str], credit: str, progress: Progress
) -> list[str]:
    if not paths:
        return []
    from fastmapdb.export.group_profile import save_profile

    profile, name = grouped.profile(progress), grouped.projection.name
    if (sample_size := len(grouped.projection.rows)) < grouped.rows:
        note = f"The typical values come from a random sample of {sample_size:,} rows."
        credit = f"{note} {credit}".strip()
    return [warning for path in paths for warning in save_profile(profile, path, name, credit)]


def _report(grouped: "GroupedRelation") -> dict[str, Any]:
    from fastmapdb.analysis.groups.description import largest_first

    rows, entries = grouped.projection.rows, []
    for place, group in largest_first(grouped.groups):
        typical = rows.index[group.typical] if len(rows) < grouped.rows else group.typical
        places = {"typical": int(typical), "typical_row": int(rows.numbers[group.typical])}
        entries.append({"number": place + 1} | group.to_dict() | places)
    counts = {"rows": grouped.rows, "rows_in_no_group": grouped.ungrouped}
    return {"verdict": grouped.sampled.verdict, "groups": entries} | counts


def _listing(grouped: "GroupedRelation") -> list[str]:
    """A paragraph for each group, so that its SQL stays on one line, fit for copying."""
    from fastmapdb.analysis.groups.description import largest_first
    from fastmapdb.analysis.groups.profile import class_column

    projection, verdict, count = grouped.projection, grouped.sampled.verdict, len(grouped.groups)
    lines = [f"Verdict: {verdict}; {_VERDICTS[verdict]}"]
    if not count:
        return [*lines, "To divide them anyway, give a count, as in --count 4."]
    if verdict == "none":
        lines.append("The groups below stand no further apart than chance would put them.")
    classes = class_column(projection, grouped.sampled.labels, count)
    for place, group in largest_first(grouped.groups):
        fit = f"precision {short_percent(group.precision)}, recall {short_percent(group.recall)}"
        facts = [
            ("rows", f"{group.size:,} ({short_percent(group.size / grouped.rows)})"),
            ("rule", f"{group.words} ({fit})"),
            ("SQL", group.sql),
            *([("class", _class_words(classes, place))] if classes else []),
            ("typical", projection.row_name(group.typical).with_number),
        ]
        lines += ["", f"{place + 1}. {group.name}"]
        lines += [f"   {label:<8} {text}" for label, text in facts]
    if grouped.ungrouped:
        lines += ["", f"In no group: {counted(grouped.ungrouped, 'row')}, far from all others."]
    return lines


def _class_words(classes: "ProfileColumn", place: int) -> str:
    cell, overall = classes.cells[place], classes.cells[-1]
    if classes.measure == "commonest":
        return f"commonest {classes.name}: {cell}"
    return f"{classes.name}: {classes.measure} {cell} against {overall.words} in all rows"


def _summary(grouped: "GroupedRelation") -> list[str]:
    projection = grouped.projection
    names = [attribute.name for attribute in projection.model.attributes]
    division = f" in {counted(len(grouped.groups), 'group')}" if grouped.groups else ""
    lines = [
        f"{projection.name}: {counted(grouped.rows, 'row')}{division}, "
        f"compared by {listed(names, 12)}"
    ]
    left_out = dict(projection.notes.left_out)
    left_out.pop(projection.spec.class_ or "", None)
    lines += [f"  {label}  {text}" for label, text in left_out_facts(left_out)]
    if grouped.groups and (sample_size := len(projection.rows)) < grouped.rows:
        lines.append(
            "Sizes, precision and recall count every row. The rest comes from a random sample of "
            f"{sample_size:,}."
        )
    return [*lines, *distance_hints(projection)]
