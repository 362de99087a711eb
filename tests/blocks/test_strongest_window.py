"""strongest_window against a search of every window."""

import numpy as np
import pytest
from flowgraphs import run
from gnuradio import intforce


@pytest.mark.parametrize(
    ("period", "length", "windows"), [(20000, 256, 79), (1, 100, 1), (9000, 4096, 3)]
)
def test_each_period_repeats_the_strongest_finite_window_of_the_one_before(period, length, windows):
    shape = 3, 5, windows, length
    x = np.random.default_rng(0).standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]
    x[0, 1, 0, 0], x[2, 2, -1, -1] = np.nan, np.inf
    block = intforce.strongest_window(3, period, length)
    y = np.reshape(run(block, x.reshape(3, -1), [np.complex64] * 3), shape)
    assert not y[:, 0].any()
    for n in range(4):
        finite = [w for w in x[:, n].swapaxes(0, 1) if np.isfinite(w).all()]
        expected = max(finite, key=np.linalg.norm, default=0)
        assert (y[:, n + 1].swapaxes(0, 1) == expected).all()


@pytest.mark.parametrize("settings", [{"n_rx": 9}, {"period": 0}, {"length": 5000}])
def test_bad_parameters_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        intforce.strongest_window(**settings)
