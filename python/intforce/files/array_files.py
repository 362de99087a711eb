# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays inside .npy, .npz and MATLAB .mat files, by name.

A file's suffix gives its format. Nothing in it is ever unpickled.
"""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .confinement import read_confined
from .matlab_files import list_matlab, list_matlab_hdf5
from .stored_arrays import Listing, Stored, is_numeric
from .text import printable

T = TypeVar("T")

_NPY_HEADER_BYTES = 2**14
_NO_MEMORY = re.compile("allocation failed|(unable to|can.t) allocate")  # in HDF5's words


def _npy_header(stream: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype[Any]]:
    start = io.BytesIO(stream.read(_NPY_HEADER_BYTES))
    old = npy.read_magic(start) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(start)
    held, stated = size - start.tell(), math.prod(shape) * dtype.itemsize
    if is_numeric(dtype) and held != stated:
        raise ValueError(f"its header promises {stated:,} bytes of numbers, and {held:,} follow")
    return shape, dtype


def _list_npy(path: Path) -> Listing:
    with path.open("rb") as file:
        shape, dtype = _npy_header(file, path.stat().st_size)
    if dtype.hasobject:
        raise ValueError("it holds Python objects, and reading those could run any code")
    read = partial(np.load, path, allow_pickle=False)
    return {"array": Stored(shape, read)} if is_numeric(dtype) else {}


def _list_npz(archive: zipfile.ZipFile) -> Listing:
    def read(member: zipfile.ZipInfo) -> NDArray[Any]:
        with archive.open(member) as stream:
            return npy.read_array(stream, allow_pickle=False)

    listing: Listing = {}
    for member in archive.infolist():
        if not member.filename.endswith(".npy"):
            continue
        with archive.open(member) as stream:
            shape, dtype = _npy_header(stream, member.file_size)
        if is_numeric(dtype):  # pickled notes beside the measurements are common, and harmless
            listing[member.filename.removesuffix(".npy")] = Stored(shape, partial(read, member))
    return listing


def _open_hdf5(path: Path) -> Any:
    try:
        import h5py
    except ModuleNotFoundError:
        raise ValueError(
            "a MATLAB v7.3 file needs the h5py package; install it, or save with -v7"
        ) from None
    return h5py.File(path, "r")


def _is_hdf5(path: Path) -> bool:
    from scipy.io.matlab import MatReadError, matfile_version

    try:
        return bool(matfile_version(str(path), appendmat=False)[0] == 2)
    except (ValueError, IndexError, MatReadError):
        raise ValueError("it is no MATLAB binary file; in Octave, use save -v7") from None


def _use(path: Path, form: str, names: Sequence[str], use: Callable[[Listing], T]) -> T:
    def wanted(variable: str) -> bool:
        return not names or any(n.replace("{", ".").split(".")[0] == variable for n in names)

    try:
        with ExitStack() as files:
            if form == ".npy":
                return use(_list_npy(path))
            if form == ".npz":
                return use(_list_npz(files.enter_context(zipfile.ZipFile(path))))
            if not _is_hdf5(path):
                return use(list_matlab(path, wanted))
            return use(list_matlab_hdf5(files.enter_context(_open_hdf5(path)), wanted))
    except MemoryError:
        raise
    except Exception as error:  # on a damaged file, these readers raise nearly every kind
        if _NO_MEMORY.search(str(error)):
            raise MemoryError from None
        if isinstance(error, ValueError):
            raise ValueError(str(error)) from None
        raise ValueError(f"it is a damaged or incomplete {form} file ({error})") from None


def use_arrays(path: Path, names: Sequence[str], use: Callable[[Listing], T]) -> T:
    """`use(the file's arrays)`, which loads those that it needs and may run in another process.

    If there are `names`, structs and cells that hold none of them are not listed.
    """
    try:
        path.stat()  # names a file that is missing
        if (form := path.suffix.lower()) not in (".npy", ".npz", ".mat") or not path.is_file():
            raise ValueError(
                "only files named .npy, .npz or .mat are read. Text does not say how its numbers "
                "make matrices; if each line is a 2x2 matrix, row by row, as real,imaginary pairs: "
                "np.save('H.npy', np.loadtxt(FILE, delimiter=',', comments=None)"
                ".view(complex).reshape(-1, 2, 2))"
            )
        if form == ".npy":
            return _use(path, form, names, use)
        return read_confined(_use, path, form, names, use)
    except MemoryError:
        raise ValueError(
            f"cannot read {path}: it needs more memory than there is, or states a wrong size"
        ) from None
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {printable(error)}") from None
