"""Dates and timestamps, which differ by days."""

from fastmapdb.attributes.kinds import AttributeKind, DifferenceRule

_DAYS = DifferenceRule("line", "Δ is the days between two dates")

DATE = AttributeKind(lambda _: _DAYS, value_types=("date",), reads_text_as="date", shape="date")
