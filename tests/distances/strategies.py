"""Random metrics with rows to match, for Hypothesis."""

import math

import numpy as np
from hypothesis import strategies as st

from distances.buffers import text_array
from distances.columns import Coded, Encoded
from distances.metric import Metric, Term
from fastmapdb.attributes.values import coded_from

POWERS = st.sampled_from([1.0, 2.0, math.inf, 1.5, 3.0, 7.0])
FORMS = ["line", "line", "circle", "equality", "steps", "matrix", "edit"]


@st.composite
def attribute(draw, count, modifiers):
    form = draw(st.sampled_from(FORMS))

    def values(each):
        return draw(st.lists(st.one_of(each, each, st.none()), min_size=count, max_size=count))

    fill = matrix = None
    if form in ("line", "circle"):
        span = 12.0 if form == "circle" else 24.0
        column_values = values(st.integers(0, 2399).map(lambda n: n / 100))
        gap = draw(st.sampled_from([math.nan, math.inf, -math.inf]))
        column = np.array([gap if value is None else value for value in column_values])
        fill = draw(st.sampled_from([None, 7.25]))
    elif form in ("equality", "edit"):
        column = coded_from(values(st.text("abé😀", max_size=5)))
        span = 5.0 if form == "edit" else 1.0
    else:
        codes = [-1 if code is None else code for code in values(st.integers(0, 3))]
        column, span = Coded(np.array(codes, np.int32), text_array("wxyz")), 3.0
        if form == "matrix":
            places = draw(st.lists(st.tuples(*[st.integers(0, 5)] * 2), min_size=4, max_size=4))
            matrix = tuple(tuple(math.dist(a, b) for b in places) for a in places)
            span = max(map(max, matrix))
    scale, weight = draw(st.sampled_from([1, 2.5, 30])), draw(st.sampled_from([0.1, 1, 3]))
    modifier = draw(st.sampled_from(modifiers))
    return Term(form, form, scale, span, weight, modifier, fill, matrix), column


@st.composite
def metric_and_rows(draw, modifiers=("linear", "linear", "log", "exp")):
    count = draw(st.integers(1, 12))
    terms, columns = zip(
        *draw(st.lists(attribute(count, modifiers), min_size=1, max_size=7)), strict=True
    )
    return Metric(draw(POWERS), terms), Encoded(count, columns)


def plain(points, p=2.0, weights=None):
    """The unscaled metric over the columns of `points`, and its rows."""
    weights = np.ones(points.shape[1]) if weights is None else weights
    terms = tuple(Term(f"x{i}", "line", 1, 1, w, fill=0.0) for i, w in enumerate(weights))
    return Metric(p, terms), Encoded(len(points), tuple(np.array(points.T, order="C")))
