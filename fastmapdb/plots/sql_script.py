"""A plot's statements as SQL that a person can read, paste and run."""

import re
from collections.abc import Sequence

from sqlglot import tokenize

from fastmapdb.sources.databases.literals import sql_literal
from fastmapdb.sources.sql.statement import Statement

_CLAUSES = ("SELECT", "FROM", "WHERE", "GROUP_BY", "HAVING", "ORDER_BY", "UNION", "LIMIT")
_INTERNAL_NAMES = (
    (r"fastmapdb_arrow_", "fastmapdb_arrow_* are the rows as FastMapDB holds them, in DuckDB."),
    (r"fastmapdb_cells\.", "fastmapdb_cells.parquet is FastMapDB's temporary copy of the file."),
    (
        r"(?i)fastmapdb_(?!stored)\w+\(",
        "fastmapdb_*() are functions that FastMapDB adds to SQLite.",
    ),
)


def script_of(statements: Sequence[Statement], dialect: str) -> str:
    """The statements with their values written in, each clause on a line of its own."""
    texts = [statement.text(lambda value: sql_literal(value, dialect)) for statement in statements]
    script = "\n".join(f"{_laid_out(text, dialect)};\n" for text in texts)
    return (
        "".join(f"-- {note}\n" for name, note in _INTERNAL_NAMES if re.search(name, script))
        + script
    )


def _laid_out(text: str, dialect: str) -> str:
    """Only the space between tokens changes, so the statement means what it did."""
    parts, done, after_comma = [], 0, False
    selecting = [False]  # For each open parenthesis, whether a SELECT's columns are being listed.
    queries = [True]  # And whether it holds a query.
    for token in tokenize(text, dialect):
        kind = token.token_type.name
        if kind == "SELECT":
            queries[-1] = True
        is_clause = kind in _CLAUSES and queries[-1]
        if (is_clause or after_comma) and token.start and not text[done : token.start].strip():
            parts.append("\n" + "  " * (len(queries) - 1 + (not is_clause)))
            done = token.start
        if is_clause:
            selecting[-1] = kind == "SELECT"
        if kind == "L_PAREN":
            selecting.append(False)
            queries.append(False)
        elif kind == "R_PAREN" and len(queries) > 1:
            del selecting[-1], queries[-1]
        after_comma = kind == "COMMA" and selecting[-1]
        parts.append(text[done : token.end + 1])
        done = max(done, token.end + 1)
    return "".join(parts) + text[done:]
