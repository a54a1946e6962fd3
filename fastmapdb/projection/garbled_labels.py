"""Finds the encoding that a model's labels show its file was once read in.

An earlier release may have guessed another encoding, and saved the labels garbled. They would
match none of the cells as those are read now.
"""

from collections.abc import Iterable

from distances.columns import Coded, Encoded
from fastmapdb.base.progress import Progress
from fastmapdb.projection.distance import Distance
from fastmapdb.sources.files.code_pages import encoding_that_garbles
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Sample

_SAMPLE_ROWS = 10_000


def fitted_encoding(
    distance: Distance, kept: Iterable[Encoded], relation: Relation, progress: Progress
) -> str | None:
    """Another encoding than the guessed one, if it gives the cells of a model's `kept` rows."""
    guessed = [str(guess.value) for guess in relation.guesses if guess.option == "encoding"]
    if guessed in ([], ["utf-8"]):
        return None
    labels = {coding.name: set(coding.levels or ()) for coding in distance.codings}
    for rows in kept:
        for name, column in zip(labels, rows.columns, strict=True):
            labels[name].update(filter(None, column.tolist()) if isinstance(column, Coded) else ())
    texts = (column.name for column in relation.columns if column.type == "text")
    if not (names := [name for name in texts if not "".join(labels.get(name, ())).isascii()]):
        return None
    table = relation.read(names, (), Sample(_SAMPLE_ROWS), progress).table
    cells = {cell for column in table.columns for cell in column.unique().to_pylist() if cell}
    return encoding_that_garbles(set().union(*map(labels.__getitem__, names)), cells, guessed[0])


def garbling_warning(encoding: str) -> str:
    return (
        f"The file was read as {encoding}, as it was when the model was fitted, although another "
        "encoding suits it better. If its text looks garbled, fit the model again."
    )
