"""Lists as people type them: items between commas, in double quotes where need be."""

import re
from collections.abc import Iterable

_ITEM = re.compile(r'\s*(?:"(?P<quoted>(?:[^"]|"")*)"\s*|(?P<bare>[^,]*))(?:,|\Z)')


def split(text: str) -> list[str]:
    """The items between commas, trimmed. One in double quotes keeps its commas and spaces."""
    return [
        item["bare"].strip() if item["quoted"] is None else item["quoted"].replace('""', '"')
        for item in _ITEM.finditer(text)
        if item["quoted"] is not None or item["bare"].strip()
    ]


def join(items: Iterable[str], comma: str = ", ") -> str:
    """The text that `split` reads as `items`."""
    return comma.join(
        item if split(item) == [item] and '"' not in item else '"' + item.replace('"', '""') + '"'
        for item in items
    )
