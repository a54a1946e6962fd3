import numpy as np
import pytest

from distances.moments import Moments, moments_of


@pytest.mark.parametrize("count", [1, 5, 2048, 2049, 10_000])
@pytest.mark.parametrize("gaps", [0, 0.3])
def test_moments_are_those_of_the_finite_values(count, gaps):
    random = np.random.default_rng(count)
    values = random.normal(size=count)
    values[1:][random.random(count - 1) < gaps] = np.nan
    values[1:][random.random(count - 1) < gaps / 3] = -np.inf
    finite = values[np.isfinite(values)]
    moments = moments_of(values)
    assert (moments.count, moments.low, moments.high) == (len(finite), finite.min(), finite.max())
    assert (moments.mean, moments.std) == pytest.approx((finite.mean(), finite.std()))
    assert values[list(moments.extreme_rows)].tolist() == [moments.low, moments.high]


@pytest.mark.parametrize(("offset", "unit"), [(1e15, 1), (0, 1e200), (0, 1e-200)])
def test_the_deviation_survives_offsets_and_extreme_units(offset, unit):
    moments = moments_of(np.array([0.0, 2, 4]) * unit + offset)
    assert moments.std / unit == pytest.approx(np.std([0, 2, 4]), rel=1e-14)


def test_a_constant_has_no_deviation_at_all():
    assert moments_of(np.full(5000, 0.1)).std == 0


def test_no_values_give_zeros():
    assert moments_of(np.full(3, np.nan)) == moments_of(np.empty(0)) == Moments()
