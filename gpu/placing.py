"""Launching the twins that place rows: by FastMap, by refinement and among neighbours."""

import numpy as np

from distances.columns import Encoded, Floats
from distances.fastmap import AXES, Axes
from distances.metric import Metric
from distances.neighbour_placing import CANDIDATES, CELLS, NEAREST, SHARPNESS, STEPS, Anchors
from distances.refinement import FAR, MOMENTUM, ROW_STEPS, STRIDE, TINY, LandmarkFrame, Landmarks
from distances.threads import Tick, no_tick
from gpu.device import Array, Device
from gpu.nearest import scan
from gpu.sweep import sweep


def place(
    device: Device, metric: Metric, axes: Axes, rows: Encoded, tick: Tick = no_tick
) -> Floats:
    """The (rows, 3) coordinates, in one pass."""
    out = np.zeros((len(rows), AXES))
    if len(axes.pivots) == 0:
        return out
    on_device = device.upload(axes.points), device.upload(axes.lengths)
    return sweep(device, "place", metric, rows, axes.pivots, out, lambda *_: on_device, tick=tick)


def refine(
    device: Device,
    metric: Metric,
    landmarks: Landmarks,
    rows: Encoded,
    starts: Floats,
    tick: Tick = no_tick,
) -> Floats:
    """The refined coordinates of rows whose FastMap coordinates are `starts`."""
    if np.array_equal(landmarks.starts, landmarks.points):
        return starts
    frame, count = LandmarkFrame.of(landmarks), len(landmarks.rows)
    fixed = (
        device.upload(frame.points, np.float32),
        *(device.upload(frame.moves), device.upload(frame.centre), frame.unit),
        *(ROW_STEPS, np.float32(MOMENTUM), np.float32(STRIDE), np.float32(TINY), FAR),
    )

    def arguments(start: int, stop: int) -> tuple[Array | float, ...]:
        wanted = device.empty((count, stop - start), np.float32)
        return *fixed, device.upload(starts[start:stop]), wanted

    out, scratch = np.empty((len(rows), AXES)), 4 * count + 8 * AXES
    return sweep(device, "refine", metric, rows, landmarks.rows, out, arguments, scratch, tick)


def place_among(device: Device, anchors: Anchors, rows: Encoded, tick: Tick = no_tick) -> Floats:
    """The (rows, 3) coordinates, each from the row's nearest anchors."""
    fixed = (
        *(device.upload(values) for values in (anchors.points, anchors.reaches, anchors.centre)),
        *(float(anchors.grain), SHARPNESS, CANDIDATES, STEPS),
    )
    out = np.empty((len(rows), AXES))

    def settle(start: int, stop: int, places: Array, squares: Array) -> None:
        size = stop - start
        batch_out = device.empty((size, AXES))
        device.launch("place_among", size, size, NEAREST, places, squares, *fixed, batch_out)
        out[start:stop] = device.download(batch_out)

    scan(device, anchors.index, rows, NEAREST, CELLS, settle, tick)
    return out
