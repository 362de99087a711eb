"""Measured channels with an axis of frequency."""

import numpy as np
import pytest
from burst_trials import MEASURED, rayleigh, steering
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.dsp.burst.waveform import IS_DATA, SUBCARRIERS
from gnuradio.intforce.sim import load_sweep, sweep
from gnuradio.intforce.sim.options import measured_channels

TAPS = rayleigh(40, 1)


def response(frequencies, delay=0):
    return np.einsum("kl,nrtl->nkrt", steering(frequencies, delay + np.arange(17)), TAPS)


def with_guards(frequencies, edge=26):
    return response(frequencies) * ((frequencies != 0) & (abs(frequencies) <= edge))[:, None, None]


def with_holes():
    H = response(SUBCARRIERS)
    H[::3, 7] = np.nan
    return np.concatenate([H, np.zeros_like(H[:1])])


LAYOUTS = {
    "analyze": (response(SUBCARRIERS), None),
    "data alone": (response(SUBCARRIERS[IS_DATA]), None),
    "Atheros": (response(MEASURED["atheros_2x2"]), None),
    "Intel, with its timing": (response(MEASURED["intel5300_3x2"], 9), None),
    "an FFT": (with_guards(np.fft.fftfreq(64, 1 / 64)), None),
    "a shifted FFT": (with_guards(np.r_[-32:32]), None),
    "a finer FFT": (with_guards(np.fft.fftfreq(256, 1 / 64)), None),
    "holes": (with_holes(), None),
    "named axes": (response(SUBCARRIERS).transpose(3, 2, 1, 0), "tx,rx,subcarrier,packet"),
}


@pytest.mark.parametrize(("H", "axes"), LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_channel_on_the_links_subcarriers(H, axes):
    """A phase that is common to a matrix is only timing, and HᴴH does not have it."""
    found = measured_channels(H, 2, 2, normalize=False, wideband=True, axes=axes)
    found, true = (G.conj().swapaxes(2, 3) @ G for G in (found, response(SUBCARRIERS)))
    assert np.linalg.norm(found - true) < 0.015 * np.linalg.norm(true)


def test_a_sweep_of_frames_asks_whether_the_last_axis_is_frequency(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("H.npy", np.einsum("kl,nrtl->nkrt", steering(SUBCARRIERS, range(17)), rayleigh(40, 4)))
    line = "--channels H.npy --snr 9 --methods clll-svd --max-blocks 100 --workers 1 --no-plot"
    assert main(f"sweep ber {line}".split()) == 0
    line = f"sweep fer --code ldpc-1/2 --symbols 480 --baselines none {line}"
    assert main(line.split()) == 2
    assert "--wideband" in capsys.readouterr().err
    assert main(f"{line} --wideband -o wide.csv".split()) == 0
    assert main(f"{line} --no-wideband -o flat.csv".split()) == 0
    wide, flat = (load_sweep(name).rows[0].errors for name in ("wide.csv", "flat.csv"))
    assert wide <= 1 < 4 <= flat
    assert main(f"{line} --wideband -o flat.csv".split()) == 2


def test_on_the_intel_channels_integer_forcing_is_ahead_of_soft_mmse(measured_data):
    link = {"channels": measured_data / "intel5300_3x2.npy", "wideband": True, "mcs": 4}
    result = sweep("fer", snr_db=20, max_blocks=50, methods="clll-svd", workers=1, **link)
    assert result.curve("clll-svd")[0].errors < 5 < 25 < result.curve("mmse-joint")[0].errors
