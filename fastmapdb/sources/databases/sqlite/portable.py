"""Reading typed text with SQLite's built-in functions alone, for SQL that runs in any client.

SQLite has no regular expressions, so each way of writing has a recipe. The first recipe that reads
a column's first cells just as we do is taken.
"""

import re
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any

from sqlglot import exp

from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.statement import Sql, constant, quoted, render, replace_nodes

_CELL = "\0"  # Stands for the column in a recipe.
_DIGITS, _MARKS = "0123456789", "-/., "
_LETTERS = "abcdefghijklmnopqrstuvwxyz"
_MONTHS = "janfebmaraprmayjunjulaugsepoctnovdec"
_TO_THE_MILLISECOND = "strftime('%Y-%m-%d %H:%M:%f', {})"


def portable(
    value: Sql,
    name: str,
    form: Form,
    cells: Sequence[str | None],
    has_gaps: bool,
    has_times: bool,
    functions: Mapping[str, Callable[..., Any]],
) -> Sql:
    """`value` without our `functions`, where a recipe suits. Dates become ISO text."""
    column = quoted("sqlite", name)
    if form == "text":
        return exp.var(f"CAST({column} AS TEXT)")
    ours = _recipe_of(value)
    if form in ("integer", "number"):
        recipes = list(_number_recipes(cells, has_gaps))
    else:
        iso = _TO_THE_MILLISECOND if has_times else "date({})"
        recipes = [iso.format(text) for text in _date_recipes(has_gaps, has_times)]
        ours = iso.format(f"({ours}) / 1e6, 'unixepoch'")
    with closing(sqlite3.connect(":memory:")) as connection:
        for name, function in functions.items():
            connection.create_function(name, -1, function)
        connection.execute("CREATE TABLE cells (cell)")
        connection.executemany("INSERT INTO cells VALUES (?)", [(cell,) for cell in set(cells)])

        def read(recipe: str) -> list[object]:
            rows = connection.execute(f"SELECT {recipe.replace(_CELL, 'cell')} FROM cells")
            return [f"{cell:.14g}" if isinstance(cell, int | float) else cell for (cell,) in rows]

        wanted = read(ours)
        chosen = next((recipe for recipe in recipes if read(recipe) == wanted), ours)
    return exp.var(chosen.replace(_CELL, column))


def _number_recipes(cells: Sequence[str | None], has_gaps: bool) -> Iterator[str]:
    numbers = "".join(cell for cell in cells if cell and re.search("[0-9]", cell))
    signs = sorted(set(numbers) - set(_DIGITS + ".,-(\N{MINUS SIGN}\N{EN DASH}" + _CELL))
    for mark, grouping in (".,", ",."):
        for dropped in ([], signs):
            text = _CELL
            # A grouping mark or a bracket may first appear after the first cells.
            swaps = [(sign, "") for sign in (*dropped, grouping)] + [(mark, ".")] * (mark == ",")
            swaps += [(s, "-") for s in "(\N{MINUS SIGN}\N{EN DASH}" if s in numbers]
            for old, new in swaps:
                text = f"replace({text}, {constant(old).sql('sqlite')}, '{new}')"
            plain = f"CAST({text} AS NUMERIC)"
            percent = f"{plain} / CASE WHEN instr({_CELL}, '%') THEN 100.0 ELSE 1 END"
            is_number = f"{text} GLOB '*[0-9]*' AND trim({text}) NOT GLOB '*[^0-9.eE+-]*'"
            for number in (plain, percent):
                yield f"CASE WHEN {is_number} THEN {number} END" if has_gaps else number


def _date_recipes(has_gaps: bool, has_times: bool) -> Iterator[str]:
    """Ways to ISO text: as it is, or from three parts in some order and any time after them."""
    yield f"CASE WHEN {_CELL} GLOB '????-??-??*' THEN {_CELL} END" if has_gaps else _CELL
    for order in ("dmy", "mdy", "ymd", "dMy", "Mdy", "ym"):
        rest, parts = f"lower(trim({_CELL}))", {"d": "1"}
        for part in order:
            if part == "M":
                parts["m"] = f"(instr('{_MONTHS}', substr({rest}, 1, 3)) + 2) / 3"
            else:
                parts[part] = f"substr({rest}, 1, 4)" if part == "y" else f"substr({rest}, 1, 2)"
            rest = f"ltrim(ltrim({rest}, '{_LETTERS if part == 'M' else _DIGITS}'), '{_MARKS}')"
        clock = f" || rtrim(' ' || substr('0' || {rest}, 1 + (instr({rest}, ':') <> 2)))"
        for year in (parts["y"], f"({parts['y']} + 50) % 100 + 1950"):
            day = f"printf('%04d-%02d-%02d', {year}, {parts['m']}, {parts['d']})"
            yield day + clock * has_times


def _recipe_of(value: Sql) -> str:
    def marked(node: object) -> Sql | None:
        return exp.var("<cell>") if isinstance(node, exp.Column) else None

    with_marker = replace_nodes(exp.Paren(this=value.copy()), marked)
    return render(with_marker, "sqlite").text().replace("<cell>", _CELL)
