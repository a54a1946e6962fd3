"""Categories, which are equal or not, unless an order or a matrix says how far apart they are."""

from fastmapdb.attributes.kinds import ALL_TYPES, AttributeKind, DifferenceRule
from fastmapdb.spec import Attribute


def _difference(settings: Attribute) -> DifferenceRule:
    if settings.order:
        return DifferenceRule("steps", "Δ is the steps apart in the order", levels=settings.order)
    if settings.matrix is not None:
        return DifferenceRule("matrix", "Δ is the entry in the matrix", levels=settings.levels)
    return DifferenceRule("equality", "Δ is 0 if equal, else 1", levels=settings.levels)


CATEGORICAL = AttributeKind(
    _difference,
    value_types=ALL_TYPES,
    reads_text_as=None,  # Numbers that serve as categories stay numbers in filters and exports.
    shape="category",
    settings=("order", "levels", "matrix"),
)
