"""The VizRank kernel, against scikit-learn."""

from itertools import combinations

import numpy as np
import pytest

from distances import vizrank
from distances.vizrank import Labelled
from tests.plots.ranking.reference import awkward_rows, vizrank_score


@pytest.mark.parametrize("rows", [4, 11, 99, 100, 700])
def test_scores_equal_scikit_learns(rows):
    values, classes = awkward_rows(rows)
    pairs = np.array(list(combinations(range(len(values)), 2)))
    wanted = [vizrank_score(values[a], values[b], classes) for a, b in pairs]
    labelled = Labelled.of(values, classes)
    for axes in (pairs, pairs[:, ::-1]):
        np.testing.assert_allclose(vizrank.scores(labelled, axes), wanted, rtol=0, atol=1e-12)


def test_a_score_depends_on_neither_the_rows_order_nor_the_units():
    values, classes = awkward_rows(300)
    pairs = np.array(list(combinations(range(len(values)), 2)))
    order = np.random.default_rng(1).permutation(len(classes))
    wanted = vizrank.scores(Labelled.of(values, classes), pairs)
    for changed in (values * -0.37 + 11, values * 1e300):
        changed_scores = vizrank.scores(Labelled.of(changed[:, order], classes[order]), pairs)
        np.testing.assert_allclose(changed_scores, wanted, rtol=0, atol=1e-12)


def test_rows_that_all_tie_score_as_chance():
    rows = Labelled.of(np.zeros((2, 30)), np.arange(30) % 3)
    assert vizrank.scores(rows, np.array([[0, 1]])) == pytest.approx([9 / 29])
