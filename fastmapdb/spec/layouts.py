"""The layouts that a spec can name."""

from dataclasses import dataclass

from fastmapdb.base.registry import Registry

AUTO = "auto"


@dataclass(frozen=True)
class LayoutChoice:
    """A layout as menus and help offer it.

    `address` names the class that fits it, as "package.module:Class". See `projection.layouts`.
    It is None for `AUTO`, which stands for one of the others.
    """

    label: str
    summary: str
    address: str | None


LAYOUTS: Registry[LayoutChoice] = Registry(
    "layout",
    {
        "fastmap": LayoutChoice(
            "Quick",
            "FastMap alone, which is the quickest",
            "fastmapdb.projection.layouts.fastmap:FastMapLayout",
        ),
        "refined": LayoutChoice(
            "True distances",
            "FastMap, then moved until its distances are truer",
            "fastmapdb.projection.layouts.refined:RefinedLayout",
        ),
        "neighbours": LayoutChoice(
            "Islands",
            "like rows gather into islands, whose sizes and gaps are approximate",
            "fastmapdb.projection.layouts.neighbours:NeighboursLayout",
        ),
        AUTO: LayoutChoice("Automatic", "refined where that is true enough, else neighbours", None),
    },
)
