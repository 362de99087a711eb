# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays of MATLAB files. Struct members are named `s.H`, and cells are stacked.

A struct or cell array is looked into only if `wanted(its name)`.
"""

from __future__ import annotations

import io
import math
import struct
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .stored_arrays import Listing, Stored, is_numeric

_NUMERIC_CLASSES = {"double", "single"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}

_NOT_DATA = ("MatlabOpaque", "MatlabFunction")
_FEW_NUMBERS = 1024
_NO_NUMBERS = ("MATLAB_empty", "MATLAB_object_decode")
_FILE_HEADER_BYTES = 128
_VARIABLE_START_BYTES = 4096  # holds any variable's name and shape, even compressed
_COMPRESSED, _OPAQUE_CLASS = 15, 17  # as the MAT-file format numbers them

Members = Iterator[tuple[str, Stored]]


def _stack(arrays: list[Stored]) -> NDArray[Any]:
    return np.stack([array.load() for array in arrays])


def _stacked(name: str, cells: list[Listing]) -> Members:
    """One array for each member that has the same shape in most cells; the rest cell by cell."""
    for member in dict.fromkeys(member for cell in cells for member in cell):
        shapes = Counter(cell[member].shape for cell in cells if member in cell)
        ((shape, count),) = shapes.most_common(1)
        alike = [cell[member] for cell in cells if member in cell and cell[member].shape == shape]
        if len(cells) == 1:
            yield name + member, alike[0]
        elif 2 * count > len(cells):
            odd_cells = len(cells) - count + sum(array.odd_cells for array in alike)
            yield name + member, Stored((count, *shape), partial(_stack, alike), odd_cells)
        else:
            for number, cell in enumerate(cells, 1):
                if member in cell:
                    yield f"{name}{{{number}}}{member}", cell[member]


def _loaded_members(name: str, value: Any) -> Members:
    # SciPy gives objects and function handles as arrays of their inner bookkeeping.
    if not isinstance(value, np.ndarray) or type(value).__name__ in _NOT_DATA:
        return
    if is_numeric(value.dtype):
        yield name, Stored(value.shape, lambda: value)
    elif value.dtype.names:
        for field in value.dtype.names:
            yield from _loaded_members(f"{name}.{field}", value[field])
    elif value.dtype == object:
        yield from _stacked(name, [dict(_loaded_members("", cell)) for cell in value.ravel("F")])


def _variables(path: Path) -> Iterator[tuple[str, tuple[int, ...], str]]:
    """Each name, shape and class, as SciPy's `whosmat` gives them.

    That raises on a string, datetime, table or Map, so it is shown the other variables one by one.
    """
    from scipy.io import whosmat

    with path.open("rb") as file:
        header = file.read(_FILE_HEADER_BYTES)
        order = {b"IM": "<", b"MI": ">"}.get(header[-2:])
        if order is None or 0 in header[:4]:  # version 4, which has no objects
            yield from whosmat(file, appendmat=False)
            return
        while start := file.read(_VARIABLE_START_BYTES):
            kind, size = struct.unpack_from(f"{order}II", start)
            file.seek(8 + size - len(start), io.SEEK_CUR)
            start = plain = start[: 8 + size]
            if kind == _COMPRESSED:
                plain = zlib.decompressobj().decompress(start[8:], 20)
            if struct.unpack_from(f"{order}16xI", plain)[0] & 0xFF != _OPAQUE_CLASS:
                yield from whosmat(io.BytesIO(header + start))


def list_matlab(path: Path, wanted: Callable[[str], bool]) -> Listing:
    """A file of version 4 to 7. SciPy loads a struct or a cell array whole."""
    from scipy.io import loadmat

    def read(name: str) -> Any:
        value = loadmat(str(path), appendmat=False, variable_names=[name])[name]
        if isinstance(value, str):  # SciPy's report of a variable that it could not read
            raise OSError(value)
        return value

    listing: Listing = {}
    for name, shape, kind in _variables(path):
        if name.startswith("__"):
            continue
        if kind in _NUMERIC_CLASSES:
            listing[name] = Stored(tuple(map(int, shape)), partial(read, name))
        elif kind in ("struct", "cell", "object") and wanted(name):
            listing.update(_loaded_members(name, read(name)))
    return listing


def list_matlab_hdf5(file: Any, wanted: Callable[[str], bool]) -> Listing:
    """An open h5py.File of version 7.3. Links to other files are not followed."""
    import h5py

    def children(group: Any) -> Iterator[tuple[str, Any]]:
        for name in group:
            link = group.get(name, getlink=True)
            if isinstance(link, h5py.HardLink) and not name.startswith("#"):
                yield name, group[name]

    def read(reference: Any) -> NDArray[Any]:
        return np.asarray(file[reference][()]).T

    def members(name: str, node: Any, look_inside: bool = True) -> Members:
        if isinstance(node, h5py.Group):
            for field, child in children(node) if look_inside else ():
                yield from members(f"{name}.{field}", child)
            return
        marks = node.attrs
        if node.external or node.is_virtual or any(mark in marks for mark in _NO_NUMBERS):
            return
        if h5py.check_ref_dtype(node.dtype):
            cells = Stored(node.shape, lambda: node[()]).load().ravel() if look_inside else ()
            yield from _stacked(name, [dict(members("", file[cell])) for cell in cells])
        elif is_numeric(node.dtype) and marks.get("MATLAB_class") not in (b"char", b"logical"):
            # An open dataset takes tens of kilobytes, and opening it again is slow. So a small one
            # is read now, and of a large one only a reference is kept.
            shape = node.shape[::-1]  # MATLAB stores its arrays by column
            if math.prod(shape) <= _FEW_NUMBERS:
                yield name, Stored(shape, np.asarray(node[()]).transpose)
            else:
                yield name, Stored(shape, partial(read, node.ref))

    return dict(item for name, node in children(file) for item in members(name, node, wanted(name)))
