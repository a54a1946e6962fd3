"""Which settings suit which kind of attribute, and what makes a matrix a metric."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fastmapdb.base.errors import SpecError
from fastmapdb.spec import Attribute, Kind, replace

_NUMBERS: tuple[Kind, ...] = ("numeric", "currency", "date")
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
    plain = kind in _NUMBERS and settings.period is None
    return settings.missing or ("mean" if plain else "halfway")


def _unsuited(kind: Kind, settings: Attribute) -> list[tuple[str, str, tuple[Kind, ...]]]:
    """The settings that `kind` does not have: their keys, their wording, and who has them."""
    needs: list[tuple[bool, str, str, tuple[Kind, ...]]] = [
        (settings.period is not None, "period", "a period", ("numeric",)),
        (settings.transform == "log", "transform", 'transform = "log"', ("numeric", "currency")),
        (settings.scale in ("std", "iqr"), "scale", f'scale = "{settings.scale}"', _NUMBERS),
        (settings.missing == "mean", "missing", 'missing = "mean"', _NUMBERS),
        (settings.order is not None, "order", "an order", ("categorical",)),
        (settings.matrix is not None, "matrix", "a matrix", ("categorical",)),
        (settings.levels is not None, "levels", "a list of levels", ("categorical",)),
    ]
    return [need[1:] for need in needs if need[0] and kind not in need[3]]


def as_kind(settings: Attribute, kind: Kind) -> Attribute:
    """`settings` for another kind, with the defaults in place of what does not suit it."""
    resets = {key: getattr(Attribute(), key) for key, _, _ in _unsuited(kind, settings)}
    return replace(settings, kind=kind, **resets)


def check_settings(name: str, kind: Kind, settings: Attribute) -> None:
    """Raise a `SpecError` for a setting that `kind` does not have, or for a faulty matrix."""
    for _, setting, kinds in _unsuited(kind, settings):
        raise SpecError(
            f'Attribute "{name}" is {kind}, but {setting} is for {" or ".join(kinds)} '
            "attributes. Remove it, or change the kind."
        )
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
    """The cells of a square matrix that break the first law that any cell breaks."""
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
