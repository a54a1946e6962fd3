"""Keeping the columns that the user does not allow out of a report, by name and by value."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import suggestion
from fastmapdb.projection.annotators.groups import GROUP
from fastmapdb.projection.annotators.scores import OUTLIER, SCORE
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import Spec, replace
from fastmapdb.spec.marks import MARK

_SECRET = re.compile(
    r".*(password|passwd|passphrase|passwort|pwd|secret|(api|access|private|secret)key"
    r"|(api|access|auth|refresh|session)token)s?(hash|salt|digest)?"
)
_QUOTING_NO_CELL = (GROUP, MARK, SCORE, OUTLIER)  # Of the added columns.


def looks_secret(name: str) -> bool:
    """Whether a column is named like one of passwords or keys."""
    return _SECRET.fullmatch(re.sub(r"[\W\d_]", "", name.lower())) is not None


def allowed_columns(
    names: Sequence[str], keep: Collection[str] | None, withhold: Collection[str] = ()
) -> list[str]:
    """Those of `keep`, or else all `names` that do not look secret, less those to `withhold`."""
    for verb, given in (("keep", keep or ()), ("withhold", withhold)):
        for name in given:
            if name not in names:
                raise DataError(f'There is no column "{name}" to {verb}.{suggestion(name, names)}')
    wanted = [name for name in names if not looks_secret(name)] if keep is None else keep
    return [name for name in wanted if name not in withhold]


@dataclass(frozen=True)
class Withholding:
    """The source's columns that a report may show, and the `withheld` rest."""

    allowed: tuple[str, ...]
    withheld: frozenset[str]

    @classmethod
    def all_but(cls, allowed: Iterable[str], result: Projection) -> "Withholding":
        allowed = tuple(allowed)
        return cls(allowed, frozenset(result.frame.columns).difference(allowed))

    def is_named_in(self, text: str) -> bool:
        """Whether `text` names a withheld column. If so, it may quote its values too."""
        return any(
            name in text and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)
            for name in self.withheld
        )

    def is_named_by(self, spec: Spec) -> bool:
        """Whether the spec's file would name a withheld column, other than in the source's path."""
        unsourced = replace(spec, source=replace(spec.source, url=None, table=None))
        return any(map(self.is_named_in, _texts(unsourced.to_dict())))

    def safe_warnings(self, warnings: Iterable[str]) -> list[str]:
        """The warnings that can quote no withheld cell. One that names no column might."""
        return [
            warning
            for warning in warnings
            if not self.withheld
            or (
                any(f'"{name}"' in warning for name in self.allowed)
                and not self.is_named_in(warning)
            )
        ]

    def applied_to(self, result: Projection) -> Projection:
        """`result`, with no class, colour or label that would show a withheld column."""
        if not self.withheld:
            return result
        spec, hidden = (
            result.spec,
            {*result.model.added_names} - {*_QUOTING_NO_CELL} | self.withheld,
        )
        spec = replace(
            spec,
            class_=None if spec.class_ in hidden else spec.class_,
            label="" if result.label in hidden else result.label or "",
            view=replace(spec.view, colour=None) if spec.view.colour in hidden else spec.view,
        )
        return result.with_same_points(spec=spec)


def _texts(value: object) -> Iterator[str]:
    """Every key and every string within a spec's tables and lists."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for part in (*value, *value.values()) if isinstance(value, dict) else value:
            yield from _texts(part)
