"""How summaries of linked or grouped rows take part in the distance."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from msgspec.structs import replace

from fastmapdb.attributes.fitted import FittedAttribute
from fastmapdb.sources.column import Column
from fastmapdb.spec import Attribute, Related, Spec

_Part: TypeAlias = tuple[str | None, str | None, str]


def balanced_by_link(
    attributes: Sequence[FittedAttribute],
    settings: Mapping[str, Attribute],
    columns: Mapping[str, Column],
    related: Sequence[Related],
) -> tuple[FittedAttribute, ...]:
    """The attributes, with one scale for each mix, and each link's weight split among its parts.

    A part is one summary. All the shares of one column, which make a mix, are one part.
    """
    parts: dict[_Part, list[FittedAttribute]] = defaultdict(list)
    for attribute in attributes:
        if derived := columns[attribute.name].derived:
            parts[derived.link, derived.column, derived.summary].append(attribute)
    in_use = [
        link
        for (link, _, _), members in parts.items()
        if any(member.term(settings[member.name]) for member in members)
    ]
    portions: dict[str | None, float] = {
        link.prefix: link.weight / max(in_use.count(link.prefix), 1) for link in related
    }
    changed = {}
    for (link, _, summary), members in parts.items():
        mix = [m for m in members if summary == "share" and settings[m.name].scale == "balanced"]
        scale = math.hypot(*(member.scale for member in mix))  # The RMS distance of two mixes.
        for member in members:
            scaled = replace(member, scale=scale) if member in mix else member
            changed[member.name] = replace(scaled, portion=portions.get(link, 1.0))
    return tuple(changed.get(attribute.name, attribute) for attribute in attributes)


def with_weights_as_given(
    spec: Spec, fitted: Sequence[FittedAttribute], columns: Mapping[str, Column]
) -> Spec:
    """`spec`, whose attributes are some of `fitted`, with links that leave their weights whole.

    Shares keep the scales that they were fitted with, though others of their mix may be gone.
    """
    attributes, parts = dict(spec.attributes or {}), set[_Part]()
    for attribute in fitted:
        name = attribute.name
        if name in attributes and (derived := columns[name].derived):
            parts.add((derived.link, derived.column, derived.summary))
            if derived.summary == "share":
                attributes[name] = replace(attributes[name], scale=attribute.scale)
    counts = Counter(link for link, _, _ in parts)
    related = (replace(link, weight=float(counts[link.prefix] or 1)) for link in spec.related)
    return replace(spec, attributes=attributes, related=tuple(related))
