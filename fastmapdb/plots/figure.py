"""Draws a counted plot on a figure, with its title, notes, reference lines and footer."""

from collections.abc import Callable
from io import BytesIO
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, LogFormatter, LogLocator, ScalarFormatter

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import suggestion
from fastmapdb.plots.drawing.sheet import LIGHT, PlotTheme, Sheet
from fastmapdb.plots.drawing.style import fonts, measuring, picture_style, printable
from fastmapdb.plots.drawing.text_layout import Paragraph, TextLayout
from fastmapdb.plots.drawing.ticks import TickLabels, tick
from fastmapdb.plots.plotting import CountedPlot
from fastmapdb.plots.quantity import Quantity
from fastmapdb.spec.plot_request import ReferenceLine

_DOT = "  ·  "


def draw(
    plot: CountedPlot,
    figure: Figure,
    theme: PlotTheme = LIGHT,
    overlay: Callable[[Sheet], None] | None = None,
) -> Sheet:
    """Draw `plot` on an empty figure. It keeps its looks when it is resized, zoomed or saved."""
    sheet, request = Sheet(figure, plot.request, theme), plot.request
    with picture_style(_style(theme)), measuring():
        figure.set_layout_engine("constrained")
        figure.set_facecolor(theme.ground)
        plot.aggregates.draw(sheet)
        if overlay is not None:
            overlay(sheet)
        for line in () if sheet.drew_lines else request.lines:
            _draw_reference(sheet, line)

        def paragraph(words: str, lines: int, **style: Any) -> list[Paragraph]:
            words = printable(words[:1000]).strip()
            if not words:
                return []
            text = figure.text(0, 0, words, in_layout=False, linespacing=1.3, **style)
            return [Paragraph(text, words, lines)]

        title = sheet.title if request.title is None else request.title
        head = paragraph(title, 2, size=14, weight="bold")
        if plot.estimate:
            basis = f"ESTIMATE from {plot.estimate}. All figures are the sample's."
            head += paragraph(basis, 3, size=9.5, weight="bold", color=theme.caution)
        head += paragraph(_DOT.join(sheet.notes), 3, size=9.5, color=theme.muted)
        foot = paragraph(request.caption, 4, size=9)
        foot += paragraph(_DOT.join(plot.facts), 3, size=8, color=theme.muted)
        _pin_style(sheet)
        levels = list(sheet.category_axes.values())
        figure.set_layout_engine(TextLayout(head, foot, list(figure.legends), levels))
    return sheet


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Show in a notebook, which pyplot would otherwise have to arrange."""
        self.savefig(stream := BytesIO(), format="png")
        return stream.getvalue()


def figure_of(plot: CountedPlot, theme: PlotTheme = LIGHT) -> Figure:
    """`plot` on a figure of its own, which needs no display."""
    figure = _NotebookFigure((9, 5.6), 130)
    FigureCanvasAgg(figure)
    draw(plot, figure, theme)
    return figure


def _style(theme: PlotTheme) -> dict[str, Any]:
    return {
        "font.size": 9,
        "text.color": theme.ink,
        "axes.facecolor": theme.ground,
        "axes.edgecolor": theme.grid,
        "axes.labelcolor": theme.ink,
        "axes.labelsize": 9.5,
        "axes.labelpad": 7,
        "axes.axisbelow": True,
        "axes.grid": True,
        **{f"axes.spines.{side}": False for side in ("top", "right", "left")},
        "grid.color": theme.grid,
        "grid.linewidth": 0.7,
        "legend.frameon": False,
        "legend.handlelength": 1.1,
        "legend.handleheight": 0.9,
        "legend.handletextpad": 0.6,
        "legend.labelspacing": 0.6,
    }


def _pin_style(sheet: Sheet) -> None:
    """Write the style into the artists, since ticks are made later, under others' settings."""
    theme, family = sheet.theme, list(fonts())
    every = sheet.figure.findobj(Axes)
    for axes in every:
        axes.tick_params(which="both", length=0, pad=5, labelcolor=theme.muted)
        axes.tick_params(labelfontfamily=family, grid_color=theme.grid)
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), ScalarFormatter | LogFormatter):
                if isinstance(axis.get_major_locator(), AutoLocator | LogLocator):
                    tick(axis, Quantity(""))
                axis.set_major_formatter(TickLabels(Quantity("")))
                axis.set_tick_params(which="minor", label1On=False, label2On=False)
    for text in sheet.figure.findobj(Text):
        text.set(parse_math=False, usetex=False)


def _draw_reference(sheet: Sheet, line: ReferenceLine) -> None:
    axes, theme, upright = sheet.axes, sheet.theme, sheet.drawn_as(line.axis) == "x"
    if axes.name != "rectilinear" or not axes.axison:
        raise SpecError(f"The {sheet.request.kind} plot has no {line.axis} axis for a line.")
    place, axis = _place_of(sheet, line), sheet.axis(line.axis)
    if axis.get_scale() == "log" and place <= 0:
        raise SpecError(f"A line at {line.value} has no place on a log axis.")
    ends = list(axis.get_view_interval())
    (axes.axvline if upright else axes.axhline)(
        place, color=theme.ink, lw=1, ls=(0, (4, 3)), zorder=8
    )
    scale = axis.get_transform()
    first, last, at = scale.transform([*ends, place])
    share = (at - first) / (last - first)
    if getattr(sheet.request, f"{line.axis}_range") is None and not 0 < share < 1:
        beyond = scale.inverted().transform([at + (last - first) * (share - 0.5) * 0.06])[0]
        ends[int(share >= 1)] = beyond
    axes.set(**{f"{sheet.drawn_as(line.axis)}lim": tuple(ends)})
    # The label lies along the line, on the side towards the middle.
    before = share > 0.9
    axes.annotate(
        sheet.label(line.label or str(line.value)),
        (place, 1) if upright else (1, place),
        ((-4 if before else 4), -4) if upright else (-4, (-4 if before else 4)),
        xycoords=("data", "axes fraction") if upright else ("axes fraction", "data"),
        textcoords="offset points",
        rotation=90 if upright else 0,
        ha="left" if upright and not before else "right",
        va="top" if upright or before else "bottom",
        size=8.5,
        bbox=theme.plate(),
        zorder=9,
        annotation_clip=True,
        in_layout=False,
    )


def _place_of(sheet: Sheet, line: ReferenceLine) -> float:
    if line.axis not in sheet.category_axes:
        quantity = sheet.quantities.get(line.axis, Quantity(f"the {line.axis} axis"))
        return quantity.number_of(line.value)
    labels, wanted = sheet.category_axes[line.axis].labels, sheet.label(str(line.value), 200)
    if wanted not in labels:
        hint = suggestion(wanted, labels)
        raise SpecError(f'The {line.axis} axis has no category "{wanted}" for a line.{hint}')
    return labels.index(wanted)
