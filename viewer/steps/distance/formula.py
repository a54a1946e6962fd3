"""The distance written out with its weights, scales and modifiers."""

import html
import math
from collections.abc import Mapping

from fastmapdb.spec import Attribute, Spec, replace

_MOST_TERMS = 40
_P_NAMES = {1.0: "Manhattan", 2.0: "Euclidean", math.inf: "Chebyshev"}


def name_of(p: float) -> str:
    return _P_NAMES.get(p, f"p = {p:g}")


def formula(
    spec: Spec, scales: Mapping[str, float], portions: Mapping[str, float] | None = None
) -> str:
    """Rich text. A scale that is not yet known is written as s.

    `portions` are the attributes' parts of their links' weights.
    """
    active = []
    for name, settings in (spec.attributes or {}).items():
        portion = (portions or {}).get(name, 1)
        product = settings.weight if portion == 1 else float(f"{settings.weight * portion:.3g}")
        if product > 0 and scales.get(name) != 0:
            active.append((name, replace(settings, weight=product)))
    if not active:
        return "<i>d</i> = 0"
    p = spec.p
    power = "" if p in (1, math.inf) else f"<sup>{p:g}</sup>"
    terms = []
    for name, settings in active[:_MOST_TERMS]:
        weight = "" if settings.weight == 1 else f"<b>{settings.weight:g}</b>·"
        term = _term(name, settings, scales.get(name))
        bare = not power and (not weight or settings.modifier != "linear")
        whole = weight + (term if bare else f"({term}){power}")
        terms.append(f"<nobr>{whole}</nobr>")
    if rest := len(active) - len(terms):
        terms.append(f"{rest:,} more")
    if math.isinf(p):
        return f"<i>d</i> = max( {', '.join(terms)} )"
    total = " + ".join(terms)
    whole = total if p == 1 else f"√( {total} )" if p == 2 else f"( {total} )<sup>1/{p:g}</sup>"
    return f"<i>d</i> = {whole}"


def _term(name: str, settings: Attribute, scale: float | None) -> str:
    if not isinstance(settings.scale, str):
        scale = settings.scale
    ratio = f"Δ{'ln ' * (settings.transform == 'log')}{html.escape(name)}"
    if scale is None:
        ratio += "/<i>s</i>"
    elif scale != 1:
        ratio += f"/{scale:.0f}" if 1000 <= scale < 1e9 else f"/{scale:.3g}"
    if settings.modifier == "log":
        return f"log<sub>2</sub>(1 + {ratio})"
    return f"(exp({ratio}) − 1)/(e − 1)" if settings.modifier == "exp" else ratio
