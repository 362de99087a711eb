# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays of MATLAB files. Struct members are named `s.H`, and cells are stacked.

A struct or cell array is looked into only if `wanted(its name)`.
"""

from __future__ import annotations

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

Members = Iterator[tuple[str, Stored]]


def _stack(arrays: list[Stored]) -> NDArray[Any]:
    return np.stack([array.load() for array in arrays])


def _stacked(name: str, cells: list[Listing]) -> Members:
    """One array for each member that has the same shape in every cell; the rest cell by cell."""
    for member in dict.fromkeys(member for cell in cells for member in cell):
        arrays = [cell[member] for cell in cells if member in cell]
        if len(arrays) < len(cells) or len({array.shape for array in arrays}) > 1:
            for number, cell in enumerate(cells, 1):
                if member in cell:
                    yield f"{name}{{{number}}}{member}", cell[member]
        elif len(arrays) == 1:
            yield name + member, arrays[0]
        else:
            yield name + member, Stored((len(arrays), *arrays[0].shape), partial(_stack, arrays))


def _loaded_members(name: str, value: Any) -> Members:
    if not isinstance(value, np.ndarray):
        return
    if is_numeric(value.dtype):
        yield name, Stored(value.shape, lambda: value)
    elif value.dtype.names:
        for field in value.dtype.names:
            yield from _loaded_members(f"{name}.{field}", value[field])
    elif value.dtype == object:
        yield from _stacked(name, [dict(_loaded_members("", cell)) for cell in value.ravel("F")])


def list_matlab(path: Path, wanted: Callable[[str], bool]) -> Listing:
    """A file of version 4 to 7. SciPy loads a struct or a cell array whole."""
    from scipy.io import loadmat, whosmat

    def read(name: str) -> Any:
        value = loadmat(str(path), appendmat=False, variable_names=[name])[name]
        if isinstance(value, str):  # SciPy's report of a variable that it could not read
            raise OSError(value)
        return value

    listing: Listing = {}
    for name, shape, kind in whosmat(str(path), appendmat=False):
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

    def members(name: str, node: Any, look_inside: bool = True) -> Members:
        if isinstance(node, h5py.Group):
            for field, child in children(node) if look_inside else ():
                yield from members(f"{name}.{field}", child)
        elif node.external or node.is_virtual or "MATLAB_empty" in node.attrs:
            return
        elif h5py.check_ref_dtype(node.dtype):
            cells = Stored(node.shape, lambda: node[()]).load().ravel() if look_inside else ()
            yield from _stacked(name, [dict(members("", file[cell])) for cell in cells])
        elif is_numeric(node.dtype) and node.attrs.get("MATLAB_class") not in (b"char", b"logical"):
            # MATLAB stores its arrays by column.
            yield name, Stored(node.shape[::-1], lambda: np.asarray(node[()]).T)

    return dict(item for name, node in children(file) for item in members(name, node, wanted(name)))
