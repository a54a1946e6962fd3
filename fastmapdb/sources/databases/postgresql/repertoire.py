"""Finds the characters that a database's encoding lacks, so that no statement holds them."""

from typing import Any

import psycopg2


class Repertoire:
    """Asks the server, since its tables differ from Python's: EUC_JP has U+2212 only in Python."""

    def __init__(self, encoding: str) -> None:
        self._is_complete = encoding in ("UTF8", "SQL_ASCII")  # The latter converts nothing.
        self._is_held: dict[str, bool] = {}

    def lacking(self, text: str, cursor: Any) -> set[str]:
        """The characters of `text` that no cell can hold. `cursor` is inside a transaction."""
        if self._is_complete:
            return set()
        wide = {character for character in set(text) if not character.isascii()}
        for character in wide.difference(self._is_held):
            self._is_held[character] = _round_trip(character, cursor) == character
        return {character for character in wide if not self._is_held[character]}


def _round_trip(character: str, cursor: Any) -> str | None:
    cursor.execute("SAVEPOINT repertoire")
    try:
        cursor.execute("SELECT %s::text", [character])
        return str(cursor.fetchone()[0])
    except psycopg2.DataError:
        return None
    finally:
        cursor.execute("ROLLBACK TO repertoire; RELEASE repertoire")
