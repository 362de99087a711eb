# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper in plain NumPy, to be read and to be changed.

A. Sakzad, J. Harshan and E. Viterbo, "On Complex LLL Algorithm for Integer Forcing Linear
Receivers". Numbers in brackets, such as (3), are those of its equations. In reading order:

    model       the signal, the filter B and the effective noise: (1) to (4)
    lattice     Gram-Schmidt and the CLLL reduction: section II
    candidates  Algorithms 1, 2 and 3, and the exhaustive search: (5) and (6)
    choice      the combined CLLL-SVD solution: section IV-D
    qam         the constellation as Gaussian integers
    slicer      from B y to A s modulo the levels: section V
    solver      from A s back to s: section V
    detection   all of those in a row, and the receivers that the paper compares them with
    estimation  H and the noise from pilots, which the paper takes as known
    decoder     the coded receiver, with an A for each interval of a codeword
    soft        bit likelihoods for an ordinary link, from the candidates that A points to

Axes shown as "..." are batches, and may be any. Nothing here uses the rest of the module, whose
compiled kernels the tests hold to these functions.
"""

from .candidates import algorithm_1, algorithm_2, algorithm_3, exhaustive_rows
from .choice import best_rows, choose_A
from .decoder import decode_frame
from .detection import detect
from .estimation import estimate_channel
from .lattice import clll, gram_schmidt
from .model import (
    effective_noise,
    filter_matrix,
    noise_coupling,
    noise_matrix,
    row_noise,
    whiten,
    zero_forcing_filter,
)
from .qam import centre, labels_of, modulo, step, to_integers
from .slicer import slice_modulo, slice_successive
from .soft import soft_detect
from .solver import is_invertible, solve

__all__ = [
    "algorithm_1",
    "algorithm_2",
    "algorithm_3",
    "best_rows",
    "centre",
    "choose_A",
    "clll",
    "decode_frame",
    "detect",
    "effective_noise",
    "estimate_channel",
    "exhaustive_rows",
    "filter_matrix",
    "gram_schmidt",
    "is_invertible",
    "labels_of",
    "modulo",
    "noise_coupling",
    "noise_matrix",
    "row_noise",
    "slice_modulo",
    "slice_successive",
    "soft_detect",
    "solve",
    "step",
    "to_integers",
    "whiten",
    "zero_forcing_filter",
]
