"""Numbers, which differ along a line or, given a period, round a circle."""

from fastmapdb.attributes.kinds import NUMBER_TYPES, AttributeKind, DifferenceRule
from fastmapdb.spec import Attribute


def _difference(settings: Attribute) -> DifferenceRule:
    logged = settings.transform == "log"
    if settings.period is not None:
        description = f"Δ is the shorter way round {settings.period:g}"
        return DifferenceRule("circle", description, logged, float(settings.period))
    description = "Δ is the gap between logarithms" if logged else "Δ = |x − y|"
    return DifferenceRule("line", description, logged)


NUMERIC = AttributeKind(
    _difference,
    value_types=(*NUMBER_TYPES, "boolean"),
    reads_text_as="numeric",
    shape="number",
    settings=("period", "transform"),
)
