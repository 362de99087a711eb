# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays inside .npy, .npz and MATLAB .mat files, by name.

A file's format is told from its first bytes, not from its name. Nothing is ever unpickled.
"""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_FILE_BYTES = 2**32
_HDF5_MAGIC = b"\x89HDF"
_MATLAB_HEADER_BYTES = 512  # a v7.3 file is HDF5 behind a header of this size

Arrays = dict[str, NDArray[Any]]


def _is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iufc"


def _stacked(name: str, cells: list[Arrays]) -> Iterator[tuple[str, NDArray[Any]]]:
    """One array for each member that has the same shape in every cell; the rest cell by cell."""
    for member in cells[0] if cells else ():
        arrays = [cell[member] for cell in cells if member in cell]
        if len(arrays) == len(cells) and len({array.shape for array in arrays}) == 1:
            yield name + member, arrays[0] if len(arrays) == 1 else np.stack(arrays)
        else:
            for number, cell in enumerate(cells, 1):
                if member in cell:
                    yield f"{name}{{{number}}}{member}", cell[member]


def _matlab_members(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """The arrays in one variable of loadmat, through its structs and cells."""
    if _is_numeric(value):
        yield name, value
    elif isinstance(value, np.ndarray) and value.dtype.names:
        for field in value.dtype.names:
            yield from _matlab_members(f"{name}.{field}", value[field])
    elif isinstance(value, np.ndarray) and value.dtype == object:
        yield from _stacked(name, [dict(_matlab_members("", cell)) for cell in value.ravel("F")])


def _read_matlab(path: Path) -> Arrays:
    from scipy.io import loadmat, matlab

    try:
        variables = loadmat(path, appendmat=False)
    except (matlab.MatReadError, ValueError, TypeError, IndexError, OSError) as error:
        raise ValueError(f"it is not a whole .npy, .npz or MATLAB .mat file ({error})") from error
    arrays: Arrays = {}
    for name, value in variables.items():
        if not name.startswith("__"):
            arrays.update(_matlab_members(name, value))
    return arrays


def _read_matlab_hdf5(path: Path) -> Arrays:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "a MATLAB v7.3 file needs the h5py package; install it, or save with -v7"
        ) from None

    def members(name: str, node: Any) -> Iterator[tuple[str, NDArray[Any]]]:
        if isinstance(node, h5py.Group):
            for field in node:
                yield from members(f"{name}.{field}", node[field])
        elif h5py.check_ref_dtype(node.dtype):
            cells = [dict(members("", node.file[cell])) for cell in node[()].ravel()]
            yield from _stacked(name, cells)
        elif node.attrs.get("MATLAB_class") != b"char" and "MATLAB_empty" not in node.attrs:
            _check_size(node.nbytes)
            array = np.asarray(node[()]).T  # MATLAB stores its arrays by column
            if array.dtype.names == ("real", "imag"):
                array = array["real"] + 1j * array["imag"]
            if _is_numeric(array):
                yield name, array

    arrays: Arrays = {}
    with h5py.File(path, "r") as file:
        for name in file:
            if not name.startswith("#"):
                arrays.update(members(name, file[name]))
    return arrays


def _read_npz(path: Path) -> Arrays:
    arrays: Arrays = {}
    with zipfile.ZipFile(path) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            with archive.open(name) as member:
                try:
                    array = np.lib.format.read_array(member, allow_pickle=False)
                except ValueError:
                    continue  # pickled notes beside the measurements are common, and harmless
            if _is_numeric(array):
                arrays[name.removesuffix(".npy")] = array
    return arrays


def _read_npy(path: Path) -> Arrays:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        raise ValueError(f"it is cut short, or holds Python objects ({error})") from error
    return {"array": np.array(array)} if _is_numeric(array) else {}


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ValueError(f"it holds {size:,} bytes and the limit is {MAX_FILE_BYTES:,}")


def read_arrays(path: Path) -> Arrays:
    """Every numeric array in the file. Struct members are named `s.H`; cells are stacked."""
    with path.open("rb") as file:
        start = file.read(_MATLAB_HEADER_BYTES + len(_HDF5_MAGIC))
    try:
        _check_size(path.stat().st_size)
        if not start:
            raise ValueError("it is empty")
        if start.startswith(b"\x93NUMPY"):
            return _read_npy(path)
        if start.startswith(b"PK"):
            return _read_npz(path)
        if start.startswith(b"MATLAB") and start[_MATLAB_HEADER_BYTES:] == _HDF5_MAGIC:
            return _read_matlab_hdf5(path)
        if start.startswith((b"# Created by Octave", _HDF5_MAGIC)):
            raise ValueError("it is Octave text or plain HDF5; use save -v7, or numpy.save")
        return _read_matlab(path)
    except Exception as error:  # on a damaged file, these readers raise nearly every kind
        raise ValueError(f"cannot read {path}: {error}") from error
