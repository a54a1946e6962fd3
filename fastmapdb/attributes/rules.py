"""Which settings suit which kind of attribute, and what makes a matrix a metric."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fastmapdb.attributes.kinds import attribute_kind
from fastmapdb.base.errors import SpecError
from fastmapdb.base.messages import AttributeSetting, Message, Part
from fastmapdb.spec import Attribute, Kind, replace
from fastmapdb.spec.attribute_kinds import ATTRIBUTE_KINDS

# Room for rounding, so that 0.1, 0.7 and 0.8 make a triangle.
_SLACK = 1e-9


@dataclass(frozen=True)
class MatrixFault:
    """A cell that keeps a matrix from being a metric."""

    row: int
    column: int
    reason: str


def missing_rule(kind: Kind, settings: Attribute) -> str:
    """The rule for missing values, with the default spelt out."""
    on_a_line = attribute_kind(kind).difference(settings).form == "line"
    return settings.missing or ("mean" if on_a_line else "halfway")


def _unsuited(kind: Kind, settings: Attribute) -> dict[str, Part]:
    """The settings in use that `kind` does not take, by key, as an error words them."""
    restricted: list[tuple[bool, str, Part]] = [
        (settings.period is not None, "period", "a period"),
        (settings.transform == "log", "transform", AttributeSetting("transform", "log")),
        (settings.scale in ("std", "iqr"), "scale", AttributeSetting("scale", str(settings.scale))),
        (settings.missing == "mean", "missing", AttributeSetting("missing", "mean")),
        (settings.order is not None, "order", "an order"),
        (settings.matrix is not None, "matrix", "a matrix"),
        (settings.levels is not None, "levels", "a list of levels"),
    ]
    takes = attribute_kind(kind).takes
    return {key: wording for in_use, key, wording in restricted if in_use and not takes(key)}


def as_kind(settings: Attribute, kind: Kind) -> Attribute:
    """`settings` for another kind, with the defaults in place of what does not suit it."""
    resets = {key: getattr(Attribute(), key) for key in _unsuited(kind, settings)}
    return replace(settings, kind=kind, **resets)


def check_settings(name: str, kind: Kind, settings: Attribute) -> None:
    """Raise a `SpecError` for a setting that `kind` does not have, or for a faulty matrix."""
    for key, wording in _unsuited(kind, settings).items():
        kinds = " or ".join(other for other in ATTRIBUTE_KINDS if attribute_kind(other).takes(key))
        remedy = f" is for {kinds} attributes. Remove it, or change the kind."
        raise SpecError(Message(f'Attribute "{name}" is {kind}, but ', wording, remedy))
    if settings.matrix is None or settings.levels is None:
        return
    size = len(settings.levels)
    if len(settings.matrix) != size or any(len(row) != size for row in settings.matrix):
        raise SpecError(
            f'Attribute "{name}": the matrix must be square, with {size} rows of {size} '
            "numbers, one for each level."
        )
    for fault in matrix_faults([str(level) for level in settings.levels], settings.matrix):
        raise SpecError(f'Attribute "{name}": the matrix is not a metric: {fault.reason}.')


def matrix_faults(
    levels: Sequence[str], matrix: Sequence[Sequence[float]]
) -> Iterator[MatrixFault]:
    """The cells that keep a square matrix from being a metric, for the first broken law only."""
    d = np.array(matrix, np.float64)

    def entry(i: int, j: int) -> str:
        return f'"{levels[i]}" to "{levels[j]}" is {d[i, j]:g}'

    with np.errstate(invalid="ignore"):
        laws = [
            (~np.isfinite(d), "which is not a finite number"),
            (d < 0, "but no entry may be negative"),
            (np.diag(np.diag(d) != 0), "but the diagonal must be zero"),
            (np.abs(d - d.T) > _SLACK * d, None),
        ]
    for broken, law in laws:
        if broken.any():
            for i, j in np.argwhere(broken).tolist():
                why = law or f"but {entry(j, i)}, and it must be symmetric"
                yield MatrixFault(i, j, f"{entry(i, j)}, {why}")
            return
    for i in range(len(d)):
        detours = d[i, :, None] + d
        for j in np.flatnonzero(d[i] > detours.min(axis=0) * (1 + _SLACK)).tolist():
            k = int(detours[:, j].argmin())
            yield MatrixFault(
                i,
                j,
                f'{entry(i, j)}, more than the {detours[k, j]:g} by way of "{levels[k]}", '
                "which breaks the triangle inequality",
            )
