"""How large and how solid points are drawn, from their number, their crowding and the zoom."""

from dataclasses import dataclass, replace

from fastmapdb.spec import View
from viewer.scene.cloud import Cloud

_LONE_SIZE = 3.5  # Pixels. Among a million specks, an outlier must still be seen.
_LONE_OPACITY = 0.9
_SPECK = 2.5  # Device pixels. No shape can be made out in a smaller point.
_FADE = 0.85  # Of the rows around a selection.
_BOLD_RINGS = 500


@dataclass(frozen=True)
class PointStyle:
    """Sizes in device pixels, and opacities: each for a point in a crowd, then for a lone one."""

    size: tuple[float, float]
    opacity: tuple[float, float]
    background: tuple[float, float, float]
    specks: bool  # Plain discs in place of shapes.
    fade: float = 0.0  # How far the colours give way to a faint grey.
    ring_line: float = 0.0  # If it is set, rings with a line so wide are drawn in place of points.


@dataclass(frozen=True)
class PointStyler:
    """Chooses the style of `cloud` at a `zoom`, with `ratio` device pixels to a logical one."""

    cloud: Cloud
    view: View
    zoom: float
    ratio: float

    def size(self, drawn: int) -> float:
        """The width in logical pixels of a point among so many."""
        return self.view.point_size or self.cloud.point_size(drawn, self.zoom)

    def usual(self, drawn: int, shown: int, background: tuple[float, float, float]) -> PointStyle:
        """The style of `drawn` points. While the camera moves, they are fewer than `shown`."""
        view, size = self.view, self.size(drawn)
        opacity = view.opacity or self.cloud.opacity(drawn, self.zoom, size)
        return PointStyle(
            (size * self.ratio, (view.point_size or max(size, _LONE_SIZE)) * self.ratio),
            (opacity, view.opacity or _LONE_OPACITY),
            background,
            specks=self.size(shown) * self.ratio < _SPECK,
        )

    def unselected_and_selected(
        self, usual: PointStyle, selected: int
    ) -> tuple[PointStyle, PointStyle]:
        """A faint style for unselected rows, and one that is bolder the fewer are selected."""
        return replace(usual, fade=_FADE), self._bolder(usual, selected, 3)

    def in_front(self, usual: PointStyle, rare: int) -> PointStyle:
        """The style of so many rows of rare classes. A size or an opacity that was set stays."""
        bolder = self._bolder(usual, rare, 0 if self.view.point_size else 1.5)
        return replace(bolder, opacity=usual.opacity) if self.view.opacity else bolder

    def rings(self, points: PointStyle, count: int, opacity: float = 1.0) -> PointStyle:
        """The style of so many rings around `points`. Many rings are thinner."""
        line = (1.4 if count <= _BOLD_RINGS else 0.8) * self.ratio
        size = points.size[1] + 4 * line + 2 * self.ratio
        return replace(points, size=(size, size), opacity=(opacity, opacity), ring_line=line)

    def _bolder(self, usual: PointStyle, rows: int, growth: float) -> PointStyle:
        """The style that so many rows would have alone, but at most `growth` pixels wider."""
        size = usual.size[0] / self.ratio
        size = max(size, min(self.cloud.point_size(rows, self.zoom), size + growth))
        opacity = max(usual.opacity[0], self.cloud.opacity(rows, self.zoom, size))
        size *= self.ratio
        sizes, opacities = (size, max(size, usual.size[1])), (opacity, usual.opacity[1])
        return PointStyle(sizes, opacities, usual.background, usual.specks and size < _SPECK)
