"""From loaded rows to a projection, by fitting a model or with a saved one."""

from dataclasses import replace

from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.dataset import Dataset
from fastmapdb.projection.distance import (
    Distance,
    FitNotes,
    announcing,
    device_explained,
    dropped_warning,
    fit_distance,
    without_incomplete,
)
from fastmapdb.projection.fitting import fit_layout, fit_model
from fastmapdb.projection.model import FittedModel
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import Spec, with_layout
from gpu.choice import require


def fit_and_place(dataset: Dataset, spec: Spec, progress: Progress = silent) -> Projection:
    """Fit a model to `dataset` and place its rows. Encodings are kept for the next call."""
    require_device(spec)
    choice, pivots = dataset.surveyed_choices(spec)
    with announcing(progress):
        distance, frame, notes = fit_distance(dataset.fitting, spec, progress, choice)
        survey = dataset.survey
        model = survey.model if survey and choice and survey.spec == spec else None
        model = model or fit_model(distance, frame, progress, pivots)
        notes = replace(notes, unlike_loaded=survey.unlike_loaded if survey else ())
        model = model.with_notations(dataset.guesses, frame.columns.values())
        return place_with(model, dataset, model.spec, progress, notes)


def place_with(
    model: FittedModel,
    dataset: Dataset,
    spec: Spec,
    progress: Progress = silent,
    notes: FitNotes | None = None,
) -> Projection:
    """Place the rows of `dataset` in the picture of `model`."""
    require_device(spec)
    distance = model.distance
    notes = notes or FitNotes((), (), {})
    frame = without_incomplete(dataset.shown, distance.required)
    with announcing(progress):
        rows = distance.encode(frame, progress)
        placed = model.place(spec.device, rows, progress)
    dropped = dataset.dropped + len(dataset.shown) - len(frame)
    warnings = (*dataset.warnings, *notes.warnings, *placed.warnings)
    if dropped:
        warnings += (dropped_warning(dropped, distance),)
    return Projection(
        coordinates=placed.coordinates,
        frame=frame,
        encoded=rows,
        model=model,
        spec=spec,
        name=dataset.name,
        rows_total=dataset.total,
        rows_dropped=dropped,
        device=placed.device,
        notes=replace(notes, warnings=warnings),
        top_up=dataset.top_up,
        labelled=dataset.labelled,
        mark_counts=dataset.mark_counts,
    )


def laid_out(
    fastmap: Projection,
    dataset: Dataset,
    layout: str,
    progress: Progress = silent,
    on_show: FittedModel | None = None,
) -> Projection:
    """Apply another `layout` to the `fastmap` picture of `dataset`, reusing its coordinates.

    `on_show` is the model of an earlier picture of the same dataset, for the fit to go on from.
    """
    fastmap_model = fastmap.model
    distance = Distance(with_layout(fastmap_model.spec, layout), fastmap_model.attributes)
    frame = without_incomplete(dataset.fitting, distance.required)
    with announcing(progress):
        model = fit_layout(distance, fastmap_model.axes, frame, progress, on_show)
        placed = model.place(fastmap.spec.device, fastmap.encoded, progress, fastmap.coordinates)
    warnings = tuple(dict.fromkeys((*fastmap.warnings, *placed.warnings)))
    return replace(
        fastmap,
        coordinates=placed.coordinates,
        model=replace(model, notations=fastmap_model.notations),
        device=placed.device,
        notes=replace(fastmap.notes, warnings=warnings),
        spec=with_layout(fastmap.spec, model.spec.layout),
    )


def require_device(spec: Spec) -> None:
    """Raise if the spec asks for a GPU and there is none."""
    with device_explained():
        require(spec.device)
