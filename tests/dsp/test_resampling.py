"""The downconverter against tones, whose right output has a closed form."""

import numpy as np
import pytest
from gnuradio.intforce.dsp.resampling import Downconverter

CASES = [(0.96, 0.0), (1.0, 0.3), (1.024, 0.0), (2.0, -0.2), (np.pi, 0.45), (50.0, -0.123)]


def converted(x, step, offset, cuts=()):
    converter = Downconverter(len(x), step, offset)
    parts = [converter.feed(part) for part in np.split(x.astype(np.complex64), cuts, axis=1)]
    return np.hstack([*parts, converter.flush()])


def tones(frequencies, count):
    return np.exp(2j * np.pi * np.outer(frequencies, np.arange(count)))


@pytest.mark.parametrize(("step", "offset"), CASES)
def test_the_band_passes_with_its_amplitude_phase_and_timing(step, offset):
    frequencies, count = np.array([-0.414, 0.01, 0.414]), int(9000 * step)
    y = converted(tones(offset + frequencies / step, count), step, offset)
    assert y.dtype == np.complex64 and y.shape[1] == np.ceil(count / step)
    assert abs(y - tones(frequencies, y.shape[1]))[:, 100:-100].max() < 1e-5


@pytest.mark.parametrize(("step", "offset"), CASES[3:])
def test_all_beyond_half_the_rate_is_100_db_down(step, offset):
    frequencies = np.array([-0.5, 0.5, 0.6, 0.99, step / 2])
    y = converted(tones(offset + frequencies / step, int(5000 * step)), step, offset)
    assert abs(y[:, 100:-100]).max() < 1e-5


def test_the_edge_is_flat_to_a_tenth_of_a_db_up_to_045():
    assert abs(converted(tones([0.225], 2000), 2, 0)[0, 100:-100]).min() > 10 ** (-0.1 / 20)


def test_neither_cuts_nor_bad_samples_change_the_rest():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2, 60_000)).view(complex)
    x[0, 5000:5003] = 0
    whole = converted(x, 2.4, 0.1)
    x[0, 5000:5003] = np.nan, np.inf, -np.inf
    cuts = np.sort([0, 0, 1, *rng.integers(0, 30_000, 20)])
    np.testing.assert_array_equal(converted(x, 2.4, 0.1, cuts), whole)


@pytest.mark.parametrize("step", [0.5, 257, np.nan])
def test_steps_past_the_limits_are_refused(step):
    with pytest.raises(ValueError, match="step="):
        Downconverter(2, step)
