"""One measurement, saved in each way that `load_channels` reads."""

import io
import struct
import zlib

import numpy as np
import pytest
from gnuradio.intforce.files import array_files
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
        file["note"] = np.ones((2, 3), np.uint32)
        file["note"].attrs["MATLAB_object_decode"] = 3
        if in_cells:
            refs = [file.create_dataset(f"#refs#/{i}", data=stored(h)).ref for i, h in enumerate(H)]
            file.create_dataset("trace", data=[refs], dtype=h5py.ref_dtype)
        else:
            file["run/H"] = stored(MATLAB_H)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_with_objects(path, compress):
    """MATLAB's own classes are "opaque" variables, which have three names and no dimensions."""

    def element(kind, *parts):
        body = b"".join(parts)
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    def variable(name, kind):
        flags = (element(6, struct.pack("<II", number, 0)) for number in (17, 13))
        words = [element(1, word) for word in (name, b"MCOS", kind)]
        start = [next(flags), *words]
        numbers = [
            next(flags),
            element(5, struct.pack("<ii", 2, 3)),
            element(1),
            element(6, bytes(24)),
        ]
        plain = element(14, *start, element(14, *numbers))
        packed = zlib.compress(plain)
        return struct.pack("<II", 15, len(packed)) + packed if compress else plain

    savemat(stream := io.BytesIO(), {"G": MATLAB_H}, do_compression=compress)
    header, body = stream.getvalue()[:128], stream.getvalue()[128:]
    path.write_bytes(header + variable(b"when", b"datetime") + body + variable(b"who", b"string"))


WRITERS = {
    "npy": lambda p: save_npy(p, H),
    "big-endian, by column": lambda p: save_npy(p, np.asfortranarray(H.astype(">c16"))),
    "records": lambda p: save_npy(p, np.rec.fromarrays([H.real, H.imag], names="re,im")),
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
    "mat with objects": lambda p: save_with_objects(p, compress=False),
    "mat with objects, compressed": lambda p: save_with_objects(p, compress=True),
    "mat v7.3": lambda p: save_v73(p, in_cells=False),
    "mat v7.3 cells": lambda p: save_v73(p, in_cells=True),
}


def write(folder, writer):
    """The path of the file that one of WRITERS has saved in `folder`."""
    suffix = writer[:3] if writer[:3] in ("npz", "mat") else "npy"
    WRITERS[writer](path := folder / f"my channels.{suffix}")
    return path


def load(source, n_tx=2, n_rx=3, **options):
    """The matrices, unscaled."""
    return load_channels(source, n_tx, n_rx, **{"normalize": False} | options).matrices


@pytest.fixture
def unconfined(monkeypatch):
    """Reads in this process, since each start of a confined reader costs half a second."""
    monkeypatch.setattr(array_files, "read_confined", lambda reader, *arguments: reader(*arguments))
