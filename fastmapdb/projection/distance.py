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
from fastmapdb.attributes.fitted import FittedAttribute, fit_attribute, idle_warning, is_skewed
from fastmapdb.attributes.personal import dispensable, personal_columns
from fastmapdb.attributes.summaries import balanced_by_link
from fastmapdb.attributes.suspect_encodings import doubts_in_attribute
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import counted, listed
from fastmapdb.base.messages import AttributeSetting, Message
from fastmapdb.base.progress import COMPILING, Progress, silent
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.long_waits import warn_of_long_strings
from fastmapdb.sources.column import Column
from fastmapdb.spec import Attribute, Spec, replace
from gpu.device import DeviceUnavailable


@dataclass(frozen=True, eq=False)
class Distance:
    """Fitted attributes. `spec` names each with its kind, in the order of `attributes`."""

    spec: Spec
    attributes: tuple[FittedAttribute, ...]

    @property
    def settings(self) -> Mapping[str, Attribute]:
        return self.spec.attributes or {}

    @cached_property
    def metric(self) -> Metric:
        terms = (attribute.term(self.settings[attribute.name]) for attribute in self.attributes)
        return Metric(self.spec.p, tuple(term for term in terms if term is not None))

    @cached_property
    def codings(self) -> tuple[Coding, ...]:
        """The coding of each of the metric's terms."""
        by_name = {attribute.name: attribute.coding for attribute in self.attributes}
        return tuple(by_name[term.name] for term in self.metric.terms)

    @property
    def required(self) -> tuple[Coding, ...]:
        """The attributes without which a row is dropped."""
        dropping = (
            attribute
            for attribute in self.attributes
            if self.settings[attribute.name].missing == "drop"
        )
        return tuple(attribute.coding for attribute in dropping)

    @property
    def needed(self) -> list[str]:
        """The names of the columns that placing a row reads."""
        return list(dict.fromkeys(attribute.name for attribute in (*self.codings, *self.required)))

    def encode(self, frame: Frame, progress: Progress = silent) -> Encoded:
        columns = in_parallel(frame.encoded, self.codings, ticks(progress, "Encoding"))
        return Encoded(len(frame), tuple(columns))


@dataclass(frozen=True)
class FitNotes:
    """The warnings and hints from fitting a distance, and why each column was left out.

    `unlike_loaded` says how the fit of a table that was not loaded differs from a loaded one's.
    """

    warnings: tuple[str, ...]
    hints: tuple[str, ...]
    left_out: dict[str, str]
    unlike_loaded: tuple[str, ...] = ()


@dataclass(frozen=True)
class ChosenAttributes:
    """The attributes, each with its kind, and the reason for each column left out by default."""

    settings: dict[str, Attribute]
    left_out: dict[str, str]
    warnings: tuple[str, ...]
    hints: tuple[str, ...] = ()

    def coding(self, frame: Frame, name: str) -> Coding:
        attribute = self.settings[name]
        # For a column type that cannot be compared, this raises an error that says why.
        return frame.coding(name, attribute.kind or "categorical", attribute)

    def required(self, frame: Frame) -> tuple[Coding, ...]:
        """The attributes without which a row is dropped."""
        dropping = (
            name for name, attribute in self.settings.items() if attribute.missing == "drop"
        )
        return tuple(self.coding(frame, name) for name in dropping)


def choose_attributes(
    frame: Frame, spec: Spec, evidence: Callable[[str], selection.Evidence], tick: Tick
) -> ChosenAttributes:
    """The spec's attributes, or the default ones. `evidence` is called from several threads."""
    chosen, left_out, warnings = _choose(frame, spec, evidence, tick)
    settings = {
        name: _with_kind(attribute, frame.column(name), evidence(name))
        for name, attribute in chosen.items()
    }
    hints = []
    if spec.attributes is None:
        personal = personal_columns(frame.columns.values(), {n: evidence(n) for n in chosen})
        if names := dispensable(personal, chosen):
            verb, them = ("says", "it") if len(names) == 1 else ("say", "them")
            hints.append(
                f"{listed(names, 8)} {verb} who a person is, which blurs groups. "
                f"Unless you are looking for duplicates, try leaving {them} out."
            )
    return ChosenAttributes(settings, left_out, tuple(warnings), tuple(hints))


def fit_distance(
    frame: Frame, spec: Spec, progress: Progress = silent, choice: ChosenAttributes | None = None
) -> tuple[Distance, Frame, FitNotes]:
    """The distance, the frame without the rows that it drops, and notes."""
    tick = ticks(progress, "Measuring")
    chosen = choice or choose_attributes(frame, spec, frame.evidence, tick)
    settings, left_out, warnings = chosen.settings, chosen.left_out, list(chosen.warnings)
    frame = without_incomplete(frame, chosen.required(frame))
    strings = (name for name in settings if settings[name].kind == "string")
    compared = {chosen.coding(frame, name): settings[name] for name in strings}
    warn_of_long_strings(frame, compared, spec, progress, tick)

    def fit(name: str) -> FittedAttribute:
        coding = chosen.coding(frame, name)
        return fit_attribute(coding, settings[name], frame.statistics(coding, spec.seed))

    attributes = in_parallel(fit, settings, tick)
    balanced = balanced_by_link(attributes, settings, frame.columns, spec.related)
    distance = Distance(replace(spec, attributes=settings), balanced)
    skewed = []
    for attribute in distance.attributes:
        statistics = frame.statistics(attribute.coding, spec.seed)
        warnings += doubts_in_attribute(attribute.coding, statistics)
        if warning := idle_warning(attribute, settings[attribute.name], statistics):
            warnings.append(warning)
        elif is_skewed(attribute.coding, statistics):
            skewed.append(attribute.name)
    if all(settings[attribute.name].weight * attribute.portion == 0 for attribute in balanced):
        warnings.append("Every weight is 0, so all rows lie at one point.")
    verb = "is" if len(skewed) == 1 else "are"
    use_log = AttributeSetting("transform", "log")
    hint = Message(f"{listed(skewed, 8)} {verb} heavily skewed; try ", use_log, ".")
    hints = (*([hint] if skewed else ()), *chosen.hints)
    return distance, frame, FitNotes(tuple(warnings), hints, left_out)


def without_incomplete(frame: Frame, required: tuple[Coding, ...]) -> Frame:
    """`frame` without the rows that lack a required value; an error if none is left."""
    complete = frame.complete(required)
    if len(complete) == 0:
        names = listed(coding.name for coding in required)
        cause = f"No row is left: each lacks a value for {names}, with "
        raise DataError(Message(cause, AttributeSetting("missing", "drop"), "."))
    return complete


def dropped_warning(count: int, distance: Distance) -> str:
    names = " or ".join(f'"{coding.name}"' for coding in distance.required)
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
        message = Message(f'Attribute "{term.name}" overflows')
        if term.modifier == "exp":
            message += Message(" under ", AttributeSetting("modifier", "exp"))
        message += f": its scale is {term.scale:g} and its span {term.span:g}. "
        remedy = Message("Give it a larger scale, such as ", AttributeSetting("scale", "span"), ".")
        raise DataError(message + remedy) from None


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


def _with_kind(settings: Attribute, column: Column, evidence: selection.Evidence) -> Attribute:
    settings = selection.completed(settings, column, evidence)
    return replace(settings, kind=settings.kind or "categorical")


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
        if why in states and not _is_share(frame.column(name))
    ]
    if reasons[names[0]] not in (None, *states):
        warnings.append(f"No column suits a distance well, so it uses {listed(names)}.")
    return chosen, left_out, warnings


def _is_share(column: Column) -> bool:
    """Whether it is part of a mix, where the share of the rest is often 0 throughout."""
    return column.derived is not None and column.derived.summary == "share"
