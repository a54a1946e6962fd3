"""The matplotlib markers for the legend's shapes."""

from fastmapdb.attributes.legend import Shape

# Each shape's matplotlib marker, and the factor that makes them all look equally large.
MARKERS: dict[Shape, tuple[str, float]] = {
    "circle": ("o", 1.0),
    "square": ("s", 0.88),
    "triangle": ("^", 1.1),
    "diamond": ("D", 0.85),
    "plus": ("P", 1.15),
    "triangle_down": ("v", 1.1),
    "cross": ("X", 1.15),
    "star": ("*", 1.5),
}
