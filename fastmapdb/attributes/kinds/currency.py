"""Amounts of money, which differ as numbers do."""

from dataclasses import replace

from fastmapdb.attributes.kinds import NUMBER_TYPES
from fastmapdb.attributes.kinds.numeric import NUMERIC

CURRENCY = replace(
    NUMERIC, value_types=NUMBER_TYPES, reads_text_as="currency", settings=("transform",)
)
