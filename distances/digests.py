"""64-bit digests. Spec files hold them, so they must never change."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from distances.buffers import utf8_of
from distances.jit import kernel

Digests = NDArray[np.uint64]


def mixed(words: Digests) -> Digests:
    """SplitMix64's step: one to one, and each bit changes about half of the others."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words ^= words >> np.uint64(shift)
        words *= np.uint64(factor)
    return words ^ (words >> np.uint64(31))


def text_digests(texts: pa.LargeStringArray) -> Digests:
    """The FNV-1a digest of each string's bytes."""
    digests = np.empty(len(texts), np.uint64)
    _fnv1a(*utf8_of(texts), digests)
    return digests


@kernel()
def _fnv1a(offsets: NDArray[np.int64], data: NDArray[np.uint8], digests: Digests) -> None:
    for row in range(len(digests)):
        digest = np.uint64(0xCBF29CE484222325)
        for at in range(offsets[row], offsets[row + 1]):
            digest = (digest ^ np.uint64(data[at])) * np.uint64(0x100000001B3)
        digests[row] = digest
