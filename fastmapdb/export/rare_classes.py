"""Which classes are so rare that every picture draws them in front of the others."""

import numpy as np
from numpy.typing import NDArray

from fastmapdb.attributes.legend import MISSING_COLOUR, OTHER_COLOUR, Classes, ColourScale

_RARE_SHARE = 0.1  # Of the largest class's rows.


def rare_classes(classes: Classes) -> NDArray[np.bool_]:
    """For each class, whether it is rare. The grey "other" and "missing" never are."""
    counts = np.array(classes.counts)
    named = ~np.isin(classes.colours, (OTHER_COLOUR, MISSING_COLOUR))
    return np.asarray(named & (counts <= _RARE_SHARE * counts.max(initial=0)))


def rare_rows(classes: Classes | ColourScale) -> NDArray[np.bool_]:
    """For each row, whether its class is rare."""
    if isinstance(classes, ColourScale):
        return np.zeros(len(classes.positions), np.bool_)
    return rare_classes(classes)[classes.codes]
