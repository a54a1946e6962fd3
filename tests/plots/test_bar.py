import datetime

import numpy as np
import pyarrow as pa
import pytest

from fastmapdb.base.errors import DataError, SpecError

KINDS = np.array([f"k'{int(i**0.5):02}" for i in range(900)])


def test_bars_agree_with_numpy_and_fold_their_tail(plotter):
    values, side = np.random.default_rng(0).normal(size=900), np.arange(900) % 3 == 0
    plot = plotter(pa.table({"kind": KINDS, "v": values, "side": side, "id": np.arange(900)}))
    bars = plot("bar", x="kind", bins=3).counts
    assert bars["labels"] == ["k'29", "k'28", "k'27", "other"]
    assert (bars["counts"], bars["folded"]) == ([59, 57, 55, 729], 27)
    assert plot("bar", x="kind", bins=29).counts["labels"][-1] == "k'00"
    assert plot("bar", x="id").rows_fetched == 22

    for aggregate in ("sum", "mean", "min", "max"):
        made = plot("bar", x="kind", y="v", by="side", aggregate=aggregate, bins=4)
        named = made.counts["labels"][:-1]
        masks = [*(label == KINDS for label in named), ~np.isin(KINDS, named)]
        for group, in_group in zip(made.counts["groups"], (~side, side), strict=True):
            expected = [getattr(np, aggregate)(values[mask & in_group]) for mask in masks]
            assert group["values"] == pytest.approx(expected)
    bars = made.figure.axes[0].patches
    assert len({bar.get_x() for bar in bars}) == 10
    assert {bar.get_y() for bar in bars} == {0}


def test_every_type_is_a_category_and_gaps_are_counted(plotter, gaps):
    day = datetime.date(2024, 1, 1)
    columns = {
        "n": [10, 2, 10, None, 10],
        "day": [day + datetime.timedelta(i % 2) for i in range(5)],
        "word": ["a", "A", "a", "other", "b"],
        "v": [1, 2, float("inf"), 4, None],
        "none": pa.array([None] * 5, pa.string()),
    }
    plot = plotter(pa.table(columns))
    assert plot("bar", x="day").counts["labels"] == ["2024-01-01", "2024-01-02"]
    assert plot("bar", x="word").counts["labels"] == ["a", "A", "b", "other"]
    means = plot("bar", x="n", y="v", by="day").counts
    assert means["labels"] == ["2", "10"]
    assert [group["values"] for group in means["groups"]] == [[None, 1], [2, None]]
    assert (means["used"], means["missing"], means["non_finite"]) == (2, *gaps(2, 1))
    with pytest.raises(DataError, match="Nothing to plot"):
        plot("bar", x="none")
    with pytest.raises(DataError, match="no sum"):
        plot("bar", x="n", y="day", aggregate="sum")
    with pytest.raises(SpecError, match="--y"):
        plot("bar", x="n", aggregate="mean")
