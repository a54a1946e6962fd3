"""A fitted attribute: its coding, and the scale, span and mean found in the data."""

import math

import numpy as np
from msgspec import Struct

from distances.metric import Term
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.kinds import attribute_kind
from fastmapdb.attributes.rules import missing_rule
from fastmapdb.attributes.statistics import NumberStatistics, Statistics
from fastmapdb.base.errors import DataError
from fastmapdb.base.messages import AttributeSetting, Message
from fastmapdb.spec import Attribute, Kind

# The farthest value of a skewed column lies this many standard deviations from the mean, and
# this many times as far as the farthest on the other side.
_SKEW_DEVIATIONS, _SKEW_RATIO = 8, 4


class FittedAttribute(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One attribute of a model. A scale of 0 means that it adds nothing to the distance."""

    coding: Coding
    scale: float
    span: float
    fill: float | None = None
    portion: float = 1.0  # Its part of the weight of its link, which multiplies its own weight.

    @property
    def name(self) -> str:
        return self.coding.name

    @property
    def kind(self) -> Kind:
        return self.coding.kind

    def term(self, settings: Attribute) -> Term | None:
        """Its part in the distance; None if it has none."""
        if self.scale == 0 or settings.weight * self.portion == 0:
            return None
        return Term(
            self.name,
            self.coding.form,
            self.scale,
            self.span,
            settings.weight * self.portion,
            settings.modifier,
            self.fill,
            settings.matrix,
        )


Fitted = FittedAttribute  # The name under which it was released.


def fit_attribute(coding: Coding, settings: Attribute, statistics: Statistics) -> FittedAttribute:
    """The attribute with the scale that `settings` name."""
    if statistics.count == 0:
        return FittedAttribute(coding, 0.0, 0.0)
    span = _span(coding, settings, statistics)
    scale = _scale(settings, statistics, span)
    if not (math.isfinite(span) and math.isfinite(scale)) or 0 < scale < 1e-300:
        raise DataError(
            Message(
                f'Attribute "{coding.name}" holds values at the limit of floating point, so '
                "its differences overflow. Try ",
                AttributeSetting("transform", "log"),
                ", or filter those values out.",
            )
        )
    # Rows that a "drop" rule left out are gone, so either rule would do; the mean is quicker.
    filled = missing_rule(coding.kind, settings) != "halfway"
    fill = statistics.mean if filled and isinstance(statistics, NumberStatistics) else None
    return FittedAttribute(coding, scale, span, fill)


def idle_warning(
    fitted: FittedAttribute, settings: Attribute, statistics: Statistics
) -> str | None:
    """Why an attribute adds nothing to the distance, if that is so."""
    if statistics.count == 0:
        cause = "has no values"
    elif statistics.varies:
        if fitted.scale > 0:
            return None
        cause = Message("has a scale of 0 under ", AttributeSetting("scale", str(settings.scale)))
    elif fitted.scale == 0 or fitted.span == 0 or not statistics.has_gaps:
        cause = "is constant"
    else:
        return None
    return Message(f'Attribute "{fitted.name}" ', cause, ", so it adds nothing to the distance.")


def is_skewed(coding: Coding, statistics: Statistics) -> bool:
    """Whether a few values on one side would dominate, so that a logarithm may help."""
    plain = coding.form == "line" and not coding.logged
    can_be_logged = plain and attribute_kind(coding.kind).takes("transform")
    if not (can_be_logged and isinstance(statistics, NumberStatistics)):
        return False
    moments = statistics.moments
    near, far = sorted((moments.mean - moments.low, moments.high - moments.mean))
    is_narrow = moments.high - moments.low <= 1  # A logarithm hardly changes flags and shares.
    return not is_narrow and far > _SKEW_DEVIATIONS * moments.std and far > _SKEW_RATIO * near


def _span(coding: Coding, settings: Attribute, statistics: Statistics) -> float:
    if isinstance(statistics, NumberStatistics):
        moments = statistics.moments
        return moments.high - moments.low if coding.period is None else coding.period / 2
    if settings.matrix is not None:
        return float(max(map(max, settings.matrix)))
    if coding.form == "edit":
        return float(statistics.lengths.max())
    return len(statistics.counts) - 1.0 if coding.form == "steps" else 1.0


def _scale(settings: Attribute, statistics: Statistics, span: float) -> float:
    if not isinstance(settings.scale, str):
        return float(settings.scale)
    if settings.scale in ("none", "span"):
        return span if settings.scale == "span" else 1.0
    if isinstance(statistics, NumberStatistics):
        if settings.scale != "balanced":
            return statistics.moments.std if settings.scale == "std" else statistics.iqr
    elif settings.matrix is not None:
        shares = statistics.counts / statistics.count
        return math.sqrt(np.einsum("i,ij,j", shares, np.square(settings.matrix), shares))
    return statistics.rms
