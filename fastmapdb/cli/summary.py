"""The few lines that sum up a projection."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from fastmapdb.base.formatting import counted, format_share, format_stress

if TYPE_CHECKING:
    from fastmapdb.execution.outcome import Outcome
    from fastmapdb.projection.model import FittedModel
    from fastmapdb.projection.projection import Projection

_MOST_NAMES = 8


def summary(outcome: "Outcome", credit: str) -> list[str]:
    """The rows, the two figures, the layout, the attributes, those left out, and hints."""
    from fastmapdb.analysis.annotating import findings

    result, rows = outcome.projection, counted(outcome.rows, "row")
    if outcome.rows_dropped:
        rows += f" ({outcome.rows_dropped:,} dropped for missing values)"
    attributes = result.model.attributes
    lines = [
        f"{result.name}: {rows}, {counted(len(attributes), 'attribute')}, "
        f"stress {format_stress(result.stress)}, "
        f"neighbours kept {format_share(result.neighbours_kept)}"
    ]
    if len(result.rows) < outcome.rows:
        lines[0] += f" in a sample of {len(result.rows):,}"
    facts = [("layout", result.spec.layout)]
    facts += [
        (kind, _first_names(names))
        for kind, names in _grouped((a.name, a.kind) for a in attributes)
    ]
    if (class_ := result.spec.class_) is not None:
        facts.append(("class", class_))
    facts += left_out_facts(
        {name: why for name, why in result.notes.left_out.items() if name != class_}
    )
    notes = enumerate(result.notes.unlike_loaded)
    facts += [("" if place else "not loaded", note) for place, note in notes]
    for key, part in findings(result).items():
        facts += [("" if place else key, line) for place, line in enumerate(part.lines)]
    lines += [f"  {label:<12} {text}" for label, text in facts]
    return [*lines, *filter(None, [credit]), *(f"Hint: {hint}" for hint in result.hints)]


def distance_hints(result: "Projection") -> list[str]:
    """The hints on the distance, for a command whose answer does not depend on the layout."""
    return [f"Hint: {hint}" for hint in result.notes.hints]


def model_note(model: "FittedModel", path: str) -> list[str]:
    """A line that says how many of the user's rows a saved model holds, if they are many."""
    from fastmapdb.projection.layouts.neighbours import NeighboursLayout
    from fastmapdb.projection.layouts.refined import RefinedLayout

    counts = [annotator.rows_held for annotator in model.annotators.values()]
    if isinstance(model.layout, NeighboursLayout):
        counts.append(len(model.layout.anchors.points))
    elif isinstance(model.layout, RefinedLayout):
        counts.append(len(model.layout.landmarks.points))
    if not any(counts):
        return []
    # The parts' rows may overlap, so only the largest count is sure.
    rows = f"{'at least ' if sum(counts) > max(counts) else ''}{max(counts):,}"
    values = "attribute values and classes" if "predict" in model.annotators else "attribute values"
    return [
        f"Note: {path} holds the {values} of {rows} of your rows. "
        "Share it only where you would share them."
    ]


def left_out_facts(reasons: Mapping[str, str]) -> list[tuple[str, str]]:
    """A label and a line for each reason, with the columns that it applies to."""
    return [
        ("left out", f"{_first_names(names)}: {why}") for why, names in _grouped(reasons.items())
    ]


def _grouped(pairs: Iterable[tuple[str, str]]) -> list[tuple[str, list[str]]]:
    groups = defaultdict(list)
    for name, group in pairs:
        groups[group].append(name)
    return list(groups.items())


def _first_names(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + f" and {more:,} more" if more > 1 else ", ".join(names)
