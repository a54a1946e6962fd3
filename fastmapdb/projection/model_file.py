"""The model's file: versioned JSON that holds data only."""

import math
import os
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from distances.columns import Column, Encoded
from distances.fastmap import AXES, Axes
from distances.refinement import Landmarks
from fastmapdb.attributes.fitted import Fitted
from fastmapdb.attributes.rules import check_settings
from fastmapdb.attributes.values import coded_from
from fastmapdb.base.atomic import atomic_write
from fastmapdb.base.errors import FastMapDBError, SourceError
from fastmapdb.projection.distance import Distance
from fastmapdb.spec import Spec
from fastmapdb.spec.sections import DateOrder, DecimalMark

FORMAT = "fastmapdb-model"
VERSION = 1

_Point = tuple[float, float, float]


class Notations(msgspec.Struct, frozen=True):
    """By column, how the fitted rows wrote their numbers and dates."""

    decimal: dict[str, DecimalMark] = {}
    date_order: dict[str, DateOrder] = {}


class _Rows(msgspec.Struct):
    """Encoded values by attribute: numbers after the transform and origin, or labels."""

    count: int
    values: dict[str, list[float | str | None]]


class _Landmarks(msgspec.Struct):
    rows: _Rows
    starts: list[_Point]
    points: list[_Point]
    weights: list[float]


class _Header(msgspec.Struct):
    format: str
    version: int


class _File(_Header):
    spec: dict[str, Any]
    attributes: tuple[Fitted, ...]
    pivots: _Rows
    landmarks: _Landmarks | None = None
    notations: Notations = msgspec.field(default_factory=Notations)


def save(
    path: str | os.PathLike[str],
    distance: Distance,
    axes: Axes,
    landmarks: Landmarks | None,
    notations: Notations,
) -> None:
    """Write the parts of a model, whole or not at all."""
    with atomic_write(path) as stream:
        stream.write(msgspec.json.format(packed(distance, axes, landmarks, notations)) + b"\n")


def packed(
    distance: Distance, axes: Axes, landmarks: Landmarks | None, notations: Notations
) -> bytes:
    """The JSON of a model's parts."""

    def saved(rows: Encoded) -> _Rows:
        # msgspec writes NaN and infinities, which are missing values, as null.
        pairs = zip(distance.codings, rows.columns, strict=True)
        return _Rows(len(rows), {own.name: list(column.tolist()) for own, column in pairs})

    refined = (
        None
        if landmarks is None
        else _Landmarks(
            saved(landmarks.rows),
            landmarks.starts.tolist(),
            landmarks.points.tolist(),
            landmarks.weights.tolist(),
        )
    )
    spec = distance.spec.to_dict()
    file = _File(FORMAT, VERSION, spec, distance.attributes, saved(axes.pivots), refined, notations)
    return msgspec.json.encode(file)


def unpacked(raw: bytes) -> tuple[Distance, Axes, Landmarks | None, Notations]:
    """The parts of what `packed` gave."""
    file = msgspec.json.decode(raw, type=_File)
    return *_parts(file), file.notations


def load(path: str | os.PathLike[str]) -> tuple[Distance, Axes, Landmarks | None, Notations]:
    """The parts of a saved model."""
    try:
        raw = Path(path).read_bytes().removeprefix(b"\xef\xbb\xbf")
        header = msgspec.json.decode(raw, type=_Header)
    except OSError as error:
        raise SourceError(f'Cannot read the model "{path}": {error.strerror}.') from error
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise SourceError(f'"{path}" is not a FastMapDB model, or is damaged: {error}.') from None
    if header.format != FORMAT or header.version < 1:
        raise SourceError(f'"{path}" is not a FastMapDB model.')
    if header.version > VERSION:
        raise SourceError(
            f'The model "{path}" has format version {header.version}, and this FastMapDB reads '
            f"up to {VERSION}. Upgrade FastMapDB to open it."
        )
    try:
        return unpacked(raw)
    except (msgspec.DecodeError, FastMapDBError, ValueError, OverflowError) as error:
        raise SourceError(f'The model "{path}" is damaged: {str(error).rstrip(".")}.') from None


def _parts(file: _File) -> tuple[Distance, Axes, Landmarks | None]:
    """Build the parts, checking all that the kernels take on trust."""
    distance = Distance(Spec.from_dict(file.spec), file.attributes)
    _require([own.name for own in file.attributes] == list(distance.settings), "attributes")
    for own in file.attributes:
        settings, coding = distance.settings[own.name], own.coding
        check_settings(own.name, own.kind, settings)
        declared = settings.order or settings.levels or ()
        _require(
            len(set(coding.levels or ())) == len(coding.levels or ()) == len(declared), "levels"
        )
        _require((coding.form == "matrix") == (settings.matrix is not None), "matrices")
        _require((coding.form == "steps") == (settings.order is not None), "orders")
        _require(own.scale >= 0 and own.span >= 0, "scales")
    _require(file.pivots.count in range(0, 2 * AXES + 1, 2), "pivots")
    axes = Axes.through(distance.metric, _encoded(file.pivots, distance))
    _require(bool((axes.lengths > 0).all()), "pivots")
    if (saved := file.landmarks) is None:
        return distance, axes, None
    _require(0 < saved.rows.count == len(saved.starts) == len(saved.points), "landmarks")
    _require(len(saved.weights) == saved.rows.count, "landmarks")
    _require(math.isclose(sum(saved.weights), 1), "landmarks")
    arrays = (np.array(own, np.float64) for own in (saved.starts, saved.points, saved.weights))
    return distance, axes, Landmarks(_encoded(saved.rows, distance), *arrays)


def _encoded(rows: _Rows, distance: Distance) -> Encoded:
    columns: list[Column] = []
    for coding in distance.codings:
        values = rows.values.get(coding.name, [])
        wanted = float if coding.is_number else str
        fitting = all(value is None or isinstance(value, wanted) for value in values)
        _require(fitting and len(values) == rows.count, f'values of "{coding.name}"')
        if coding.is_number:
            columns.append(np.array(values, np.float64))
        else:
            labels = [None if value is None else str(value) for value in values]
            columns.append(coding.levelled(coded_from(labels)))
    return Encoded(rows.count, tuple(columns))


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(f"its {what} do not fit the rest of it")
