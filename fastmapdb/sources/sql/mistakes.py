"""Telling a mistake in a user's query from a source that cannot be read."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from fastmapdb.base.errors import SourceError

_TOO_DEEP = re.compile(
    "expression depth limit|parser stack overflow|Expression tree is too large|Recursion limit"
    "|stack depth limit|Too high level of nesting|memory exhausted at"
)


class StatementError(SourceError):
    """The database finds fault with a statement, and says why in `words`."""

    words = ""


def engine_error(message: str, words: str, blames_statement: bool) -> SourceError:
    """An engine's error, whose `message` names the source and quotes the database's `words`."""
    if not blames_statement:
        return SourceError(message)
    error = StatementError(message)
    error.words = words
    return error


@contextmanager
def blaming_query(is_query: bool = True) -> Iterator[None]:
    """A block whose statements run a user's query, if `is_query`, which is blamed for errors."""
    try:
        yield
    except StatementError as error:
        if not is_query:
            raise
        if _TOO_DEEP.search(error.words):
            raise SourceError(
                "The query is nested too deeply for the database. Remove some levels of brackets, "
                "or name its parts in a WITH clause."
            ) from None
        ending = "" if error.words.endswith((".", "?", "!")) else "."
        raise SourceError(f"The query has a mistake: {error.words}{ending}") from None
