"""The report's sections on what was found: the groups, their profile and the outliers."""

from dataclasses import replace

from fastmapdb.analysis.groups.description import Group, largest_first
from fastmapdb.analysis.outliers import Clump
from fastmapdb.analysis.phrases import cell_words
from fastmapdb.attributes.legend import Classes
from fastmapdb.base.formatting import counted, format_distance, short_percent
from fastmapdb.export.group_profile import READING, profile_table
from fastmapdb.export.report.contents import Report
from fastmapdb.export.report.markup import Html, small, table, tag
from fastmapdb.export.web.cards import figure_words
from fastmapdb.export.web.scene import svg_outline
from fastmapdb.projection.annotators.scores import flagged_words
from fastmapdb.projection.outlier_reasons import Reason
from fastmapdb.projection.row_names import row_names
from fastmapdb.sources.column import TIME_OF_DAY

_LISTED_MEMBERS = 3
_VERDICTS = {
    "clear": "They stand well apart.",
    "weak": "They touch or overlap, so their borders are soft.",
    "none": "They stand no further apart than chance would put them.",
}


def groups_in_short(report: Report) -> tuple[str, str]:
    """A headline on the groups, and a sentence."""
    if not report.groups:
        return "No groups", "The rows shade into one another, with no gaps to divide them at."
    verdict, count = report.sampled.verdict, len(report.groups)
    return counted(count, "group" if verdict == "none" else f"{verdict} group"), _VERDICTS[verdict]


def odd_rows_in_short(report: Report) -> tuple[str, str]:
    """A headline on the outliers, and a sentence."""
    ranking = report.ranking
    if not ranking.flagged:
        return "No outliers", "No row stands out from the others."
    first = ranking.clumps[0].first
    reason = next(iter(_allowed_reasons(report, first.reasons)), None)
    cause = f", with {reason.headline.replace(': ', ' ', 1)}" if reason else ""
    return counted(ranking.flagged, "outlier"), f"The oddest: {_name(report, first.place)}{cause}."


def groups_section(report: Report, legend: Classes | None) -> list[Html]:
    """The groups and their profile. `legend` is the picture's, if that is coloured by group."""
    profile = report.profile.with_sizes([group.size for group in report.groups], report.rows)
    shaded = [tag("div", Html(profile_table(profile)), class_="wide profile")] * bool(
        profile.columns
    )
    if not report.groups:
        words = "The rows do not fall into groups: any cut would be no better than chance."
        return [tag("p", words + " These are the typical values." * len(shaded)), *shaded]
    lead = (
        f"The rows fall into {counted(len(report.groups), 'group')}. "
        f"{_VERDICTS[report.sampled.verdict]} Precision is the share of the rows passing a rule "
        "that are in its group, and recall the share of the group that passes it."
    )
    if report.ungrouped:
        lead += f" In no group: {counted(report.ungrouped, 'row')}, far from all others."
    ordered = largest_first(report.groups)
    lines = [_group_line(report, place, group, legend) for place, group in ordered]
    parts = [
        tag("p", lead),
        table(["Group", "Rows", "Rule", "Precision", "Recall"], lines, "groups"),
    ]
    if shaded:
        reading = f"Typical values, in the columns that best tell the groups apart. {READING}"
        parts += [tag("h3", "Profile"), tag("p", reading), *shaded]
    return parts


def odd_rows_section(report: Report) -> list[Html]:
    ranking, class_ = report.ranking, report.shown.spec.class_
    if not ranking.clumps:
        return [tag("p", "No row stands out from the others.")]
    lead = (
        f"{flagged_words(ranking.flagged, ranking.rows, ranking.cutoff)} A score is how far a row "
        f"is from its nearest ordinary rows; a typical row scores {ranking.typical:.3g}. Rows that "
        "are like one another are listed once. An outlier need not be wrong."
    )
    class_ = class_ if class_ in ranking.result.rows.table.column_names else None
    headings = ["Row", *([class_] if class_ else []), "Score", "Why"]
    lines = [_odd_line(report, rank, clump, class_) for rank, clump in enumerate(ranking.clumps)]
    if (above := sum(clump.first.flagged for clump in ranking.clumps)) < len(lines):
        words = "The rows below are the next oddest, but within the cut-off."
        words = words if above else "These are the oddest all the same."
        lines.insert(above, tag("tr", tag("td", small(words), colspan=len(headings))))
    return [tag("p", lead), table(headings, lines, "odd")]


def _group_line(report: Report, place: int, group: Group, legend: Classes | None) -> Html:
    marker = Html()
    if legend is not None and group.name in legend.labels:
        code = legend.labels.index(group.name)
        path = tag("path", d=svg_outline(legend.shapes[code]), fill=legend.colours[code])
        marker = tag("svg", path, viewBox="-0.8 -0.8 1.6 1.6", aria_hidden="true")
    name = _map_link(group.name, data_group=place)
    typical = small(f"Typical: {report.grouped.row_name(group.typical).with_number}")
    sql = tag("details", tag("summary", "SQL"), tag("code", group.sql))
    return tag(
        "tr",
        tag("th", marker, name, typical, scope="row"),
        tag("td", f"{group.size:,}", small(short_percent(group.size / report.rows))),
        tag("td", group.words, sql if group.rule else ""),
        *(
            tag("td", short_percent(share) if group.rule else "")
            for share in (group.precision, group.recall)
        ),
    )


def _odd_line(report: Report, rank: int, clump: Clump, class_: str | None) -> Html:
    result, first = report.ranking.result, clump.first
    name: str = _name(report, first.place)
    if result is report.shown:  # The picture of a sample seldom holds the oddest rows of all.
        name = _map_link(name, data_odd=rank)
    others = clump.places[1:]
    numbers = ", ".join(map(str, result.rows.numbers[others[:_LISTED_MEMBERS]].tolist()))
    more = ", …" * (len(others) > _LISTED_MEMBERS)
    alike = small(f"{clump.title}; also rows {numbers}{more}" if len(others) else "")
    reasons = _allowed_reasons(report, first.reasons)
    items = [
        tag(
            "li",
            "" if reason.words else f"{reason.attribute}: ",
            tag("b", reason.words or reason.value),
            tag("span", f" {reason.contrast}"),
        )
        for reason in reasons
    ]
    if hidden := len(first.reasons) - len(reasons):
        items.append(tag("li", tag("span", counted(hidden, "withheld column"))))
    return tag(
        "tr",
        tag("th", name, alike, scope="row"),
        tag("td", cell_words(result.frame, class_, first.place)) if class_ else "",
        tag("td", format_distance(first.score)),
        tag("td", tag("ul", *items)),
    )


def _map_link(words: str, **target: int) -> Html:
    return tag("a", words, href="#map", title="Show in the picture", **target)


def _name(report: Report, place: int) -> str:
    return row_names(report.ranking.result.frame, report.shown.label, [place])[0].with_number


def _allowed_reasons(report: Report, reasons: tuple[Reason, ...]) -> list[Reason]:
    """The reasons that may be shown, with times of day as the picture's hover writes them."""

    def written(reason: Reason) -> Reason:
        column = report.shown.frame.column(reason.attribute)
        if column.declaration.period != TIME_OF_DAY.period or reason.count is not None:
            return reason
        texts = reason.value, reason.nearby, reason.overall
        value, nearby, overall = (
            text and figure_words(text.replace(",", ""), column) for text in texts
        )
        return replace(reason, value=value or reason.value, nearby=nearby, overall=overall)

    return [written(one) for one in reasons if one.attribute not in report.withholding.withheld]
