"""What a picture of a projection shows, whether it goes to a file, a report or a notebook."""

from fastmapdb.analysis.annotating import with_added_columns
from fastmapdb.analysis.directions import directions_of
from fastmapdb.attributes.legend import one_class
from fastmapdb.base.formatting import counted, format_share, format_stress
from fastmapdb.base.progress import Progress
from fastmapdb.export.colouring import colour_column, legend_of
from fastmapdb.export.group_names import group_names_of
from fastmapdb.export.outlier_rings import ringed_rows
from fastmapdb.export.picture import ExportedPicture
from fastmapdb.projection.projection import Projection


def picture_of(result: Projection, caption: str, progress: Progress) -> ExportedPicture:
    """The picture of `result`, with its figures and filters in the subtitle."""
    spec, rows = result.spec, len(result.coordinates)
    shown = counted(rows, "row")
    if result.is_sample:
        shown += f", a random sample of {result.rows_total:,}"
    if result.top_up is not None:
        caption = f"{result.top_up.note} {caption}".strip()
    facts = [shown, counted(len(result.model.attributes), "attribute")]
    facts += [f"p = {spec.p:g}", *layout_facts(result, progress)]
    if spec.filters:
        facts.append("where " + " and ".join(map(str, spec.filters)))
    progress("Drawing", 0, None)
    result = with_added_columns(result, progress)
    colour = colour_column(result)
    return ExportedPicture(
        result.coordinates,
        one_class(rows) if colour is None else legend_of(result, colour),
        colour,
        result.name,
        "  ·  ".join(facts),
        caption,
        spec.view,
        directions_of(result),
        group_names_of(result),
        ringed_rows(result),
    )


def layout_facts(result: Projection, progress: Progress) -> list[str]:
    """The layout's name and the picture's two figures, as captions give them."""
    return [
        f"{result.spec.layout} layout",
        f"stress {format_stress(result.measure_stress(progress))}",
        f"neighbours kept {format_share(result.measure_neighbours_kept(progress))}",
    ]
