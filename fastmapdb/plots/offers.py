"""Which columns can be plotted, and the kinds that suit a choice of them, best first."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from fastmapdb.attributes.description import Description
from fastmapdb.attributes.kinds import attribute_kind
from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.kinds import kind_named
from fastmapdb.spec import Attribute, replace
from fastmapdb.spec.plot_kinds import PLOTS
from fastmapdb.spec.plot_request import Request

_WITHOUT_CLASS = 0.7  # The share of its score that a kind keeps if it cannot show the class.
_FEW_VALUES = 12


def candidates_of(
    description: Description, attributes: Mapping[str, Attribute] | None = None
) -> dict[str, Candidate]:
    """The columns whose values can be compared, with the kinds that `attributes` give them."""
    return {
        column.name: Candidate(
            column.name,
            attribute_kind(kind).shape,
            column.profile.distinct,
            column.column.declaration.period,
            isinstance(column.profile.min, datetime),
        )
        for column in description.columns
        if (kind := (attributes or {}).get(column.name, Attribute()).kind or column.kind)
    }


def first_columns(description: Description, class_: str | None) -> tuple[str, ...]:
    """A column to start with: a measurement if there is one, and an identifier last of all."""

    def merit(column: Candidate) -> tuple[bool, ...]:
        usable = description.by_name[column.name].left_out is None and column.name != class_
        varied = column.shape != "category" and column.distinct > _FEW_VALUES
        return usable, varied, column.shape == "number", column.distinct > 0

    best = max(candidates_of(description).values(), key=merit, default=None)
    return (best.name,) if best else ()


def offers(chosen: Sequence[Candidate], class_: Candidate | None = None) -> list[Request]:
    """A request of each kind that suits the columns, given in the order of choosing."""
    if not chosen:
        return []
    if class_ is not None and class_.name in (column.name for column in chosen):
        class_ = None
    offered = filter(None, (_offer(kind_named(name), chosen, class_) for name in PLOTS))
    return [request for _, request in sorted(offered, key=lambda offer: -offer[0])]


def _offer(kind: PlotKind, chosen: Sequence[Candidate], class_: Candidate | None) -> Offer | None:
    alone = kind.offer(chosen)
    if class_ is None:
        return alone
    if alone and "by" in kind.takes and alone[1].by is None:
        return alone[0], replace(alone[1], by=class_.name)
    together = kind.offer([*chosen, Candidate(class_.name, "category", class_.distinct)])
    if together and together[1].by == class_.name:
        return together
    return alone and (alone[0] * _WITHOUT_CLASS, alone[1])
