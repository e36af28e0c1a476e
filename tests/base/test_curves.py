import numpy as np
import pytest
import scipy

from radarval.base.curves import detrended, vertex


@pytest.mark.parametrize("scale", [1e-30, 1.0, 1e20])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_top_of_a_parabola_is_found_at_any_scale(scale, dtype):
    heights = (-scale * (np.array([[-1.0], [0.0], [1.0]]) - [0.3, -0.45]) ** 2).astype(dtype)
    assert vertex(*heights) == pytest.approx([0.3, -0.45], abs=1e-6)


@pytest.mark.parametrize(("heights", "expected"), [((2, 2, 2), 0), ((1, 2, 3), 0.5), ((9, 2, 3), -0.5), ((3, 1, 3), 0)])
def test_points_with_no_top_give_the_higher_side_within_reach(heights, expected):
    assert vertex(*map(float, heights), reach=0.5) == expected


def test_detrending_equals_scipys():
    values = np.random.default_rng(0).normal(size=50).cumsum()
    assert detrended(values) == pytest.approx(scipy.signal.detrend(values))
