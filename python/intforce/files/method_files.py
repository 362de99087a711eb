# SPDX-License-Identifier: GPL-3.0-or-later
"""A method that a command line names as FILE.py:FUNCTION. No data file may name one."""

import functools
import hashlib
import sys
import traceback
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..dsp.checks import METHODS, check_method
from ..dsp.methods import ChooseA, Method


@dataclass(frozen=True)
class FileMethod:
    """It carries the file's text, so every worker runs the same code, even on another machine."""

    path: Path
    name: str
    source: bytes

    @property
    def __name__(self) -> str:
        return self.name

    def __call__(self, H: Any, noise_var: Any) -> Any:
        return _load(self)(H, noise_var)


@functools.cache
def _load(method: FileMethod) -> ChooseA:
    """Runs the file as Python runs a script, which may import its neighbours, but not as main."""
    module = types.ModuleType(f"method_{hashlib.sha256(method.source).hexdigest()[:16]}")
    module.__file__, sys.modules[module.__name__] = str(method.path), module
    sys.path.append(str(method.path.parent))
    try:
        exec(compile(method.source, method.path, "exec"), vars(module))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {f.lineno}" for f in frames if f.filename == str(method.path)]
        raise ValueError(f"{method.path}{''.join(lines[-1:])}: {error!r}") from None
    if not callable(function := getattr(module, method.name, None)):
        raise ValueError(f"{method.path} has no function {method.name!r}")
    return function


def named_method(text: str) -> Method:
    """A built-in method's name in either letter case, or FILE.py:FUNCTION."""
    file, colon, name = text.rpartition(":")
    if not colon:
        if text.endswith(".py"):
            raise ValueError(f"{text} needs the name of a function, as in {text}:mine")
        return check_method(text.lower())
    if name in METHODS:
        raise ValueError(f"{name} is a built-in method; give the function in {file} another name")
    path = Path(file).expanduser().absolute()
    method = FileMethod(path, name, path.read_bytes())
    _load(method)
    return method
