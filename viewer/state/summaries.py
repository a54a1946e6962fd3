"""The choices that give a relation summaries: `per` and the linked tables."""

import re
from collections.abc import Iterable

from fastmapdb.spec import Related, SourceSpec, Spec, replace
from fastmapdb.spec.column_settings import PER_KEYS

_SHARE_LEVEL = re.compile(r"(?s)(?<=\.share)\..*")


def grouping_from(other: SourceSpec, source: SourceSpec) -> SourceSpec:
    """`source`, with the `per` of `other`, and its summaries, in place of its own."""
    return replace(source, **{key: getattr(other, key) for key in PER_KEYS})


def summaries_part(spec: Spec) -> Spec:
    """The part of `spec` that decides which summaries there are. A link's weight does not."""
    related = tuple(replace(link, weight=1.0) for link in spec.related)
    return Spec(source=grouping_from(spec.source, SourceSpec()), related=related)


def with_summaries_of(part: Spec, spec: Spec) -> Spec:
    """`spec` with the summaries of `part`, which spells out the same links."""
    pairs = zip(part.related, spec.related, strict=True)
    related = tuple(replace(spelt_out, weight=link.weight) for spelt_out, link in pairs)
    return replace(spec, source=grouping_from(part.source, spec.source), related=related)


def summarising(spec: Spec, link: Related | None, names: Iterable[str]) -> Spec:
    """`spec` with these summaries of `link`, or of `per` for None. A link with none is removed."""
    summaries = tuple(names)
    known = (spec.source if link is None else link).levels or {}
    levels = {name: known[name] for name in known if f"{name}.share" in summaries} or None
    if link is None:
        source = replace(spec.source, summaries=summaries or ("count",), levels=levels)
        return replace(spec, source=source)
    links = {other.prefix: other for other in spec.related}
    if summaries:
        links[link.prefix] = replace(link, summaries=summaries, levels=levels)
    else:
        links.pop(link.prefix, None)
    # A display name goes with its column, or the command would refuse the spec.
    start, rename = f"{link.prefix}.", spec.source.rename or {}
    left = {start + name for name in link.summaries or () if name not in summaries}
    rename = {old: new for old, new in rename.items() if _SHARE_LEVEL.sub("", old) not in left}
    source = replace(spec.source, rename=rename or None)
    return replace(spec, source=source, related=tuple(links.values()))
