import numpy as np
import pytest
from gnuradio.intforce.files.channel_files import load_channels
from scipy.io import savemat

H = np.random.default_rng(0).standard_normal((20, 3, 4)).view(complex)  # 20 of 3 rx, 2 tx
MATLAB_H = H.transpose(1, 2, 0)


def cells(items):
    array = np.empty((len(items), 1), object)
    for row, item in enumerate(items):
        array[row, 0] = item
    return array


def save_npy(path, array):
    with path.open("wb") as file:
        np.save(file, array)


def save_npz(path, **arrays):
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)


def save_v73(path, in_cells):
    h5py = pytest.importorskip("h5py")

    def stored(array):
        return np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")

    with h5py.File(path, "w", userblock_size=512) as file:
        file["fs"] = [[20e6]]
        if in_cells:
            refs = [file.create_dataset(f"#refs#/{i}", data=stored(h)).ref for i, h in enumerate(H)]
            file.create_dataset("trace", data=[refs], dtype=h5py.ref_dtype)
        else:
            file["run/H"] = stored(MATLAB_H)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "npy": lambda p: save_npy(p, H),
    "big-endian, by column": lambda p: save_npy(p, np.asfortranarray(H.astype(">c16"))),
    "one subcarrier": lambda p: save_npy(p, H[:, None]),
    "antennas in the middle": lambda p: save_npy(p, H[None, ..., None]),
    "npz with notes": lambda p: save_npz(p, gains=H, f=np.arange(20), notes={"room": 1}),
    "npz with H among others": lambda p: save_npz(p, Y=H[:, :2] * 2, H=H),
    "mat": lambda p: savemat(p, {"G": MATLAB_H, "fs": 20e6, "who": "lab"}, appendmat=False),
    "mat struct": lambda p: savemat(p, {"s": {"G": MATLAB_H, "fs": 1}}, appendmat=False),
    "mat cells": lambda p: savemat(p, {"c": cells(H)}, appendmat=False, do_compression=True),
    "mat cells of structs": lambda p: savemat(
        p, {"trace": cells([{"csi": h, "rssi": 3} for h in H])}, appendmat=False
    ),
    "mat v7.3": lambda p: save_v73(p, in_cells=False),
    "mat v7.3 cells": lambda p: save_v73(p, in_cells=True),
}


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
    np.testing.assert_array_equal(load_channels([[1, 2], [3, 4]]), [[[1, 2], [3, 4]]])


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
