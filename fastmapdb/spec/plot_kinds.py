"""The kinds of plot that a spec can name."""

from dataclasses import dataclass

from fastmapdb.base.registry import Registry


@dataclass(frozen=True)
class PlotChoice:
    """A kind of plot as menus and help offer it.

    `columns` tells the command's users which columns to give. `module` is the name of the module
    whose `KIND` counts the rows; see `plots.kind`.
    """

    label: str
    columns: str
    module: str


PLOTS: Registry[PlotChoice] = Registry(
    "plot",
    {
        "histogram": PlotChoice("Histogram", "of --x", "fastmapdb.plots.kinds.histogram"),
        "density": PlotChoice("Density", "of --x", "fastmapdb.plots.kinds.density"),
        "bar": PlotChoice("Bar", "of --x", "fastmapdb.plots.kinds.bar"),
        "box": PlotChoice("Box", "of --x", "fastmapdb.plots.kinds.box"),
        "violin": PlotChoice("Violin", "of --x", "fastmapdb.plots.kinds.violin"),
        "scatter": PlotChoice("Scatter", "of --x and --y", "fastmapdb.plots.kinds.scatter"),
        "hexbin": PlotChoice("Hexbin", "of --x and --y", "fastmapdb.plots.kinds.hexbin"),
        "contour": PlotChoice("Contour", "of --x and --y", "fastmapdb.plots.kinds.contour"),
        "line": PlotChoice("Line", "over --x", "fastmapdb.plots.kinds.line"),
        "correlation": PlotChoice(
            "Correlation", "of --columns", "fastmapdb.plots.kinds.correlation"
        ),
        "roc": PlotChoice(
            "ROC", "of the score --x for the label --by", "fastmapdb.plots.kinds.roc"
        ),
        "circular": PlotChoice("Circular", "of --x", "fastmapdb.plots.kinds.circular"),
        "heatmap": PlotChoice("Heatmap", "of --x and --y", "fastmapdb.plots.kinds.heatmap"),
        "parallel": PlotChoice("Parallel", "of --columns", "fastmapdb.plots.kinds.parallel"),
        "mosaic": PlotChoice("Mosaic", "of --columns", "fastmapdb.plots.kinds.mosaic"),
        "sieve": PlotChoice("Sieve", "of --columns", "fastmapdb.plots.kinds.sieve"),
    },
)
