"""What the preview shows, computed off the GUI thread."""

from dataclasses import dataclass

import numpy as np

from distances.columns import Floats, Indices
from fastmapdb.analysis.attribute_shares import Shares
from fastmapdb.attributes.fitted import idle_warning, is_skewed
from fastmapdb.attributes.legend import Classes, ColourScale, classes_of
from fastmapdb.base.progress import Progress
from fastmapdb.projection.alignment import align
from fastmapdb.projection.dataset import Dataset
from fastmapdb.projection.distance import Distance, fit_distance
from fastmapdb.projection.fitting import fit_model
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.pipeline import place_with
from fastmapdb.spec import Spec, replace
from viewer.state.remedies import in_app_words

_SKEWED = "A few far values dominate. The Logarithm transform may give a clearer picture."


@dataclass(frozen=True, eq=False)
class SamplePicture:
    """A sample's picture, with each attribute's share, scale and any advice on it."""

    sample: Dataset
    coordinates: Floats
    classes: Classes | ColourScale | None
    shares: dict[str, float]
    scales: dict[str, float]
    portions: dict[str, float]  # Of their links' weights.
    advice: dict[str, str]
    pairs: Shares
    guide: tuple[Indices, Floats]  # The rows and places that the next picture is turned to match.
    distance: Distance


def project_sample(
    sample: Dataset, spec: Spec, last: SamplePicture | None, progress: Progress
) -> SamplePicture:
    """The picture of `sample`, turned to match `last` where that shows the same sample."""
    if last is not None and last.sample is sample and _same_scales(spec, last.distance):
        frame, advice = last.pairs.frame, last.advice
        distance = Distance(spec, last.distance.attributes)
    else:
        distance, frame, _ = fit_distance(sample.shown, spec, progress)
        advice = _advice_on(distance, frame)
    result = place_with(fit_model(distance, frame, progress), sample, spec, progress)
    rows, points = result.row_index, result.coordinates
    guide = rows, points
    if last is not None and last.sample is sample:
        _, in_new, in_last = np.intersect1d(rows, last.guide[0], return_indices=True)
        points = align(points[in_new], last.guide[1][in_last]).apply(points)
        # Coincident points have no orientation, so the earlier guide is kept.
        guide = (rows, points) if np.ptp(points, axis=0).any() else last.guide
    pairs = last.pairs if last is not None and last.pairs.frame is frame else Shares(frame)
    class_ = spec.class_
    return SamplePicture(
        sample,
        points,
        classes_of(frame.values(class_)) if class_ and class_ in frame.columns else None,
        pairs.of(distance, progress),
        {fitted.name: fitted.scale for fitted in distance.attributes},
        {fitted.name: fitted.portion for fitted in distance.attributes},
        advice,
        pairs,
        guide,
        distance,
    )


def _same_scales(spec: Spec, fitted: Distance) -> bool:
    """Whether `spec` differs from that of `fitted` in no setting that a scale depends on."""
    settings, before = spec.attributes or {}, fitted.settings
    # A link's weight is split among those of its attributes that have one.
    is_linked = spec.related or fitted.spec.related
    if is_linked or spec.seed != fitted.spec.seed or list(settings) != list(before):
        return False
    return all(
        attribute == before[name] or replace(attribute, weight=before[name].weight) == before[name]
        for name, attribute in settings.items()
    )


def _advice_on(distance: Distance, frame: Frame) -> dict[str, str]:
    advice = {}
    for fitted in distance.attributes:
        statistics = frame.statistics(fitted.coding, distance.spec.seed)
        if warning := idle_warning(fitted, distance.settings[fitted.name], statistics):
            advice[fitted.name] = f"In the sample: {in_app_words(warning)}"
        elif is_skewed(fitted.coding, statistics):
            advice[fitted.name] = _SKEWED
    return advice
