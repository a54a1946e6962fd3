"""The report's sections on how it was made: trust, the columns, and the command."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from distances.columns import present
from fastmapdb.base.formatting import counted, format_share, format_stress, percent
from fastmapdb.base.messages import Advice, Option, reworded
from fastmapdb.base.progress import Progress
from fastmapdb.export.report.contents import Report
from fastmapdb.export.report.markup import Html, tag
from fastmapdb.export.report.recipe import Recipe
from fastmapdb.projection.projection import FEW_NEIGHBOURS, HIGH_STRESS, Projection
from fastmapdb.spec.layouts import LAYOUTS

_LOW_STRESS, _MANY_NEIGHBOURS = 0.1, 0.7
_SHEPARD_DOTS, _SHEPARD_SIDE = 1500, 200
_MOST_NAMES = 60


def trust_in_short(result: Projection) -> tuple[str, str]:
    """A headline on how true the picture is, and a sentence."""
    stress, kept = result.stress, result.neighbours_kept
    if stress <= _LOW_STRESS and kept >= _MANY_NEIGHBOURS:
        return "A faithful picture", "Near points are alike, and distances can be read off it."
    if stress <= HIGH_STRESS and kept >= FEW_NEIGHBOURS:
        return "A fair picture", "Near points are mostly alike, and distances are approximate."
    if kept >= FEW_NEIGHBOURS:
        return "A picture of neighbours", "Near points are mostly alike, but gaps are not to scale."
    return "A rough picture", "Read its broad shape, and not the places of single points."


def trust_section(report: Report, progress: Progress) -> list[Html]:
    result, layout = report.shown, LAYOUTS[report.shown.spec.layout]
    facts = [
        (
            f"Neighbours kept {format_share(result.neighbours_kept)}",
            "Of the ten rows nearest to a row in the picture, the share that are truly that near. "
            "100% is perfect, and it falls as a table grows.",
        ),
        (
            f"Stress {format_stress(result.stress)}",
            f"How far the picture's distances are from the true ones. 0 is perfect, and above "
            f"{HIGH_STRESS} they are only a guide.",
        ),
        (f"Layout: {layout.label}", f"{layout.summary[0].upper()}{layout.summary[1:]}."),
    ]
    if (scores := report.separation) is not None:
        words = (
            f'How often a row\'s nearest rows tell its "{scores.class_}". In the picture it is '
            f"{format_share(scores.picture)}, and always naming the commonest gives "
            f"{format_share(scores.baseline)}."
        )
        facts.append(
            (f"Classes told {format_share(scores.accuracy)}", " ".join([words, *scores.notes]))
        )
    if (sample_size := len(report.grouped.rows)) < report.rows:
        words = (
            "The groups' sizes, precision and recall, and the outliers, count every row. The "
            "picture, the rules and the typical values come from the sample."
        )
        facts.append((f"Sample of {sample_size:,}", words))
    elif result.is_sample:
        words = f"All figures are of this sample of the {result.rows_total:,} rows."
        rare = " It has more than their share of rare classes." * (result.top_up is not None)
        facts.append((f"Sample of {sample_size:,}", words + rare))
    if len(result.rows) < sample_size:
        words = "The picture and the outliers show only rows that pass. The groups are of all."
        facts.append(("Filters", words))
    facts += [
        ("Hint", _for_reader(hint)) for hint in report.withholding.safe_warnings(result.hints)
    ]
    lead = (
        f"{trust_in_short(result)[1]} The groups and the outliers come from the true distances, "
        "so the picture's errors do not touch them."
    )
    return [tag("p", lead), tag("div", _facts(facts), _shepard(result, progress), class_="beside")]


def columns_section(report: Report) -> list[Html]:
    """What was compared, left out, withheld and guessed."""
    result, withholding = report.shown, report.withholding
    withheld, settings = withholding.withheld, result.model.distance.settings
    compared = [one for one in result.model.attributes if one.name not in withheld]

    def weighted(name: str) -> str:
        weight = settings[name].weight
        return name if weight == 1 else f"{name} (weight {weight:g})"

    by_kind = _gathered((one.kind, weighted(one.name)) for one in compared)
    facts = [(f"Compared as {kind}", names) for kind, names in by_kind]
    gaps = [
        f"{term.name} ({percent(share)})"
        for term, column in zip(result.metric.terms, result.encoded.columns, strict=True)
        if term.name not in withheld and (share := 1 - float(present(column).mean()))
    ]
    facts += [("Missing values", _listed(gaps))] * bool(gaps)
    left_out = {
        name: why
        for name, why in result.notes.left_out.items()
        if name not in withheld and not withholding.is_named_in(why)
    }
    unused = (name for name in withholding.allowed if name not in {*settings, *left_out})
    left_out |= dict.fromkeys(unused, "not chosen")
    if result.spec.class_ in left_out:
        left_out[result.spec.class_] = "the class, which is only shown"
    by_reason = _gathered((why, name) for name, why in left_out.items())
    facts += [("Left out", f"{names}: {why}") for why, names in by_reason]
    if result.rows_dropped:
        facts.append(("Dropped", f"{counted(result.rows_dropped, 'row')} with missing values"))
    if withheld:
        shaping = len(result.model.attributes) - len(compared)
        words = f"{counted(len(withheld), 'column')}, whose names and values are not in this page."
        if shaping:
            words += f" The picture, the groups and the scores do depend on {shaping:,} of them."
        facts.append(("Withheld", words))
    notes = withholding.safe_warnings(report.warnings)
    items = [tag("li", _for_reader(note)) for note in notes]
    if unsafe := len(report.warnings) - len(notes):
        items.append(
            tag("li", f"Not shown: {counted(unsafe, 'note')} that may quote withheld columns.")
        )
    guesses = tag("ul", *items) if items else tag("p", "There were no warnings.")
    lead = "Two rows are alike when they are near in the compared columns. Unless a spec says "
    lead += "otherwise, each column's kind is guessed from its type and its values."
    return [tag("p", lead), _facts(facts), tag("h3", "Guesses and warnings"), guesses]


def recipe_section(recipe: Recipe, is_remote: bool) -> list[Html]:
    remark = recipe.remark + " It holds no password." * (is_remote and bool(recipe.command))
    parts = [tag("p", remark.strip())] * bool(remark)
    parts += [tag("pre", recipe.command, id="command")] * bool(recipe.command)
    if recipe.toml:
        parts.append(
            tag("details", tag("summary", "The choices"), tag("pre", recipe.toml, id="spec"))
        )
    return parts


def _for_reader(message: str) -> str:
    def word(advice: Advice) -> str:
        return str(Option("layout", "refined") if advice == Option("refine") else advice)

    return reworded(message, word)


def _facts(facts: list[tuple[str, str]]) -> Html:
    """A list of terms and their words. A term that repeats is written once."""
    parts = []
    for place, (term, words) in enumerate(facts):
        is_new = not place or term != facts[place - 1][0]
        parts += [tag("dt", term)] * is_new + [tag("dd", words)]
    return tag("dl", *parts, class_="facts")


def _gathered(pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """Each key with a list of its names."""
    names = defaultdict(list)
    for key, name in pairs:
        names[key].append(name)
    return [(key, _listed(some)) for key, some in names.items()]


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + f" and {more:,} more" * (more > 0)


def _shepard(result: Projection, progress: Progress) -> Html:
    """The Shepard diagram, as one path of dots."""
    pairs = np.column_stack(result.shepard(progress))
    if not pairs.any():
        return Html()
    pairs = np.random.default_rng(0).permutation(pairs)[:_SHEPARD_DOTS]
    side = _SHEPARD_SIDE
    dots = "".join(
        f"M{x:.0f} {side - y:.0f}h0" for x, y in (side * pairs / (pairs.max() or 1)).tolist()
    )
    drawing = tag(
        "svg",
        tag("path", d=dots, class_="dots"),
        tag("path", d=f"M0 0V{side}H{side}M0 {side}L{side} 0", class_="rules"),
        tag("text", "true distance", x=side / 2, y=side + 15),
        tag("text", "in the picture", transform=f"translate(-7 {side / 2}) rotate(-90)"),
        viewBox=f"-20 -4 {side + 24} {side + 24}",
        role="img",
        aria_label="The picture's distances against the true ones",
    )
    reading = "Each dot is a pair of rows. Under the line, they look too close."
    return tag("figure", drawing, tag("figcaption", reading))
