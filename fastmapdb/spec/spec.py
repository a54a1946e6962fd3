"""The whole spec, and its TOML and dict forms."""

import datetime
import math
import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

import msgspec
from msgspec.structs import force_setattr, replace

from fastmapdb.base.atomic import atomic_write
from fastmapdb.base.errors import SpecError, message_of
from fastmapdb.base.limits import beyond_parsing, check_nesting
from fastmapdb.base.passwords import without_password
from fastmapdb.spec.checking import build
from fastmapdb.spec.data_path import located_url, relative_url, with_url_commented
from fastmapdb.spec.layouts import LAYOUTS
from fastmapdb.spec.marks import Mark, check_names
from fastmapdb.spec.plot_request import checked_table, needs_version_2
from fastmapdb.spec.sections import (
    Attribute,
    Filter,
    GroupsSpec,
    Related,
    SourceSpec,
    SpecTable,
    View,
)

VERSION = 2  # The newest that is read. A spec is written in the oldest version that holds it.
_KEYS_OF_VERSION_2 = {
    "cutoff",
    "groups",
    "label",
    "layout",
    "marks",
    "predict",
    "related",
    "scores",
    "source.comment",
    "source.escape",
    "source.per",
    "source.merge_levels",
    "source.missing",
    "source.rename",
    "source.stacked",
    "source.totals",
    "view.camera",
    "view.colour",
    "view.group_names",
    "view.outlier_rings",
}


class Spec(SpecTable, frozen=True):
    """Every choice behind a picture, under the keys of the TOML file, with `class_` for `class`.

    Parameters
    ----------
    p : float, default 2
        The Minkowski power: 1 or more, or infinity.
    class_ : str, optional
        The column that colours the points.
    attributes : dict of str to Attribute, optional
        Every column in the distance. By default, the columns that suit one.
    filters : tuple of Filter
        Conditions that every row must meet.
    related : tuple of Related
        Linked tables that give the rows more columns.
    version, pivots, refine, layout, seed, sample, device, source, view, plot
        As in the manual's reference of the spec file.

    Examples
    --------
    >>> Spec.from_dict({"p": 1, "attributes": {"age": {"weight": 2}}}).attributes
    {'age': Attribute(weight=2.0)}
    """

    version: int = 1
    """The file's format. A newer one than this release knows is refused."""
    p: float = 2.0
    """The distance's power: 1 or more, or `inf` (the text `"inf"` in JSON)."""
    class_: str | None = msgspec.field(default=None, name="class")
    """The column that colours the points."""
    pivots: Literal["best", "farthest"] = "best"
    """Pivots that lower the stress most, or that bring outliers out."""
    refine: bool = False
    """Short for `layout = "refined"`."""
    seed: int = 0
    """The seed of all that is random."""
    sample: int | None = None
    """How many rows are shown or written, drawn at random. By default, all."""
    device: Literal["auto", "cpu", "cuda"] = "auto"
    """Where the rows are placed."""
    source: SourceSpec = SourceSpec()
    attributes: dict[str, Attribute] | None = None
    filters: tuple[Filter, ...] = ()
    view: View = View()
    plot: dict[str, Any] | None = None
    layout: str = "fastmap"
    """How the rows are laid out in the picture."""
    groups: GroupsSpec | None = None
    predict: bool | str = False
    """Add each row's class as its nearest rows see it: `true` for the class, or a column's name."""
    scores: bool = False
    """Whether to add each row's outlier score, whether it stands out, and if so why."""
    cutoff: float | None = None
    """The score above which a row stands out. By default the data decides."""
    label: str | None = None
    """The column that rows are called by, or `""` for their numbers. By default a name or a key."""
    marks: tuple[Mark, ...] = ()
    related: tuple[Related, ...] = ()

    def __post_init__(self) -> None:
        check_names(self.marks)
        LAYOUTS.check(self.layout)
        if self.refine and self.layout not in ("fastmap", "refined"):
            raise _two_layouts(True, self.layout)
        if self.refine or self.layout == "refined":
            force_setattr(self, "refine", True)
            force_setattr(self, "layout", "refined")
        if not self.p >= 1:
            raise SpecError(f"p must be 1 or more, or inf, not {self.p:g}.")
        if not 0 <= self.seed < 2**63:
            raise SpecError(f"seed must be a whole number from 0 to 2^63 - 1, not {self.seed}.")
        if self.cutoff is not None and not 0 <= self.cutoff < math.inf:
            raise SpecError(f"cutoff must be a finite number, 0 or more, not {self.cutoff:g}.")
        if self.sample is not None and self.sample < 1:
            raise SpecError(f"sample must be 1 or more, not {self.sample}.")

    @property
    def colour(self) -> str | None:
        """The column that colours the points: the view's, or else the class."""
        return self.class_ if self.view.colour is None else self.view.colour or None

    @classmethod
    def from_dict(cls, choices: Mapping[str, Any]) -> Self:
        """Check a dict of the TOML file's shape.

        Parameters
        ----------
        choices : mapping
            The file's keys and tables. A wrong one raises `SpecError`.

        Returns
        -------
        Spec
        """
        for key in ("version", "p", "layout", "plot"):  # `build` checks the others.
            check_nesting(choices.get(key), key)
        version = choices.get("version", 1)
        if isinstance(version, int) and version > VERSION:
            raise SpecError(
                f"This spec has format version {version}, and this FastMapDB reads up to "
                f"{VERSION}. Upgrade FastMapDB to open it."
            )
        if version not in range(1, VERSION + 1):
            raise SpecError(f"version must be 1 to {VERSION}, not {version!r}.")
        refine, layout = choices.get("refine"), choices.get("layout")
        if isinstance(refine, bool) and layout is not None and refine != (layout == "refined"):
            raise _two_layouts(refine, layout)
        if str(choices.get("p")).lower() in ("inf", "infinity"):
            choices = {**choices, "p": math.inf}
        if choices.get("plot") is not None:
            choices = {**choices, "plot": checked_table(choices["plot"])}
        return build(cls, {**choices, "version": 1})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a TOML spec file.

        Parameters
        ----------
        path : str or path
            A file in UTF-8 or UTF-16.

        Returns
        -------
        Spec
        """
        try:
            raw = Path(path).read_bytes()
            encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
            text = raw.decode(encoding)
            choices = tomllib.loads(text)
        except OSError as error:
            raise SpecError(f'Cannot read the spec "{path}": {error.strerror}.') from error
        except UnicodeDecodeError as error:
            raise SpecError(f'The spec "{path}" is not UTF-8 text; save it as UTF-8.') from error
        except tomllib.TOMLDecodeError as error:
            raise SpecError(f'The spec "{path}" is not valid TOML: {error}.') from error
        except (RecursionError, ValueError) as error:
            raise SpecError(f'The spec "{path}" {beyond_parsing(error)}') from None
        try:
            spec = cls.from_dict(choices)
            return spec._with_url(located_url(spec.source.url, Path(path), text))
        except SpecError as error:
            raise SpecError(f'Spec "{path}": ' + message_of(error)) from error

    def to_dict(self) -> dict[str, Any]:
        """The choices that differ from the defaults, fit for strict JSON and without a password.

        Infinite p is the text "inf", and dates are ISO 8601 text.
        """
        choices = self._choices(())
        return {**choices, "p": "inf"} if math.isinf(self.p) else choices

    def to_toml(self) -> str:
        """The text of a spec file, without a password."""
        import tomli_w

        return tomli_w.dumps(self._choices((datetime.date, datetime.datetime)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML spec file, whole or not at all.

        Data in or under the file's folder is named from there, so the folder can be moved.
        """
        url = relative_url(self.source.url, Path(path))
        text = with_url_commented(self._with_url(url).to_toml()) if url else self.to_toml()
        with atomic_write(path) as stream:
            stream.write(text.encode())

    def _with_url(self, url: str | None) -> Self:
        return replace(self, source=replace(self.source, url=url))

    def _choices(self, native: tuple[type, ...]) -> dict[str, Any]:
        safe = self._with_url(self.source.url and without_password(self.source.url))
        choices: dict[str, Any] = _with_lists(
            msgspec.to_builtins(safe, builtin_types=native, str_keys=True)
        )
        for table in ("source", "view"):
            if not choices.get(table):
                choices.pop(table, None)
        if "groups" in choices:
            choices["groups"] = {"count": "auto"} | choices["groups"]
        if self.refine:  # Every release reads that key.
            del choices["layout"]
        inner = (f"{table}.{key}" for table in ("source", "view") for key in choices.get(table, ()))
        keys = {*choices, *inner}
        version = 2 if keys & _KEYS_OF_VERSION_2 or needs_version_2(self.plot or {}) else 1
        return {"version": version, "p": self.p} | choices


SpecLike: TypeAlias = Spec | Mapping[str, Any] | str | os.PathLike[str] | None


def as_spec(spec: SpecLike) -> Spec:
    """The `Spec` for a spec, a dict of the TOML's shape, a path, or None for the defaults."""
    if spec is None:
        return Spec()
    if isinstance(spec, Spec):
        # A struct's constructor checks no types, so a spec made in code is checked here.
        return Spec.from_dict(msgspec.structs.asdict(spec))
    if isinstance(spec, Mapping):
        return Spec.from_dict(spec)
    if isinstance(spec, str | os.PathLike):
        return Spec.load(spec)
    raise SpecError(f"A spec is a Spec, a dict or a path, not {type(spec).__name__}.")


def _with_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_lists(item) for key, item in value.items()}
    return [_with_lists(item) for item in value] if isinstance(value, list | tuple) else value


def with_layout(spec: Spec, layout: str) -> Spec:
    """`spec` with another layout, and with its synonym `refine` to match."""
    return replace(spec, layout=layout, refine=layout == "refined")


def with_attributes(spec: Spec, names: Iterable[str]) -> Spec:
    """`spec` with these attributes, which keep any settings that it has for them."""
    settings = spec.attributes or {}
    return replace(spec, attributes={name: settings.get(name, Attribute()) for name in names})


def _two_layouts(refine: bool, layout: object) -> SpecError:
    return SpecError(
        f'refine = {str(refine).lower()} contradicts layout = "{layout}". Leave refine out.'
    )
