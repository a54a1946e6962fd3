"""Strings, which differ by their Levenshtein distance."""

from fastmapdb.attributes.kinds import ALL_TYPES, AttributeKind, DifferenceRule

_EDITS = DifferenceRule("edit", "Δ is the number of edits between two texts")

STRING = AttributeKind(lambda _: _EDITS, ALL_TYPES, reads_text_as="string", shape="category")
