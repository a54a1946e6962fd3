"""Finds the values of a column that differ only in case, spaces or a final dot."""

import unicodedata
from collections.abc import Mapping, Sequence


def folded(text: str) -> str:
    """What the spellings of one level have in common."""
    return "".join(unicodedata.normalize("NFC", text).casefold().split()).removesuffix(".") or text


def usual_spellings(counts: Mapping[str, int], kept: Sequence[str] = ()) -> dict[str, str]:
    """For each value, how its level is spelt: as in `kept`, or else in the commonest way."""
    ranked = sorted(counts, key=lambda text: (-counts[text], len(text), text.isupper(), text))
    usual: dict[str, str] = {}
    for text in (*kept, *ranked):
        usual.setdefault(folded(text), text)
    return {text: usual[folded(text)] for text in ranked}
