"""JSON that any parser reads: it has no NaN and no infinities."""

import datetime
import json
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any


def json_bytes(value: Any) -> bytes:
    """`value` as strict JSON, ready for a file."""
    text = json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False)
    return f"{text}\n".encode(errors="backslashreplace")


def plain(value: Any) -> Any:
    """`value` in JSON's own types. A number that is not finite becomes None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else value
