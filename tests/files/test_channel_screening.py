"""Junk among measured channels is left out and counted, and fading never is."""

import numpy as np
import oracle
import pytest
from channel_layouts import H, load
from gnuradio.intforce.files.channel_files import load_channels

pytestmark = pytest.mark.filterwarnings("error")

CSI = oracle.gaussian(np.random.default_rng(0), 40, 64, 2, 2)
GUARDS = [0, *range(29, 36)]
NOISE = oracle.gaussian(np.random.default_rng(1), 40, 8, 2, 2)


def scaled(H):
    return H / np.sqrt(np.mean(abs(H) ** 2))


@pytest.mark.parametrize(
    "junk",
    [16 * NOISE[0], 16 * NOISE, NOISE / 16, NOISE[0]],
    ids=["strong and constant", "strong", "weak", "constant"],
)
def test_unused_bins_are_named_and_left_out_unless_the_user_says(junk):
    saved = CSI.copy()
    saved[:, GUARDS] = junk
    matrices, usable, report = load_channels(saved, 2, 2)
    np.testing.assert_allclose(matrices, scaled(np.delete(CSI, GUARDS, 1)).reshape(-1, 2, 2))
    assert np.flatnonzero(~usable.all(axis=0)).tolist() == GUARDS
    assert "320 of 2,560" in report and "at 0, 29 to 35 on axis 1" in report
    assert "--keep-all" in report
    np.testing.assert_array_equal(load(saved, n_rx=2, keep_all=True), saved.reshape(-1, 2, 2))


@pytest.mark.parametrize(
    ("place", "value", "fault"),
    [
        (np.s_[:, 1], 0, "padded"),
        (np.s_[0], 0, "padded"),
        (np.s_[0, 0], np.nan, "not finite"),
        (np.s_[0, 0], np.inf, "not finite"),
        (np.s_[:], [[1], [2j]], "singular"),
        (np.s_[:], 1e4 * NOISE[0, 0], "far stronger"),
    ],
)
def test_odd_matrices_are_left_out_of_the_sweep_and_of_the_scale(place, value, fault):
    saved, odd = CSI.copy(), ([3, 9, 20], [5, 6, 60])
    for index in zip(*odd, strict=True):
        saved[index][place] = value
    matrices, usable, report = load_channels(saved, 2, 2)
    np.testing.assert_array_equal(np.nonzero(~usable), odd)
    np.testing.assert_allclose(matrices, scaled(CSI[usable]))
    assert f"left out 3 of 2,560 matrices as {fault}" in report


def test_padding_can_be_left_out_while_the_rest_is_kept():
    saved = np.concatenate([H.real, 0 * H.real])
    assert len(load(saved, keep_all=True)) == 40
    np.testing.assert_array_equal(load(saved, keep_all=True, skip_padded=True), H.real)


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (CSI[..., :1].repeat(2, 3), "every matrix .* is singular"),
        ((CSI[..., :1] * [1, 0.3 + 1j]).astype(np.complex64), "every matrix .* is singular"),
        (CSI * [1, 0], "every matrix .* is padded"),
        (abs(CSI), "purely real"),
        (CSI.real.astype(complex), "purely real"),
    ],
)
def test_a_file_with_no_channel_in_it_is_refused_unless_the_user_says(tmp_path, saved, cause):
    np.save(path := tmp_path / "a.npy", saved)
    for source in path, saved:
        with pytest.raises(ValueError, match=f"{cause}.*--keep-all"):
            load(source, n_rx=2)
        assert len(load(source, n_rx=2, keep_all=True)) == 2560


def test_a_few_matrices_in_a_program_are_taken_as_written():
    chosen = [np.eye(2), np.ones((2, 2))]
    np.testing.assert_array_equal(load(chosen, n_rx=2), chosen)


@pytest.mark.parametrize("shape", [(2000,), (40, 48), (1, 48)])
def test_fading_and_path_loss_are_never_taken_for_junk(shape):
    rng = np.random.default_rng(0)
    for _ in range(10):
        fading = oracle.gaussian(rng, *shape, 2, 2)
        path_loss = 10 ** np.linspace(0, -2, shape[0]).reshape(-1, *[1] * (len(shape) + 1))
        for saved in (
            fading,
            fading * path_loss,
            np.broadcast_to(fading, (16, *fading.shape))[:, :9],
        ):
            assert load_channels(saved, 2, 2).usable.all()


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
@pytest.mark.parametrize("unused", [0, 3, np.nan])
def test_only_the_antennas_in_use_set_the_scale(scale, unused):
    saved = scale * H * [[1], [1], [unused]]
    np.testing.assert_allclose(load_channels(saved, 2, 2).matrices, scaled(H[:, :2]))


def test_the_report_gives_the_axes_the_count_and_the_spreads(tmp_path):
    # Their mean |h|² are 25, 125 and 2,525, and their condition numbers 1, 3 and √201.
    saved = 50**0.5 * 1j * np.array([np.diag([1, d]) for d in (1, 3, 201**0.5)])
    np.save(path := tmp_path / "a.npy", saved.T)
    assert load_channels(path, 2, 2, axes="tx,rx,time").report.splitlines() == [
        f"read {path}, shape (2, 2, 3), as tx,rx,time",
        "  using 3 of 3 matrices, with a mean |h|^2 of 29.5 dB, scaled to 0 dB",
        "  gains about that mean: -15.5 to 4.5 dB, median -8.5",
        "  condition numbers: 0 to 23 dB, median 9.5",
    ]
