"""Which columns answer yes or no, and so are best given as a rate."""

import numpy as np
import pyarrow as pa

from distances.columns import Floats
from fastmapdb.attributes.coding import Coding

_ANSWERS = ({"0", "1"}, {"n", "y"}, {"no", "yes"}, {"f", "t"}, {"false", "true"})


def yes_level(labels: pa.Array) -> int | None:
    """The place of the label that means yes, if the labels are just a yes and a no."""
    if len(labels) != 2:
        return None
    answers: list[str] = [label.strip().lower() for label in labels.to_pylist()]
    # In each pair, the yes sorts last.
    return answers.index(max(answers)) if set(answers) in _ANSWERS else None


def is_zero_or_one(coding: Coding, *groups: Floats) -> bool:
    """Whether some sorted, finite numbers hold both 0 and 1, and nothing else."""
    if coding.origin or coding.kind != "numeric" or coding.type in ("date", "money"):
        return False
    ends = {float(group[end]) for group in groups if len(group) for end in (0, -1)}
    return ends == {0, 1} and all(np.all((group == 0) | (group == 1)) for group in groups)
