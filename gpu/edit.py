"""Lookup tables of edit distances, built on the device."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from distances.buffers import utf8_of
from distances.columns import Coded
from distances.edit import pattern_masks
from distances.threads import ranges
from gpu.device import Array, Device

_STEPS_PER_LAUNCH = 1 << 30  # Bytes of text times words of pattern, between chances to cancel.


class Patterns:
    """The targets' strings on the device, with the `STEP` that turns a distance into c·t."""

    def __init__(self, device: Device, targets: Coded, rule: NDArray[Any]) -> None:
        texts = targets.tolist()
        alphabet, masks = pattern_masks([text or "" for text in texts])
        lengths = np.array([-1 if text is None else len(text) for text in texts])
        self._device, self._count, self._words = device, len(texts), masks.shape[1]
        self._state = 2 * max(0, (int(lengths.max()) - 1) // 64)
        self._arguments = (
            device.upload(rule.view(np.uint8), np.uint8),
            *(device.upload(masks, np.uint64), self._words),
            *(device.upload(alphabet, np.int64), len(alphabet)),
            *(device.upload(lengths, np.int64), self._count),
        )

    @property
    def bytes_per_label(self) -> int:
        """What building a table takes, besides the labels themselves."""
        return 8 * (self._count + self._state)

    def table(self, labels: pa.LargeStringArray, tick: Callable[[], None]) -> Array:
        """The (targets, 1 + labels) table of c·t, whose first column is for missing values."""
        device, width = self._device, len(labels) + 1
        offsets, data = utf8_of(labels)
        data = data[offsets[0] : offsets[-1]]
        texts = (
            device.kept(labels, "offsets", offsets - offsets[0], np.int64),
            device.kept(labels, "bytes", data, np.uint8),
        )
        table = device.empty((self._count, width))
        size = min(width, max(1, _STEPS_PER_LAUNCH // (self._words * (1 + len(data) // width))))
        state = device.empty((self._state, size), np.uint64)
        for first, last in ranges(width, size):
            tick()
            batch = (first, last - first, state, width, table)
            device.launch("edit_terms", last - first, *self._arguments, *texts, *batch)
        return table
