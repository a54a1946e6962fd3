"""A fitted distance: the attributes with their scales, ready to encode and measure any rows."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property

from distances.columns import Encoded
from distances.kernel_cache import on_compiling
from distances.metric import Metric, TermOverflow
from distances.threads import Tick, in_parallel
from fastmapdb.attributes import selection
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.fitted import Fitted, fit_attribute, idle_warning, is_skewed
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import counted, listed
from fastmapdb.base.progress import COMPILING, Progress, silent
from fastmapdb.projection.frame import Frame
from fastmapdb.sources.interface import Column
from fastmapdb.spec import Attribute, Kind, Spec, replace
from gpu.device import DeviceUnavailable


@dataclass(frozen=True, eq=False)
class Distance:
    """`spec` names every attribute with its kind, in the order of `attributes`."""

    spec: Spec
    attributes: tuple[Fitted, ...]

    @property
    def settings(self) -> Mapping[str, Attribute]:
        return self.spec.attributes or {}

    @cached_property
    def metric(self) -> Metric:
        terms = (own.term(self.settings[own.name]) for own in self.attributes)
        return Metric(self.spec.p, tuple(term for term in terms if term is not None))

    @cached_property
    def codings(self) -> tuple[Coding, ...]:
        """The coding of each of the metric's terms."""
        by_name = {own.name: own.coding for own in self.attributes}
        return tuple(by_name[term.name] for term in self.metric.terms)

    @property
    def required(self) -> tuple[Coding, ...]:
        """The attributes without which a row is dropped."""
        dropping = (own for own in self.attributes if self.settings[own.name].missing == "drop")
        return tuple(own.coding for own in dropping)

    @property
    def needed(self) -> list[str]:
        """The names of the columns that placing a row reads."""
        return list(dict.fromkeys(own.name for own in (*self.codings, *self.required)))

    def encode(self, frame: Frame, progress: Progress = silent) -> Encoded:
        columns = in_parallel(frame.encoded, self.codings, ticks(progress, "Encoding"))
        return Encoded(len(frame), tuple(columns))


@dataclass(frozen=True)
class Notes:
    """What fitting a distance has to tell the user."""

    warnings: tuple[str, ...]
    hints: tuple[str, ...]
    left_out: dict[str, str]


@dataclass(frozen=True)
class Choice:
    """The attributes, each with its kind, and the reason for each column left out by default."""

    settings: dict[str, Attribute]
    left_out: dict[str, str]
    warnings: tuple[str, ...]

    def coding(self, frame: Frame, name: str) -> Coding:
        own = self.settings[name]
        # Coding a type without a difference says what is wrong.
        return frame.coding(name, own.kind or "categorical", own)

    def required(self, frame: Frame) -> tuple[Coding, ...]:
        """The attributes without which a row is dropped."""
        dropping = (name for name, own in self.settings.items() if own.missing == "drop")
        return tuple(self.coding(frame, name) for name in dropping)


def choose_attributes(
    frame: Frame, spec: Spec, evidence: Callable[[str], selection.Evidence], tick: Tick
) -> Choice:
    """The spec's attributes, or the default ones. `evidence` is called from several threads."""
    chosen, left_out, warnings = _choose(frame, spec, evidence, tick)
    settings = {
        name: replace(own, kind=_kind(frame.column(name), evidence(name), own))
        for name, own in chosen.items()
    }
    return Choice(settings, left_out, tuple(warnings))


def fit_distance(
    frame: Frame, spec: Spec, progress: Progress = silent, choice: Choice | None = None
) -> tuple[Distance, Frame, Notes]:
    """The distance, the frame without the rows that it drops, and notes."""
    tick = ticks(progress, "Measuring")
    chosen = choice or choose_attributes(frame, spec, frame.evidence, tick)
    settings, left_out, warnings = chosen.settings, chosen.left_out, list(chosen.warnings)
    frame = without_incomplete(frame, chosen.required(frame))

    def fit(name: str) -> Fitted:
        own = chosen.coding(frame, name)
        return fit_attribute(own, settings[name], frame.statistics(own, spec.seed))

    distance = Distance(replace(spec, attributes=settings), tuple(in_parallel(fit, settings, tick)))
    skewed = []
    for own in distance.attributes:
        statistics = frame.statistics(own.coding, spec.seed)
        if warning := idle_warning(own, settings[own.name], statistics):
            warnings.append(warning)
        elif is_skewed(own.coding, statistics):
            skewed.append(own.name)
    if all(own.weight == 0 for own in settings.values()):
        warnings.append("Every weight is 0, so all rows lie at one point.")
    verb = "is" if len(skewed) == 1 else "are"
    hints = [f'{listed(skewed, 8)} {verb} heavily skewed; try transform = "log".'] if skewed else []
    return distance, frame, Notes(tuple(warnings), tuple(hints), left_out)


def without_incomplete(frame: Frame, required: tuple[Coding, ...]) -> Frame:
    """`frame` without the rows that lack a required value; an error if none is left."""
    complete = frame.complete(required)
    if len(complete) == 0:
        names = listed(own.name for own in required)
        raise DataError(f'No row is left: each lacks a value for {names}, with missing = "drop".')
    return complete


def dropped_warning(count: int, distance: Distance) -> str:
    names = " or ".join(f'"{own.name}"' for own in distance.required)
    return f"Dropped {counted(count, 'row')} without a value for {names}."


def ticks(progress: Progress, stage: str) -> Tick:
    """The kernels' callback for one stage of the work."""
    return lambda done, total: progress(stage, done, total)


def announcing(progress: Progress) -> AbstractContextManager[None]:
    """Tell `progress` when a kernel within the block has to be compiled."""
    return on_compiling(lambda: progress(COMPILING, 0, None))


@contextmanager
def overflow_explained() -> Iterator[None]:
    """Turn a kernel's overflow into the error that users see."""
    try:
        yield
    except TermOverflow as error:
        term = error.term
        cause = ' under modifier = "exp"' if term.modifier == "exp" else ""
        raise DataError(
            f'Attribute "{term.name}" overflows{cause}: its scale is {term.scale:g} and its span '
            f'{term.span:g}. Give it a larger scale, such as scale = "span".'
        ) from None


@contextmanager
def running_kernels(progress: Progress, stage: str) -> Iterator[Tick]:
    """Yield the kernels' callback for `stage`, with compiling announced and overflow explained."""
    with overflow_explained(), announcing(progress):
        yield ticks(progress, stage)


@contextmanager
def device_explained() -> Iterator[None]:
    """Turn the lack or the failure of a GPU into the error that users see."""
    try:
        yield
    except DeviceUnavailable as error:
        raise DataError(f'Cannot use device "cuda": {error}. Use "cpu".') from None


def _kind(column: Column, evidence: selection.Evidence, settings: Attribute) -> Kind:
    kind = selection.declared_kind(settings) or selection.default_kind(column, evidence)
    return kind or "categorical"


def _choose(
    frame: Frame, spec: Spec, evidence: Callable[[str], selection.Evidence], tick: Tick
) -> tuple[Mapping[str, Attribute], dict[str, str], list[str]]:
    """The attributes, the reason for each column left out by default, and warnings."""
    if spec.attributes is not None:
        if not spec.attributes:
            raise DataError("No attributes are chosen. Name some, or leave the list out for all.")
        return spec.attributes, {}, []

    def reason(name: str) -> str | None:
        return selection.reason_to_leave_out(frame.column(name), evidence(name), spec.class_)

    reasons = dict(zip(frame.columns, in_parallel(reason, frame.columns, tick), strict=True))
    if not (names := selection.default_names(reasons)):
        causes = "; ".join(f'"{name}": {why}' for name, why in reasons.items())
        raise DataError(f"No column can serve as an attribute ({causes}).")
    chosen = dict.fromkeys(names, Attribute())
    left_out = {name: why for name, why in reasons.items() if why and name not in chosen}
    states = {selection.CONSTANT: "is constant", selection.EMPTY: "has no values"}
    warnings = [
        f'Column "{name}" {states[why]}, so it adds nothing and is left out.'
        for name, why in left_out.items()
        if why in states
    ]
    if reasons[names[0]] not in (None, *states):
        warnings.append(f"No column suits a distance well, so it uses {listed(names)}.")
    return chosen, left_out, warnings
