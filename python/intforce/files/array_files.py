# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays inside .npy, .npz and MATLAB .mat files, by name.

A file's suffix gives its format, and nothing in it is ever unpickled. Struct members are named
`s.H`, and cells are stacked.
"""

import math
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .confinement import read_confined

MAX_NUMBERS = 2**28  # 4 GiB as complex128
_PART_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
_NOT_DATA = ("MatlabOpaque", "MatlabFunction")
_NO_NUMBERS = ("MATLAB_empty", "MATLAB_object_decode")
_NO_MEMORY = re.compile("allocation failed|(unable to|can.t|cannot) allocate", re.IGNORECASE)


class Stored(NamedTuple):
    array: NDArray[Any]
    odd_cells: int = 0
    """How many cells of a MATLAB cell array are left out, for being unlike the rest."""


Listing = dict[str, Stored]
_Members = Iterator[tuple[str, Stored]]


def read_arrays(path: Path, names: list[str]) -> Listing:
    """All the file's arrays; or if there are `names`, those of the variables that hold them."""
    path.stat()  # names a file that is missing
    if path.suffix.lower() not in _READERS or not path.is_file():
        raise ValueError(
            "only files named .npy, .npz or .mat are read. Text does not say how its numbers "
            "make matrices; if each line is a 2x2 matrix, row by row, as real,imaginary pairs: "
            "np.save('H.npy', np.loadtxt(FILE, delimiter=',', comments=None)"
            ".view(complex).reshape(-1, 2, 2))"
        )
    wanted = [*names, *(re.split("[.{]", name)[0] for name in names)]
    is_plain = path.suffix.lower() == ".npy"
    return _read(path, wanted) if is_plain else read_confined(_read, path, wanted)


def _read(path: Path, wanted: list[str]) -> Listing:
    try:
        variables = _READERS[path.suffix.lower()](path, wanted)
        return dict(item for name, value in variables for item in _members(name, value))
    except Exception as error:  # on a damaged file, these readers raise nearly every kind
        if isinstance(error, MemoryError) or _NO_MEMORY.search(str(error)):
            raise ValueError("it needs more memory than there is, or states a wrong size") from None
        if isinstance(error, ValueError):
            raise ValueError(str(error)) from None
        raise ValueError(f"it is damaged or incomplete ({error})") from None


def _npy(path: Path, _: list[str]) -> Iterator[tuple[str, Any]]:
    array = npy.open_memmap(path, "r")
    if array.offset + array.nbytes < path.stat().st_size:
        raise ValueError(f"its header promises {array.nbytes:,} bytes of numbers, and more follow")
    yield "array", np.asarray(array)


def _npz(path: Path, wanted: list[str]) -> Iterator[tuple[str, Any]]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            if name == member or (wanted and name not in wanted):
                continue
            with archive.open(member) as stream:
                try:
                    yield name, npy.read_array(stream, allow_pickle=False)
                except ValueError as error:
                    if "allow_pickle" in str(error):  # pickled notes are common, and harmless
                        continue
                    raise
                if stream.read(1):  # the checksum is only tested at the end
                    raise ValueError(f"{name} is longer than its header says")


def _mat(path: Path, wanted: list[str]) -> Iterator[tuple[str, Any]]:
    from scipy.io.matlab import MatReadError, loadmat, matfile_version

    try:
        is_hdf5 = matfile_version(str(path), appendmat=False)[0] == 2
    except (ValueError, IndexError, MatReadError):
        raise ValueError("it is no MATLAB binary file; in Octave, use save -v7") from None
    if is_hdf5:
        try:
            import h5py
        except ModuleNotFoundError:
            raise ValueError("version 7.3 needs the h5py package; or save with -v7") from None
        with h5py.File(path, "r") as file:
            yield from _hdf5(file, wanted).items()
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Duplicate variable name")  # all objects are "None"
        warnings.filterwarnings("error", "Unreadable variable")
        variables = loadmat(str(path), appendmat=False, variable_names=wanted or None)
    yield from ((name, value) for name, value in variables.items() if not name.startswith("__"))


_READERS = {".npy": _npy, ".npz": _npz, ".mat": _mat}


def _hdf5(node: Any, wanted: list[str]) -> Any:
    """A struct as a dict, and cells as a list. Links to other files are not followed."""
    import h5py

    if isinstance(node, h5py.Group):
        names = (name for name in node if (not wanted or name in wanted) and name[0] != "#")
        links = ((name, node.get(name, getlink=True)) for name in names)
        return {name: _hdf5(node[name], []) for name, to in links if isinstance(to, h5py.HardLink)}
    if node.external or node.is_virtual or any(mark in node.attrs for mark in _NO_NUMBERS):
        return None
    if node.attrs.get("MATLAB_class") in (b"char", b"logical"):
        return None
    _check_size(node.shape[::-1])
    if h5py.check_ref_dtype(node.dtype):
        return [_hdf5(node.file[cell], []) for cell in node[()].ravel()]
    return np.asarray(node[()]).T  # MATLAB stores its arrays by column


def _check_size(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_NUMBERS:
        raise ValueError(
            f"an array has shape {shape}, and the limit is {MAX_NUMBERS:,} numbers; "
            "if the channel is in another variable, name that"
        )


def _members(name: str, value: Any) -> _Members:
    if isinstance(value, dict):
        for field, member in value.items():
            yield from _members(f"{name}.{field}", member)
    elif isinstance(value, list):
        yield from _stacked(name, [dict(_members("", cell)) for cell in value])
    # SciPy gives objects and function handles as arrays of their inner bookkeeping.
    elif isinstance(value, np.ndarray) and type(value).__name__ not in _NOT_DATA:
        _check_size(value.shape)
        fields = value.dtype.names or ()
        if value.dtype.kind in "iufc":
            yield name, Stored(value)
        elif tuple(map(str.lower, fields)) in _PART_FIELDS and not value.dtype.hasobject:
            real, imag = (value[field] for field in fields)
            yield name, Stored(real + 1j * imag)
        elif fields:
            yield from _members(name, {field: value[field] for field in fields})
        elif value.dtype == object:
            yield from _members(name, list(value.ravel("F")))


def _stacked(name: str, cells: list[Listing]) -> _Members:
    """One array for each member that has the same shape in most cells; the rest cell by cell."""
    for member in dict.fromkeys(member for cell in cells for member in cell):
        held = {number: cell[member] for number, cell in enumerate(cells, 1) if member in cell}
        ((shape, count),) = Counter(stored.array.shape for stored in held.values()).most_common(1)
        if len(cells) == 1:
            yield name + member, held[1]
        elif 2 * count > len(cells):
            arrays, odd = zip(*(s for s in held.values() if s.array.shape == shape), strict=True)
            yield name + member, Stored(np.stack(arrays), len(cells) - count + sum(odd))
        else:
            yield from ((f"{name}{{{number}}}{member}", held[number]) for number in held)
