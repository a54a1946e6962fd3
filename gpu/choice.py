"""Placing rows and scoring views on the device asked for, or on the one that suits the job."""

from dataclasses import dataclass

import numpy as np

from distances import fastmap, refinement, vizrank
from distances.columns import Encoded, Floats
from distances.fastmap import Axes
from distances.metric import Metric
from distances.refinement import Landmarks
from distances.threads import Tick, no_tick
from distances.vizrank import Labelled, Places
from gpu import placing
from gpu import vizrank as vizrank_twin
from gpu.device import Device, DeviceUnavailable, open_device

LARGE = 10**9
"""The terms (rows × attributes × targets) from which a job is worth starting CUDA for."""

_DISAGREED = "the GPU disagreed with the CPU on a trial batch"
_TRIAL_ROWS = 256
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
    device = _device(requested, max(len(rows), rows_in_all) * len(metric.terms) * targets)
    warnings: tuple[str, ...] = ()
    if device is not None:
        try:
            if requested == "auto":
                _check_against_cpu(device, metric, axes, landmarks, rows)
            coordinates = starts
            if coordinates is None:
                coordinates = placing.place(device, metric, axes, rows, placing_tick)
            if landmarks is not None:
                coordinates = placing.refine(
                    device, metric, landmarks, rows, coordinates, refining_tick
                )
            return Placed(coordinates, "cuda")
        except DeviceUnavailable as error:
            device.forget(but=[])
            if requested == "cuda":
                raise
            warnings = (f"The rows were placed on the CPU, because {error}.",)
    coordinates = fastmap.place(metric, axes, rows, placing_tick) if starts is None else starts
    if landmarks is not None:
        coordinates = refinement.refine(metric, landmarks, rows, coordinates, refining_tick)
    return Placed(coordinates, "cpu", warnings)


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


def _check_against_cpu(
    device: Device, metric: Metric, axes: Axes, landmarks: Landmarks | None, rows: Encoded
) -> None:
    """Raise unless rows from all over the table get the same places on both devices."""
    trial_rows = rows[np.arange(0, len(rows), max(1, len(rows) // _TRIAL_ROWS))]
    starts = fastmap.place(metric, axes, trial_rows)
    size = max(np.abs(starts).max(), axes.lengths.max(initial=0))
    agree = np.abs(placing.place(device, metric, axes, trial_rows) - starts).max() <= 1e-6 * size
    if agree and landmarks is not None:
        on_cpu = refinement.refine(metric, landmarks, trial_rows, starts)
        gaps = np.abs(placing.refine(device, metric, landmarks, trial_rows, starts) - on_cpu).max(
            axis=1
        )
        # Roots round differently, which can tip the odd row towards another minimum.
        agree = np.isfinite(gaps).all() and np.quantile(gaps, 0.9) <= 1e-3 * size
    if not agree:
        raise DeviceUnavailable(_DISAGREED)
