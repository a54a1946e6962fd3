"""From loaded rows to a result, by fitting a model or with a saved one."""

from dataclasses import replace

from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.dataset import Dataset
from fastmapdb.projection.distance import (
    Distance,
    Notes,
    announcing,
    device_explained,
    dropped_warning,
    fit_distance,
    without_incomplete,
)
from fastmapdb.projection.fitting import fit_landmarks, fit_model
from fastmapdb.projection.model import Model
from fastmapdb.projection.projection import Result
from fastmapdb.spec import Spec
from fastmapdb.spec import replace as replace_in_spec
from gpu.choice import require


def fit_and_place(dataset: Dataset, spec: Spec, progress: Progress = silent) -> Result:
    """Fit a model to `dataset` and place its rows. Encodings are kept for the next call."""
    device_for(spec)
    choice, pivots = dataset.settled(spec)
    with announcing(progress):
        distance, frame, notes = fit_distance(dataset.fitting, spec, progress, choice)
        model = fit_model(distance, frame, progress, pivots)._read_with(dataset.guesses)
        return place_with(model, dataset, model.spec, progress, notes)


def place_with(
    model: Model,
    dataset: Dataset,
    spec: Spec,
    progress: Progress = silent,
    notes: Notes | None = None,
) -> Result:
    """Place the rows of `dataset` in the picture of `model`."""
    device_for(spec)
    distance = model._distance
    notes = notes or Notes((), (), {})
    frame = without_incomplete(dataset.shown, distance.required)
    with announcing(progress):
        rows = distance.encode(frame, progress)
        placed = model._place_on(spec.device, rows, progress)
    dropped = dataset.dropped + len(dataset.shown) - len(frame)
    warnings = (*dataset.warnings, *notes.warnings, *placed.warnings)
    if dropped:
        warnings += (dropped_warning(dropped, distance),)
    return Result(
        coordinates=placed.coordinates,
        rows=frame.rows,
        model=model,
        spec=spec,
        name=dataset.name,
        rows_total=dataset.total,
        rows_dropped=dropped,
        device=placed.device,
        _encoded=rows,
        _placed=frame,
        _floor=dataset.floor,
        _notes=replace(notes, warnings=warnings),
    )


def refined(result: Result, dataset: Dataset, progress: Progress = silent) -> Result:
    """What `refine = true` gives, from the `result` that `dataset` gave without it."""
    model = result.model
    if model._landmarks is not None:
        return result
    distance = Distance(replace_in_spec(model.spec, refine=True), model.attributes)
    frame = without_incomplete(dataset.fitting, distance.required)
    with announcing(progress):
        landmarks = fit_landmarks(distance, model._axes, frame, progress)
        model = replace(model, _distance=distance, _landmarks=landmarks)
        placed = model._place_on(result.spec.device, result._encoded, progress, result.coordinates)
    warnings = tuple(dict.fromkeys((*result._notes.warnings, *placed.warnings)))
    return replace(
        result,
        coordinates=placed.coordinates,
        model=model,
        device=placed.device,
        _notes=replace(result._notes, warnings=warnings),
        spec=replace_in_spec(result.spec, refine=True),
        _stress=[],
    )


def device_for(spec: Spec) -> str:
    """The device that is asked for; an error if it is a GPU and there is none."""
    with device_explained():
        require(spec.device)
    return spec.device
