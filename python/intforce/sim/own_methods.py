# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's function in a simulation: where it failed, and whether it is still the same one."""

import dis
import hashlib
import traceback
from collections.abc import Iterator
from functools import partial
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.methods import ChooseA
from ..dsp.own_choice import OwnChoice
from ..files.method_files import FileMethod

_PACKAGE = Path(__file__).parents[1]
# Copying an instance adds the first to its class, and Python 3.13 notes the second.
_INCIDENTAL = "__slotnames__", "__firstlineno__"


class Watched(OwnChoice):
    """Any failure becomes a ValueError with the file and the line, and is kept as `error`."""

    error: ValueError | None = None

    def __call__(self, H: NDArray, noise_var: NDArray) -> NDArray[np.complex64]:
        try:
            return super().__call__(H, noise_var)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            theirs = [frame for frame in frames if _PACKAGE not in Path(frame.filename).parents]
            places = [
                f" in {f.filename}, line {f.lineno}"
                for f in theirs
                if f.filename == theirs[0].filename
            ]
            self.error = ValueError(f"{self.__name__} failed{''.join(places[-1:])}: {error!r}")
            raise self.error from error


def _globals_in(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        yield from _globals_in(constant) if isinstance(constant, CodeType) else ()


def _parts(value: Any) -> list[Any]:
    """What decides how `value` behaves.

    A module's file stands for all that is in it. But a notebook has no file, and a script also
    holds the sweep's budget, so there only what the function uses counts.
    """
    match value:
        case FileMethod():
            return [value.source]
        case FunctionType():
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            scope = value.__globals__
            if scope.get("__name__") != "__main__" and Path(scope.get("__file__") or "").is_file():
                used: list[Any] = [Path(scope["__file__"]).read_bytes()]
            else:
                used = [scope.get(name) for name in _globals_in(value.__code__)]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names]
        case ModuleType():
            file = Path(vars(value).get("__file__") or "")
            return [file.read_bytes() if file.is_file() else value.__name__]
        case MethodType():
            return [value.__func__, value.__self__]
        case partial():
            return [value.func, value.args, value.keywords]
        case np.ndarray():
            return [value.shape, value.tolist() if value.dtype.hasobject else value.tobytes()]
        case dict():
            return list(value.items())
        case list() | tuple():
            return list(value)
        case set() | frozenset():
            return sorted(map(repr, value))
        case type():
            return [value.__name__, *(v for k, v in vars(value).items() if k not in _INCIDENTAL)]
    return [type(value), getattr(value, "__dict__", None)]


def digest_of(function: ChooseA) -> str:
    """It changes with the function's code, its file, and the values that are bound to it."""
    digest, waiting, seen = hashlib.sha256(), [function], {}
    while waiting:
        value: Any = waiting.pop()
        if value is None or isinstance(value, str | bytes | Number):
            digest.update(value if isinstance(value, bytes) else ascii(value).encode())
        elif id(value) not in seen:
            seen[id(value)] = value  # held, so that no other takes its id
            waiting += _parts(value)
    return digest.hexdigest()
