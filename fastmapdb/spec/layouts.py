"""The layouts that a spec can name."""

from dataclasses import dataclass

from fastmapdb.base.registry import Registry


@dataclass(frozen=True)
class LayoutChoice:
    """A layout as menus and help offer it.

    `address` names the class that fits it, as "package.module:Class". See `projection.layouts`.
    """

    label: str
    summary: str
    address: str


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
    },
)
