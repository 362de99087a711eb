"""Measured channels as people save them give the right matrices, or the way to get them."""

import os
import re

import numpy as np
import pytest
from channel_layouts import MATLAB_H, WRITERS, H, cells, load, unconfined, write  # noqa: F401
from gnuradio.intforce.files.channel_files import load_channels
from scipy.io import savemat

pytestmark = [pytest.mark.usefixtures("unconfined"), pytest.mark.filterwarnings("error")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("writer", WRITERS)
def test_every_way_of_saving_gives_the_same_matrices(tmp_path, writer):
    path = write(tmp_path, writer)
    np.testing.assert_array_equal(load(path), H)
    capitals = path.rename(path.name.upper())
    np.testing.assert_array_equal(load(str(capitals), n_rx=2), H[:, :2])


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
def test_ambiguous_axes_name_the_flag_and_the_reading_that_settle_them(saved, axes, expected):
    np.save("a.npy", saved)
    with pytest.raises(ValueError, match=f"ambiguous.*{axes}.*--channel-axes"):
        load("a.npy", n_rx=2)
    np.testing.assert_array_equal(load("a.npy", n_rx=2, axes=axes), expected[:, :2])


@pytest.mark.parametrize("n_tx", [2, 4])
def test_receivers_are_not_taken_for_antennas(n_tx):
    """The axes are batch, receiver, rx, transmitter, tx, time and frequency."""
    saved = np.random.default_rng(0).standard_normal((9, 2, 2, 1, n_tx, 14, 24)).view(complex)
    np.save("a.npy", saved)
    with pytest.raises(ValueError, match=r"ambiguous.* n,n,rx,n,tx,n,n"):
        load("a.npy", n_rx=2)
    found = load_channels("a.npy", 2, 2, axes="n,n,rx,n,tx,n,n", normalize=False)
    assert found.usable.shape == (9, 2, 1, 14, 12)
    np.testing.assert_array_equal(found.matrices[-1], saved[-1, -1, :, 0, :2, -1, -1])


@pytest.mark.parametrize(("shape", "axes"), [((4, 3600), "rx,tx"), ((3, 4, 56), "n,rx,tx")])
def test_a_flattened_measurement_is_refused_by_its_shape(shape, axes):
    np.save("a.npy", np.resize(H, shape))
    with pytest.raises(ValueError, match=f"{re.escape(str(shape))}.*more antennas"):
        load("a.npy", axes=axes)


def test_the_first_antennas_of_a_large_array_can_be_named():
    saved = np.tile(H, (4, 16, 1))
    np.testing.assert_array_equal(load(saved, axes="n,rx,tx"), saved[:, :3])


def test_last_axes_that_alone_fit_the_antennas_settle_the_doubt():
    np.save("a.npy", H[:4])
    np.testing.assert_array_equal(load("a.npy"), H[:4])


def test_arrays_in_memory_end_in_rx_tx():
    np.testing.assert_array_equal(load(H[:2, :2], n_rx=2), H[:2, :2])
    np.testing.assert_array_equal(load([[1, 2j], [3, 4]], n_rx=2), [[[1, 2j], [3, 4]]])


def test_several_arrays_name_the_flag_that_chooses():
    np.savez("a.npz", up=H, down=2 * H)
    with pytest.raises(ValueError, match=r"up \(20, 3, 2\), down.*--channel-variable"):
        load("a.npz")
    with pytest.raises(ValueError, match="no array 'left'"):
        load("a.npz", variable="left")
    np.testing.assert_array_equal(load("a.npz", variable="down"), 2 * H)


def test_odd_packets_of_a_trace_are_left_out_and_counted():
    packets = [{"csi": h, "rssi": 3} for h in H]
    savemat("a.mat", {"trace": cells([{"csi": H[0, :, :1], "rssi": 3}, *packets, np.empty(0)])})
    found = load_channels("a.mat", 2, 3, normalize=False)
    np.testing.assert_array_equal(found.matrices, H)
    assert "trace.csi in a.mat" in found.report and "left out 2 of its cells" in found.report


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (H[:0], {}, "no channel matrix"),
        (H * np.nan, {}, "every matrix of channels is not finite$"),
        (H * 0, {"keep_all": True}, "only zeros"),
        (H, {"n_rx": 4}, "4 receive.*only 3"),
        (H, {"axes": "rx,tx"}, "3 names"),
        (H, {"axes": "iq,rx,tx"}, "iq axis"),
        ([H.real, H.imag], {"axes": "reim,n,rx,tx"}, "iq or polar"),
        (np.ones((20, 30)), {}, "--channel-axes"),
        ([["a", "b"]], {}, "numbers"),
    ],
)
def test_bad_channels_are_refused_with_the_cause(source, options, message):
    with pytest.raises(ValueError, match=message):
        load(source, **options)


@pytest.mark.parametrize("writer", ["npy", "npz with notes", "mat", "mat cells", "mat v7.3"])
@pytest.mark.parametrize("kept", [0, 0.01, 0.3, 0.6])
def test_a_cut_file_is_named(tmp_path, writer, kept):
    path = write(tmp_path, writer)
    os.truncate(path, int(kept * path.stat().st_size))
    with pytest.raises(ValueError, match="my channels"):
        load(path)


def test_pickles_are_not_loaded():
    np.save("a.npy", cells(H))
    with pytest.raises(ValueError, match="Python objects"):
        load("a.npy")


@pytest.mark.parametrize(
    ("name", "count"),
    [("atheros_2x2.npy", 696 * 56), ("intel5300_3x2.npy", 540 * 30), ("ad9361_2x2_qpsk.npz", 48)],
)
def test_measured_files_load_whole(measured_data, name, count):
    assert load(measured_data / name, n_rx=2).shape == (count, 2, 2)


@pytest.mark.parametrize(
    ("parts", "variable"),
    [
        ({"H": H.real, "H_imag": H.imag}, "real=H,imag=H_imag"),
        ({"csi": abs(H), "phase": np.angle(H)}, "abs=csi,rad=phase"),
        ({"a": np.angle(H, deg=True) % 360, "b": abs(H)}, "abs=b,deg=a"),
        ({"a": np.angle(H), "b": 20 * np.log10(abs(H))}, "db=b,rad=a"),
        ({"s": {"g": 20 * np.log10(abs(H)), "p": np.angle(H, deg=True)}}, "deg=s.p, dB=s.g"),
    ],
)
def test_two_parts_are_joined_only_in_the_form_that_the_user_chooses(parts, variable):
    savemat("a.mat", parts)
    with pytest.raises(ValueError, match=r"real=A,imag=B or abs=A,rad=B, with db=.*deg="):
        load("a.mat")
    np.testing.assert_allclose(load("a.mat", variable=variable), H)


@pytest.mark.parametrize(
    ("variable", "cause"),
    [
        ("abs=phase,rad=size", "taken for magnitudes"),
        ("abs=level,deg=phase", "taken for magnitudes"),
        ("real=size,imag=f", "of one shape, not"),
        ("real=size,deg=phase", "neither a name"),
    ],
)
def test_parts_that_cannot_be_joined_are_refused(variable, cause):
    np.savez("a.npz", size=abs(H), level=20 * np.log10(abs(H)), phase=np.angle(H), f=1)
    with pytest.raises(ValueError, match=cause):
        load("a.npz", variable=variable)


def test_a_polar_axis_is_joined():
    np.testing.assert_allclose(load([abs(H), np.angle(H)], axes="polar,n,rx,tx"), H)


def test_control_codes_in_names_are_shown_as_escapes():
    np.savez("a.npz", **{"\x1b[2Jup": H, "down\x07": 2 * H})
    with pytest.raises(ValueError, match=re.escape(r"\x1b[2Jup (20, 3, 2), down\x07")):
        load("a.npz")
    assert r"read down\x07 in" in load_channels("a.npz", 2, 3, variable="down\x07").report


def test_a_second_array_behind_the_first_is_not_passed_over():
    with open("a.npy", "wb") as file:
        np.save(file, H.real)
        np.save(file, H.imag)
    with pytest.raises(ValueError, match="promises 960 bytes"):
        load("a.npy")


def test_matlab_version_4_holds_one_matrix():
    savemat("a.mat", {"H": H[0]}, format="4")
    np.testing.assert_array_equal(load("a.mat"), H[:1])


def test_text_is_refused_with_a_conversion_that_works():
    np.savetxt("a.csv", H[:, :2].reshape(20, 4).view(float), delimiter=",")
    with pytest.raises(ValueError, match=r"a\.csv: only files named \.npy") as refusal:
        load("a.csv")
    exec(re.search(r"np\.save.*", str(refusal.value))[0], {"np": np, "FILE": "a.csv"})
    np.testing.assert_array_equal(load("H.npy", n_rx=2), H[:, :2])


def test_octaves_text_is_refused_with_the_way_to_save_it():
    np.savetxt("a.mat", H[:, 0], header="Created by Octave")
    with pytest.raises(ValueError, match="save -v7"):
        load("a.mat")


def test_a_pipe_is_not_waited_for():
    os.mkfifo("a.npy")
    with pytest.raises(ValueError, match="only files"):
        load("a.npy")
