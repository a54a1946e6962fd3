"""The model's file: versioned JSON that holds data only."""

import os
from pathlib import Path
from typing import Any

import msgspec

from distances.fastmap import AXES, Axes
from fastmapdb.attributes.fitted import FittedAttribute
from fastmapdb.attributes.kinds import attribute_kind
from fastmapdb.attributes.rules import check_settings
from fastmapdb.base.atomic import atomic_write
from fastmapdb.base.errors import FastMapDBError, SourceError
from fastmapdb.base.limits import beyond_parsing
from fastmapdb.projection.annotators import ANNOTATORS
from fastmapdb.projection.distance import Distance
from fastmapdb.projection.layouts import layout_named
from fastmapdb.projection.model import FittedModel, Notations
from fastmapdb.projection.saved_rows import SavedRows, require_consistent
from fastmapdb.spec import Spec

FORMAT = "fastmapdb-model"
VERSION = 2  # The newest that is read. A model is written in the version of its spec.


class _Header(msgspec.Struct):
    format: str
    version: int


class _CommonKeys(_Header):
    """The keys of every model. Its layout and annotators add more."""

    spec: dict[str, Any]
    attributes: tuple[FittedAttribute, ...]
    pivots: SavedRows
    notations: Notations = msgspec.field(default_factory=Notations)


def save_model(model: FittedModel, path: str | os.PathLike[str]) -> None:
    """Write a model, whole or not at all."""
    with atomic_write(path) as stream:
        stream.write(msgspec.json.format(model_to_json(model)) + b"\n")


def load_model(path: str | os.PathLike[str]) -> FittedModel:
    """Read what `save_model` wrote, in this release or an earlier one."""
    try:
        raw = Path(path).read_bytes().removeprefix(b"\xef\xbb\xbf")
        header = msgspec.json.decode(raw, type=_Header)
    except OSError as error:
        raise SourceError(f'Cannot read the model "{path}": {error.strerror}.') from error
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise SourceError(f'"{path}" is not a FastMapDB model, or is damaged: {error}.') from None
    except RecursionError as error:
        raise SourceError(f'The model "{path}" {beyond_parsing(error)}') from None
    if header.format != FORMAT or header.version < 1:
        raise SourceError(f'"{path}" is not a FastMapDB model.')
    if header.version > VERSION:
        raise SourceError(
            f'The model "{path}" has format version {header.version}, and this FastMapDB reads '
            f"up to {VERSION}. Upgrade FastMapDB to open it."
        )
    try:
        return model_from_json(raw)
    except RecursionError as error:
        raise SourceError(f'The model "{path}" {beyond_parsing(error)}') from None
    except (msgspec.DecodeError, FastMapDBError, ValueError, OverflowError) as error:
        raise SourceError(f'The model "{path}" is damaged: {str(error).rstrip(".")}.') from None


def model_to_json(model: FittedModel) -> bytes:
    """The text of a model's file, without spaces."""
    distance, spec = model.distance, model.spec.to_dict()
    keys = {
        "format": FORMAT,
        "version": VERSION if model.annotators else spec["version"],
        "spec": spec,
        "attributes": model.attributes,
        "pivots": SavedRows.of(model.axes.pivots, distance),
        **model.layout.saved_keys(distance),
        **{key: annotator.saved(distance) for key, annotator in model.annotators.items()},
        "notations": model.notations,
    }
    return msgspec.json.encode(keys)


def model_from_json(raw: bytes) -> FittedModel:
    """The model in that text, validated here because the kernels do not check their input."""
    keys = msgspec.json.decode(raw)
    common = msgspec.convert(keys, _CommonKeys)
    distance = Distance(Spec.from_dict(common.spec), common.attributes)
    _check_attributes(distance)
    require_consistent(common.pivots.count in range(0, 2 * AXES + 1, 2), "pivots")
    axes = Axes.through(distance.metric, common.pivots.encoded(distance))
    require_consistent(bool((axes.lengths > 0).all()), "pivots")
    name = distance.spec.layout
    if common.version == 1:  # There the landmarks alone decide, whatever the spec's `refine` says.
        name = "fastmap" if keys.get("landmarks") is None else "refined"
    layout = layout_named(name).from_saved_keys(keys, distance)
    annotators = {
        key: ANNOTATORS[key].from_saved(keys[key], distance) for key in ANNOTATORS if key in keys
    }
    return FittedModel(distance, axes, layout, common.notations, annotators)


def _check_attributes(distance: Distance) -> None:
    names = [attribute.name for attribute in distance.attributes]
    require_consistent(names == list(distance.settings), "attributes")
    for attribute in distance.attributes:
        settings, coding = distance.settings[attribute.name], attribute.coding
        check_settings(attribute.name, attribute.kind, settings)
        rule = attribute_kind(attribute.kind).difference(settings)
        levels, declared = coding.levels or (), rule.levels or ()
        require_consistent(len(set(levels)) == len(levels) == len(declared), "levels")
        require_consistent((coding.form == "matrix") == (settings.matrix is not None), "matrices")
        require_consistent((coding.form == "steps") == (rule.form == "steps"), "orders")
        require_consistent(attribute.scale >= 0 and attribute.span >= 0, "scales")
        require_consistent(coding.period is None or coding.period > 0, "periods")
        farthest = 10**15 if attribute.kind == "date" else 10**76  # In days, or a decimal's digits.
        require_consistent(abs(coding.origin) < farthest, "origins")
        require_consistent(attribute.portion >= 0, "weights")
