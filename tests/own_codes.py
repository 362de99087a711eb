"""Runs the C++ multilevel decoder on a test's own codes, which so see their soft values."""

import ctypes
import functools
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from gnuradio.intforce import intforce_python as kernels
from gnuradio.intforce import reference
from gnuradio.intforce.dsp.checks import design_options
from gnuradio.intforce.dsp.streams import Streams
from numpy.ctypeslib import as_array

BITS, SOFT = ctypes.POINTER(ctypes.c_uint8), ctypes.POINTER(ctypes.c_float)


@functools.cache
def _library():
    loaded = Path("/proc/self/maps").read_text().splitlines()
    ours = next(line[line.index("/") :] for line in loaded if "libgnuradio-intforce" in line)
    source = Path(__file__).with_suffix(".cc")
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, "own_codes.so")
        options = ["-std=c++17", "-shared", "-fPIC", f"-I{source.parents[1] / 'lib/core'}"]
        subprocess.run(
            [os.environ.get("CXX", "c++"), *options, source, ours, "-o", built], check=True
        )
        return ctypes.CDLL(str(built))


class Levels:
    """A frame of `group` intervals with one of `codes` for each level, lowest first."""

    def __init__(self, n, codes, group):
        self.n, self.codes, self.group, self.order = n, codes, group, 4 ** len(codes)
        self.symbols = codes[0].length // group

    def random(self, rng):
        """Each level's messages (2 n, k), and the points (group, n, symbols) that carry them."""
        messages = [rng.integers(2, size=(2 * self.n, code.dimension)) for code in self.codes]
        rails = sum(
            np.array([code.encode(each) for each in message], int) << level
            for level, (code, message) in enumerate(zip(self.codes, messages, strict=True))
        )
        s = (rails[0::2] + 1j * rails[1::2]).reshape(self.n, self.symbols, -1).transpose(2, 0, 1)
        return messages, reference.step(self.order) * (s - reference.centre(self.order))

    def decode(self, Y, H, noise_var, method="clll-svd", quick=None):
        """Each level's messages. `quick(level, soft)` is a quick decoder, or returns None."""
        n, group, codes = self.n, self.group, self.codes
        given = Streams(
            y=list(np.ascontiguousarray(Y.swapaxes(0, 1), np.complex64)),
            H=H.astype(np.complex64),
            noise=np.full(H.shape[:2], noise_var**0.5, np.float32),
        )
        By = np.empty((n, group, self.symbols), np.complex64)
        A, rules = (
            np.empty((group, n, n), np.complex64),
            np.empty((group, kernels.rule_length(n)), "f4"),
        )
        link = n, H.shape[1], "none", self.symbols, group, True
        settings = design_options(method), kernels.WORK_LIMIT, None
        kernels.filter_stream(*link, *settings, group, given, Streams(By=[*By], A=A, rule=rules))

        @ctypes.CFUNCTYPE(None, ctypes.c_int, BITS, BITS)
        def encode(level, message, word):
            code = codes[level]
            as_array(word, [code.length])[:] = code.encode(as_array(message, [code.dimension]))

        @ctypes.CFUNCTYPE(None, ctypes.c_int, SOFT, BITS)
        def decode(level, soft, message):
            code = codes[level]
            as_array(message, [code.dimension])[:] = code.decode(as_array(soft, [code.length]))

        @ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.c_int, ctypes.POINTER(ctypes.c_int8), BITS)
        def tries(level, soft, message):
            code = codes[level]
            if (found := quick(level, as_array(soft, [code.length]).copy())) is not None:
                as_array(message, [code.dimension])[:] = found
            return found is not None

        calls = encode, decode, quick and tries
        sizes = np.array([code.dimension for code in codes], np.intc)
        bits = np.empty(2 * n * sizes.sum(), np.uint8)
        arrays = (array.ctypes for array in (By, A, rules, bits))
        _library().decode(n, self.order, group, self.symbols, sizes.ctypes, *calls, *arrays)
        return [each.reshape(2 * n, -1) for each in np.split(bits, 2 * n * sizes.cumsum()[:-1])]
