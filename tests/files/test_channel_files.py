"""Measured channels as people save them give the right matrices, or the way to get them."""

import os
import re
import shlex

import numpy as np
import pytest
from channel_layouts import MATLAB_H, WRITERS, H, cells, one_reader, save_npy, save_npz  # noqa: F401
from gnuradio.intforce.files.channel_files import (
    DoubtfulChannelWarning,
    RealChannelWarning,
    load_channels,
)
from scipy.io import savemat

pytestmark = [pytest.mark.usefixtures("one_reader"), pytest.mark.filterwarnings("error")]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my channels"


@pytest.mark.parametrize("writer", WRITERS)
def test_every_way_of_saving_gives_the_same_matrices(path, writer):
    WRITERS[writer](path)
    np.testing.assert_array_equal(load_channels(path), H)
    np.testing.assert_array_equal(load_channels(str(path), n_tx=2, n_rx=2), H[:, :2])


@pytest.mark.parametrize(
    ("saved", "axes", "expected"),
    [
        (H.transpose(2, 1, 0), "tx,rx,n", H),
        (H[:4], "n,rx,tx", H[:4]),
        (H[:2, :2].transpose(1, 2, 0), "rx,tx,n", H[:2, :2]),
        (np.stack([H.real, H.imag], -1), "n,rx,tx,iq", H),
        (np.stack([H.real, H.imag]), "iq,n,rx,tx", H),
        (np.stack([H.real, H.imag], 1), "n,iq,rx,tx", H),
        (np.stack([MATLAB_H.real, MATLAB_H.imag], -1), "rx,tx,n,iq", H),
    ],
)
def test_ambiguous_axes_name_the_flag_and_the_reading_that_settle_them(path, saved, axes, expected):
    save_npy(path, saved)
    with pytest.raises(ValueError, match=f"ambiguous.*{axes}.*--channel-axes"):
        load_channels(path, 2, 2)
    np.testing.assert_array_equal(load_channels(path, axes=axes), expected)


def test_an_exact_fit_to_the_antennas_settles_the_axes(path):
    save_npy(path, H[:4])
    np.testing.assert_array_equal(load_channels(path, n_tx=2, n_rx=3), H[:4])


def test_arrays_in_memory_end_in_rx_tx():
    np.testing.assert_array_equal(load_channels(H[:2, :2]), H[:2, :2])
    np.testing.assert_array_equal(load_channels([[1, 2j], [3, 4]]), [[[1, 2j], [3, 4]]])


def test_several_arrays_name_the_flag_that_chooses(path):
    save_npz(path, up=H, down=2 * H)
    with pytest.raises(ValueError, match=r"up \(20, 3, 2\), down.*--channel-variable"):
        load_channels(path)
    with pytest.raises(ValueError, match="no array 'left'"):
        load_channels(path, variable="left")
    np.testing.assert_array_equal(load_channels(path, variable="down"), 2 * H)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_normalizing_scales_the_whole_measurement_before_antennas_are_dropped(scale):
    expected = H[:, :2] / np.sqrt(np.mean(abs(H) ** 2))
    np.testing.assert_allclose(load_channels(H * scale, 2, 2, normalize=True), expected)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (np.where(np.equal(H, H[4, 1, 0]), np.nan, H), {}, r"\[4, 1, 0\].*nan"),
        (H[:0], {}, "no channel matrix"),
        (H * 0, {"normalize": True}, "only zeros"),
        (H, {"n_rx": 4}, "n_rx=4.*only 3"),
        (H, {"axes": "rx,tx"}, "3 names"),
        (H, {"axes": "iq,rx,tx"}, "iq axis"),
        (np.ones((2, 3, 2)), {"axes": "reim,rx,tx"}, "iq or polar"),
        (np.ones((20, 30)), {}, "--channel-axes"),
        ([["a", "b"]], {}, "numbers"),
    ],
)
def test_bad_channels_are_refused_with_the_cause(source, options, message):
    with pytest.raises(ValueError, match=message):
        load_channels(source, **options)


@pytest.mark.parametrize("writer", ["npy", "npz with notes", "mat", "mat cells", "mat v7.3"])
@pytest.mark.parametrize("kept", [0, 0.01, 0.3, 0.6])
def test_a_cut_file_is_named(path, writer, kept):
    WRITERS[writer](path)
    data = path.read_bytes()
    path.write_bytes(data[: int(kept * len(data))])
    with pytest.raises(ValueError, match="my channels"):
        load_channels(path)


def test_pickles_are_not_loaded(path):
    save_npy(path, cells(H))
    with pytest.raises(ValueError, match="Python objects"):
        load_channels(path)


@pytest.mark.parametrize(
    ("name", "count"),
    [("atheros_2x2.npy", 696 * 56), ("intel5300_3x2.npy", 540 * 30), ("ad9361_2x2_qpsk.npz", 48)],
)
def test_measured_files_load_as_they_are(measured_data, name, count):
    assert load_channels(measured_data / name, 2, 2).shape == (count, 2, 2)


def save_mat(path, **arrays):
    savemat(path, arrays, appendmat=False)


@pytest.mark.parametrize("save", [save_npz, save_mat])
@pytest.mark.parametrize(
    "parts",
    [
        {"H": H.real, "H_imag": H.imag},
        {"Hq": H.imag, "Hi": H.real, "f": np.arange(9)},
        {"phase": np.angle(H), "csi": abs(H), "Y": 2 * H},
        {"csi": abs(H), "phase": np.angle(H, deg=True)},
        {"a": np.angle(H, deg=True) % 360, "b": abs(H)},
        {"a": np.angle(H) % (2 * np.pi), "b": 20 * np.log10(abs(H))},
        {"csi": 20 * np.log10(abs(H)), "phase": np.angle(H, deg=True)},
        {"csi": abs(H), "phase": np.angle(H) - 2 * np.pi * np.arange(20)[:, None, None] ** 2},
    ],
)
def test_the_hint_for_two_parts_is_the_reading_that_their_numbers_fit(path, save, parts):
    save(path, **parts)
    with pytest.raises(ValueError, match="real and of one shape") as refusal:
        load_channels(path)
    (variable,) = shlex.split(re.search(r"\w+=\S+,\S+", str(refusal.value))[0])
    np.testing.assert_allclose(load_channels(path, variable=variable), H)


@pytest.mark.parametrize(
    ("variable", "right"),
    [
        ("real=size,imag=degrees", "abs=size,deg=degrees"),
        ("real=radians,imag=size", "abs=size,rad=radians"),
        ("abs=size,rad=degrees", "abs=size,deg=degrees"),
        ("abs=size,deg=radians", "abs=size,rad=radians"),
    ],
)
def test_a_reading_that_the_numbers_contradict_is_remarked_on(path, variable, right):
    save_npz(path, size=abs(H), radians=np.angle(H), degrees=np.angle(H, deg=True))
    with pytest.warns(DoubtfulChannelWarning, match=f"try --channel-variable {right}"):
        load_channels(path, variable=variable)


@pytest.mark.parametrize(("axis", "degrees"), [("iq", False), ("polar", True)])
def test_an_axis_of_parts_that_the_numbers_contradict_is_remarked_on(axis, degrees):
    with pytest.warns(DoubtfulChannelWarning, match="look like magnitudes and"):
        load_channels([abs(H), np.angle(H, deg=degrees)], axes=f"{axis},n,rx,tx")


def test_gaussian_parts_are_never_taken_for_phases():
    rng = np.random.default_rng(0)
    for scale in np.geomspace(0.3, 200, 300):
        parts = scale * rng.standard_normal((2, rng.choice([8, 30, 300]), 2, 2))
        assert load_channels(parts, axes="iq,n,rx,tx").shape == parts.shape[1:]


@pytest.mark.parametrize("unused", [np.s_[::4, :, 1], np.s_[::4, 0], np.s_[::4]])
def test_padded_matrices_are_counted_and_can_be_left_out(unused):
    padded, whole = H.copy(), np.delete(H, np.s_[::4], axis=0)
    padded[unused] = 0
    with pytest.warns(DoubtfulChannelWarning, match="5 of the 20 3x2 matrices.*--skip-padded"):
        np.testing.assert_array_equal(load_channels(padded), padded)
    kept = load_channels(padded, skip_padded=True, normalize=True)
    np.testing.assert_allclose(kept, whole / np.sqrt(np.mean(abs(whole) ** 2)))


def test_an_antenna_that_was_never_used_does_not_change_the_snr():
    padded = np.pad(H, [(0, 0), (0, 0), (0, 1)])
    found = load_channels(padded, 2, 3, normalize=True)
    np.testing.assert_allclose(found, H / np.sqrt(np.mean(abs(H) ** 2)))
    with pytest.raises(ValueError, match="none is left; use fewer antennas"):
        load_channels(padded, skip_padded=True)


def test_control_codes_in_names_are_shown_and_taken_as_escapes(path):
    save_npz(path, **{"\x1b[2Jup": H, "down\x07": 2 * H})
    with pytest.raises(ValueError, match=re.escape(r"\x1b[2Jup (20, 3, 2), down\x07")):
        load_channels(path)
    for name in "down\x07", r"down\x07":
        np.testing.assert_array_equal(load_channels(path, variable=name), 2 * H)


def test_decibels_degrees_and_a_polar_axis_are_joined(path):
    save_mat(path, s={"gain": 20 * np.log10(abs(H)), "turn": np.angle(H, deg=True)}, f=1)
    np.testing.assert_allclose(load_channels(path, variable="deg=s.turn, dB=s.gain"), H)
    np.testing.assert_allclose(load_channels([abs(H), np.angle(H)], axes="polar,n,rx,tx"), H)
    with pytest.raises(ValueError, match="of one shape, not"):
        load_channels(path, variable="real=s.gain,imag=f")
    with pytest.raises(ValueError, match="neither a name"):
        load_channels(path, variable="real=s.gain,deg=s.turn")


def test_a_real_channel_is_always_remarked_on(path):
    save_npy(path, H.real.astype(complex))
    for source in (path, H.real):
        with pytest.warns(RealChannelWarning, match="purely real"):
            np.testing.assert_array_equal(load_channels(source), H.real)
    save_mat(path, H=H.real, H_imag=H.imag)
    with pytest.warns(RealChannelWarning, match="real=H,imag=H_imag"):
        np.testing.assert_array_equal(load_channels(path, variable="H"), H.real)


def test_a_second_array_behind_the_first_is_not_passed_over(path):
    with path.open("wb") as file:
        np.save(file, H.real)
        np.save(file, H.imag)
    with pytest.raises(ValueError, match="promises 960 bytes"):
        load_channels(path)


def test_matlab_version_4_holds_one_matrix(path):
    savemat(path, {"H": H[0]}, appendmat=False, format="4")
    np.testing.assert_array_equal(load_channels(path), H[:1])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_text_is_called_text_with_a_conversion_that_works(tmp_path, monkeypatch, encoding):
    monkeypatch.chdir(tmp_path)
    rows = H[:, :2].reshape(20, 4).view(float)
    np.savetxt("a.csv", rows, delimiter=";", header="Meßwerte", encoding=encoding)
    with pytest.raises(ValueError, match=r"a\.csv: it is text.*\.npy, \.npz or") as refusal:
        load_channels("a.csv")
    np.savetxt("b.csv", rows, delimiter=",")
    exec(re.search(r"np\.save.*", str(refusal.value))[0], {"np": np, "FILE": "b.csv"})
    np.testing.assert_array_equal(load_channels("H.npy"), H[:, :2])


def test_raw_samples_and_pipes_are_called_what_they_are(path):
    H.astype(np.complex64).tofile(path)
    with pytest.raises(ValueError, match=r"it is not a \.npy"):
        load_channels(path)
    path.unlink()
    os.mkfifo(path)
    with pytest.raises(ValueError, match="not an ordinary file"):
        load_channels(path)


@pytest.mark.parametrize("variable", ["abs=phase,rad=size", "abs=level,deg=phase"])
def test_a_phase_or_decibels_cannot_pass_for_magnitudes(path, variable):
    parts = {"size": abs(H), "level": 20 * np.log10(abs(H)), "phase": np.angle(H)}
    savemat(path, parts, appendmat=False)
    with pytest.raises(ValueError, match="taken for magnitudes"):
        load_channels(path, variable=variable)
    with pytest.raises(ValueError, match="taken for magnitudes"):
        load_channels([np.angle(H), abs(H)], axes="polar,n,rx,tx")
