"""Which rows a picture rings as outliers: the same in the window and in every export."""

import numpy as np
from numpy.typing import NDArray

from fastmapdb.base.formatting import counted
from fastmapdb.projection.annotators.scores import OUTLIER
from fastmapdb.projection.projection import Projection

RING_COLOUR = "#E0284A"  # It is in no legend, and shows on a light or a dark ground.


def ringed_rows(result: Projection) -> NDArray[np.bool_] | None:
    """For each row, whether it is ringed; None if none is. The frame holds the added columns."""
    if not (result.spec.view.outlier_rings and OUTLIER in result.model.added_names):
        return None
    flagged = np.asarray(result.rows.table[OUTLIER].fill_null(False).to_numpy(), np.bool_)
    return flagged if flagged.any() else None


def rings_note(count: int) -> str:
    """The key to the rings."""
    return f"Red rings: {counted(count, 'row')} above the outlier cut-off"
