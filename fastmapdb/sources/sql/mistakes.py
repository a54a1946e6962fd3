"""Telling a mistake in a user's query from a source that cannot be read."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastmapdb.base.errors import SourceError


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
    """A block whose statements run a user's query, if `is_query`, so their faults are its own."""
    try:
        yield
    except StatementError as error:
        if not is_query:
            raise
        ending = "" if error.words.endswith((".", "?", "!")) else "."
        raise SourceError(f"The query has a mistake: {error.words}{ending}") from None
