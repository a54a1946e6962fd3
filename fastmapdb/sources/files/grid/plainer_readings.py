"""Other ways to read a file, for a saved model or spec whose columns the guessed one lacks.

The guesses improve between releases, and a better one may name the columns differently.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from fastmapdb.base.messages import Message, Option
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import SourceSpec, replace
from fastmapdb.spec.reading_options import DELIMITERS

_LINED_UP = [DELIMITERS[word] for word in ("fixed", "space", "spaces")]


def plainer_readings(
    guesses: Sequence[Guess], options: SourceSpec
) -> Iterator[tuple[SourceSpec, str]]:
    """`options` with one of the bolder guesses undone, and the warning for reading it so."""
    guessed: dict[str, Any] = {
        guess.option: guess.value for guess in guesses if getattr(options, guess.option) is None
    }
    changes: list[tuple[str, Any]] = [
        ("header_rows", count) for count in range(1, guessed.get("header_rows", 0))
    ]
    changes += [("stacked", "join")] * ("stacked" in guessed)
    changes += [("skip", 0)] * bool(guessed.get("skip"))
    changes += [("escape", "none")] * (guessed.get("escape") == "backslash")
    if guessed.get("delimiter") in _LINED_UP:
        changes += [("delimiter", word) for word in ("tab", "spaces", "comma", "pipe")]
    for key, value in changes:
        reason = ", since only then does it have the columns that are asked for."
        warning = Message("The file was read as with ", Option(key, value), reason)
        yield replace(options, **{key: value}), warning
