"""What the user has chosen in the tab, and the request that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from fastmapdb.spec import replace as replace_fields
from fastmapdb.spec.plot_request import Request, table_of

RANGES = ("x_range", "y_range")
ANNOTATIONS = ("title", "caption", "lines")  # Common to all kinds; they need no query.
_COLUMN_OPTIONS = (*RANGES, "edges", "bandwidth", "unit", "period", "aggregate", "time_zone")


@dataclass(frozen=True)
class PlotChoices:
    """The columns, class and kind to plot. `kind` is None until picked; each has its `options`."""

    columns: tuple[str, ...] = ()
    class_: str | None = None
    kind: str | None = None
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    annotations: Mapping[str, Any] = field(default_factory=dict)
    opened: Request | None = None  # A saved plot's kind and columns, which may not be on offer.

    @classmethod
    def of(cls, request: Request, class_: str | None) -> "PlotChoices":
        """The choices that give `request`. `class_` is kept for other kinds if it takes none."""
        opened = Request(request.kind, request.x, request.y, request.by, request.columns)
        columns = tuple(name for name in request.names if name != request.by)
        rest = table_of(request).keys() - table_of(opened).keys()
        choices = cls(columns, request.by or class_, request.kind, opened=opened)
        return choices.with_values(request.kind, {name: getattr(request, name) for name in rest})

    def with_columns(self, columns: tuple[str, ...]) -> "PlotChoices":
        return replace(self.without(*_COLUMN_OPTIONS, "positive"), columns=columns, opened=None)

    def with_class(self, name: str | None) -> "PlotChoices":
        return replace(self.without("positive"), class_=name, opened=None)

    def with_values(self, kind: str, values: Mapping[str, Any]) -> "PlotChoices":
        """Set fields of the request."""
        annotations = {name: value for name, value in values.items() if name in ANNOTATIONS}
        others = {name: value for name, value in values.items() if name not in ANNOTATIONS}
        options = {**self.options, kind: {**self.options.get(kind, {}), **others}}
        return replace(self, options=options, annotations={**self.annotations, **annotations})

    def without(self, *names: str) -> "PlotChoices":
        options = {
            kind: {name: value for name, value in values.items() if name not in names}
            for kind, values in self.options.items()
        }
        return replace(self, options=options)

    def request(self, offered: Request) -> Request:
        """The offered request with the user's options, but without the annotations."""
        return replace_fields(offered, **self.options.get(offered.kind, {}))
