"""Facts about Arrow's types that pyarrow does not offer."""

import pyarrow as pa
from pyarrow import types

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}  # Ticks of each unit of time.


def is_text(arrow_type: pa.DataType) -> bool:
    """Whether it is one of the three layouts of a string."""
    return bool(
        types.is_string(arrow_type)
        or types.is_large_string(arrow_type)
        or types.is_string_view(arrow_type)
    )


def is_date(arrow_type: pa.DataType) -> bool:
    """Whether it is a date, with or without a time of day."""
    return bool(types.is_date(arrow_type) or types.is_timestamp(arrow_type))
