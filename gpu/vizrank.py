"""Launching the twin of `distances.vizrank.scores`."""

import numpy as np

from distances.columns import Floats
from distances.threads import Tick, no_tick, ranges
from distances.vizrank import TIE, Labelled, Places
from gpu.device import Device

_THREADS_PER_LAUNCH = 1 << 20


def scores(device: Device, rows: Labelled, pairs: Places, tick: Tick = no_tick) -> Floats:
    """The score of each view in `pairs`. The rows stay on the device for the next call."""
    fixed = (
        device.kept(rows, "values", rows.values, np.float64),
        device.kept(rows, "orders", rows.orders, np.int64),
        device.kept(rows, "classes", rows.classes, np.int64),
        device.kept(rows, "guesses", rows.guesses, np.float64),
        *(len(rows), rows.neighbours, TIE),
    )
    out = np.empty(len(pairs))
    for start, stop in ranges(len(pairs), max(1, _THREADS_PER_LAUNCH // len(rows))):
        tick(start, len(pairs))
        views = stop - start
        credits, batch = (
            device.empty((views, len(rows))),
            device.upload(pairs[start:stop], np.int64),
        )
        device.launch("vizrank", views * len(rows), *fixed, batch, views, credits)
        out[start:stop] = device.download(credits).mean(axis=1)
    return out
