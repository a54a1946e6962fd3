"""Some of a picture's rows: in order, as they are placed, or ready to be projected alone."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distances.columns import Indices
from fastmapdb.attributes.legend import Classes, ColourScale, classes_of
from fastmapdb.base.formatting import counted
from fastmapdb.projection.dataset import Dataset
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.rows import Rows


def sorted_by(cells: pa.ChunkedArray, places: Indices, descending: bool = False) -> Indices:
    """`places` in the order of their `cells`, whatever the case. Missing values come last."""
    keys = cells.take(places)
    if pa.types.is_dictionary(keys.type):
        coded = keys.unify_dictionaries().combine_chunks()
        keys = pc.rank(_folded(coded.dictionary), tiebreaker="dense").take(coded.indices)
    order = pc.array_sort_indices(_folded(keys), "descending" if descending else "ascending")
    return np.asarray(places[order.to_numpy()])


def as_placed(result: Projection, places: Indices) -> Projection:
    """The rows at `places`, with the coordinates that they have in `result`."""
    return replace(
        result,
        coordinates=result.coordinates[places],
        frame=result.frame.take(places),
        encoded=result.encoded[places],
    )


def alone(dataset: Dataset, row_index: Indices) -> Dataset:
    """The rows with these values of `row_index`, which then also give scales and pivots."""
    frame = dataset.shown.take(np.flatnonzero(np.isin(dataset.shown.rows.index, row_index)))
    note = (
        f"This is a subset: {len(frame):,} of {counted(len(dataset.shown), 'row')}, fitted alone."
    )
    return replace(
        dataset,
        shown=frame,
        fitting=frame,
        total=len(frame),
        dropped=0,
        warnings=(note, *dataset.warnings),
        survey=None,
    )


def classes_within(whole: Rows, part: Rows, column: str) -> Classes | ColourScale:
    """The classes of the rows `part`, in the colours and shapes that they have among `whole`."""
    classes, taken = classes_of(whole.table[column]), np.isin(whole.index, part.index)
    if isinstance(classes, ColourScale):
        positions = classes.positions[taken]
        return replace(classes, positions=positions, missing=int(np.isnan(positions).sum()))
    kept, codes, counts = np.unique(classes.codes[taken], return_inverse=True, return_counts=True)
    return Classes(
        tuple(classes.labels[code] for code in kept),
        tuple(counts.tolist()),
        tuple(classes.colours[code] for code in kept),
        tuple(classes.shapes[code] for code in kept),
        codes.astype(np.uint8),
    )


def _folded(keys: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    is_text = pa.types.is_string(keys.type) or pa.types.is_large_string(keys.type)
    return pc.utf8_lower(keys) if is_text else keys
