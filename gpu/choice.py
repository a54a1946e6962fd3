"""Running a job on the device asked for, or on the one that suits it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from distances import fastmap, neighbour_placing, refinement, vizrank
from distances.columns import Encoded, Floats
from distances.fastmap import Axes
from distances.metric import Metric
from distances.nearest import CellIndex, Nearest
from distances.neighbour_placing import Anchors
from distances.refinement import Landmarks
from distances.threads import Tick, no_tick
from distances.vizrank import Labelled, Places
from gpu import nearest, placing
from gpu import vizrank as vizrank_twin
from gpu.device import Device, DeviceUnavailable, open_device

LARGE = 10**9
"""The terms (rows × attributes × targets) from which a job is worth starting CUDA for."""

_Result = TypeVar("_Result")

_DISAGREED = "the GPU disagreed with the CPU on a trial batch"
_TRIAL_ROWS = 256
# Roots and powers round differently, which can tip the odd row towards another minimum or cell.
_AGREEING_SHARE = 0.9
_TRIAL_VIEWS = 4
_TERMS_PER_SEARCH = 50  # About how many rows are measured to find one row's neighbours in a view.


@dataclass(frozen=True, eq=False)
class Placed:
    """Coordinates, the device that computed them, and a warning if the GPU failed."""

    coordinates: Floats
    device: str
    warnings: tuple[str, ...] = ()


def require(requested: str) -> None:
    """Raise `DeviceUnavailable` if "cuda" is asked for and there is no GPU."""
    if requested == "cuda":
        open_device()


def place_on(
    requested: str,
    metric: Metric,
    axes: Axes,
    landmarks: Landmarks | None,
    rows: Encoded,
    placing_tick: Tick = no_tick,
    refining_tick: Tick = no_tick,
    starts: Floats | None = None,
    rows_in_all: int = 0,
) -> Placed:
    """Place and refine on "cpu", "cuda" or "auto". Only "cuda" raises `DeviceUnavailable`.

    `starts` are the rows' FastMap coordinates, if they are known already. Where the rows are one
    batch of many, `rows_in_all` is the size of the whole job.
    """
    targets = len(axes.pivots) + (0 if landmarks is None else len(landmarks.rows))
    terms = max(len(rows), rows_in_all) * len(metric.terms) * targets

    def on_gpu(device: Device) -> Floats:
        points = (
            placing.place(device, metric, axes, rows, placing_tick) if starts is None else starts
        )
        if landmarks is None:
            return points
        return placing.refine(device, metric, landmarks, rows, points, refining_tick)

    def on_cpu() -> Floats:
        points = fastmap.place(metric, axes, rows, placing_tick) if starts is None else starts
        if landmarks is None:
            return points
        return refinement.refine(metric, landmarks, rows, points, refining_tick)

    def agrees(device: Device) -> bool:
        return _places_agree(device, metric, axes, landmarks, _trial_rows(rows))

    return Placed(*_run(requested, terms, on_gpu, on_cpu, agrees, "The rows were placed"))


def place_among_on(
    requested: str, anchors: Anchors, rows: Encoded, tick: Tick = no_tick, rows_in_all: int = 0
) -> Placed:
    """Place rows among their nearest anchors. The device is chosen as in `place_on`."""
    pairs = nearest.pairs_per_query(anchors.index, neighbour_placing.CELLS)
    terms = max(len(rows), rows_in_all) * len(rows.columns) * pairs

    def on_gpu(device: Device) -> Floats:
        return placing.place_among(device, anchors, rows, tick)

    def on_cpu() -> Floats:
        return neighbour_placing.place_among(anchors, rows, tick)

    def agrees(device: Device) -> bool:
        trial_rows = _trial_rows(rows)
        gpu_points = placing.place_among(device, anchors, trial_rows)
        gaps = np.abs(gpu_points - neighbour_placing.place_among(anchors, trial_rows))
        return _mostly_within(gaps.max(axis=1), 1e-3 * anchors.grain)

    return Placed(*_run(requested, terms, on_gpu, on_cpu, agrees, "The rows were placed"))


def search_on(
    requested: str, index: CellIndex, queries: Encoded, count: int, cells: int, tick: Tick = no_tick
) -> tuple[Nearest, tuple[str, ...]]:
    """`index.search`, and a warning if the GPU failed. The device is chosen as in `place_on`."""
    terms = len(queries) * len(queries.columns) * nearest.pairs_per_query(index, cells)

    def on_gpu(device: Device) -> Nearest:
        return nearest.search(device, index, queries, count, cells, tick)

    def on_cpu() -> Nearest:
        return index.search(queries, count, cells, tick)

    def agrees(device: Device) -> bool:
        trial = _trial_rows(queries), count, cells
        gpu_squares = nearest.search(device, index, *trial).squares
        close = np.isclose(gpu_squares, index.search(*trial).squares, rtol=1e-9, atol=0)
        return bool(close.all(axis=1).mean() >= _AGREEING_SHARE)

    result, _, warnings = _run(requested, terms, on_gpu, on_cpu, agrees, "Neighbours were found")
    return result, warnings


class ViewScorer:
    """Scores `views` views in all, a batch at a time. Only "cuda" raises `DeviceUnavailable`."""

    def __init__(self, requested: str, rows: Labelled, views: int) -> None:
        self.warnings: tuple[str, ...] = ()
        self._requested, self._rows, self._verified = requested, rows, requested == "cuda"
        self._gpu = _device(requested, views * len(rows) * _TERMS_PER_SEARCH)

    @property
    def device(self) -> str:
        return "cpu" if self._gpu is None else "cuda"

    def scores(self, pairs: Places, tick: Tick = no_tick) -> Floats:
        if self._gpu is not None:
            try:
                gpu_scores = vizrank_twin.scores(self._gpu, self._rows, pairs, tick)
                if not self._verified:
                    cpu_scores = vizrank.scores(self._rows, pairs[:_TRIAL_VIEWS])
                    if not np.allclose(gpu_scores[:_TRIAL_VIEWS], cpu_scores, rtol=0, atol=1e-9):
                        raise DeviceUnavailable(_DISAGREED)
                    self._verified = True
                return gpu_scores
            except DeviceUnavailable as error:
                self._gpu.forget(but=[])
                if self._requested == "cuda":
                    raise
                self._gpu = None
                self.warnings = (f"The views were scored on the CPU, because {error}.",)
        return vizrank.scores(self._rows, pairs, tick)


def _device(requested: str, terms: int) -> Device | None:
    if requested == "cpu" or (requested == "auto" and terms < LARGE):
        return None
    try:
        return open_device()
    except DeviceUnavailable:
        if requested == "cuda":
            raise
        return None


def _run(
    requested: str,
    terms: int,
    on_gpu: Callable[[Device], _Result],
    on_cpu: Callable[[], _Result],
    agrees: Callable[[Device], bool],
    what_was_done: str,
) -> tuple[_Result, str, tuple[str, ...]]:
    """The result of a job of so many `terms`, the device that computed it, and any warning.

    Under "auto", the GPU must first pass the trial `agrees`, and the CPU takes over if it fails.
    """
    device = _device(requested, terms)
    warnings: tuple[str, ...] = ()
    if device is not None:
        try:
            if requested == "auto" and not agrees(device):
                raise DeviceUnavailable(_DISAGREED)
            return on_gpu(device), "cuda", ()
        except DeviceUnavailable as error:
            device.forget(but=[])
            if requested == "cuda":
                raise
            warnings = (f"{what_was_done} on the CPU, because {error}.",)
    return on_cpu(), "cpu", warnings


def _trial_rows(rows: Encoded) -> Encoded:
    """A few hundred rows from all over the table."""
    return rows[np.arange(0, len(rows), max(1, len(rows) // _TRIAL_ROWS))]


def _mostly_within(gaps: Floats, tolerance: float) -> bool:
    return bool(np.isfinite(gaps).all() and np.quantile(gaps, _AGREEING_SHARE) <= tolerance)


def _places_agree(
    device: Device, metric: Metric, axes: Axes, landmarks: Landmarks | None, rows: Encoded
) -> bool:
    """Whether the rows get the same places on both devices."""
    starts = fastmap.place(metric, axes, rows)
    size = max(np.abs(starts).max(), axes.lengths.max(initial=0))
    if not np.abs(placing.place(device, metric, axes, rows) - starts).max() <= 1e-6 * size:
        return False
    if landmarks is None:
        return True
    on_cpu = refinement.refine(metric, landmarks, rows, starts)
    gaps = np.abs(placing.refine(device, metric, landmarks, rows, starts) - on_cpu)
    return _mostly_within(gaps.max(axis=1), 1e-3 * size)
