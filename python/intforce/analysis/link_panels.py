# SPDX-License-Identifier: GPL-3.0-or-later
"""The panels that show why: the channel, the constellations, A, and the errors of known symbols."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .. import reference
from ..dsp.burst.waveform import IS_DATA, PREFIX, SUBCARRIERS
from ..files.figures import curve_style
from .comparison import Complex
from .measurements import FIRST_PILOTS, NEAR, Real
from .records import DELAYS, CloseLook, combines
from .results import Results

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#777777")
_DASHES = ("-", "--", "-.", ":")
_MOST_POINTS = 4000


def style_of(analysis: Results, method: str) -> dict[str, Any]:
    style = curve_style(method)
    if method == "mmse" and analysis._is_mmse_weak:
        style["label"] = "MMSE, I and Q decoded apart"
    # Matplotlib starts mathematics at a dollar sign, and hides a label that starts with _.
    return style | {"label": re.sub("^_", " _", style["label"].replace("$", r"\$"))}


def singular_values(panel: Axes, analysis: Results) -> None:
    low, middle, high = np.percentile(analysis._singular_values_db, [10, 50, 90], axis=0)
    for mode, name in enumerate(("Stronger", "Weaker")):
        colour = _COLOURS[mode]
        panel.plot(SUBCARRIERS, middle[:, mode], _DASHES[mode], color=colour, label=name)
        panel.fill_between(SUBCARRIERS, low[:, mode], high[:, mode], color=colour, alpha=0.2, lw=0)
    panel.legend(loc="best")
    title = "The channel: median, and 10 to 90% of bursts"
    _label(panel, title, "Subcarrier", "Singular value over the noise (dB)")


def delay_profile(panel: Axes, analysis: Results) -> None:
    profile = _decibels(np.mean([look.delay_profile for look in analysis._close_looks], axis=0))
    floor = max(np.floor(np.median(profile) / 10) * 10 - 10, -70)
    panel.axvspan(
        NEAR[0] + 1, NEAR[0] + 1 + PREFIX, color="0.9", label="Length of the cyclic prefix"
    )
    panel.vlines(DELAYS, floor, np.maximum(profile, floor), color=_COLOURS[0], linewidth=0.9)
    panel.set_ylim(floor, 3)
    panel.legend(loc="upper right")
    _label(panel, "Delay profile", "Delay from the mean path (samples)", "Share of the power (dB)")


def before_filter(panel: Axes, analysis: Results) -> None:
    points = []
    for look, shown in _shown(analysis):
        Y = look.intervals.Y[shown]
        # Whitening mixes earlier antennas into later ones, so take the first that has a signal.
        levels = np.linalg.norm(look.intervals.H, axis=(0, 2))
        first = np.argmax(levels > levels.max() / 10)
        points.append(Y[:, first] / (np.sqrt(np.mean(abs(look.intervals.Y[:, first]) ** 2)) or 1))
    _scatter(panel, points, "0.35", 2.6, "Before the filter: one antenna")


def after_mmse(panel: Axes, analysis: Results) -> None:
    _after_filter(panel, analysis, "mmse", "the noisiest stream")


def after_forcing(panel: Axes, analysis: Results) -> None:
    _after_filter(panel, analysis, next(iter(analysis._choosers)), "the noisiest combination")


def share_of_combinations(panel: Axes, analysis: Results) -> None:
    for method, rows in analysis._choosers.items():
        share = 100 * combines(rows["A"]).mean(axis=0)
        panel.plot(SUBCARRIERS[IS_DATA], share, **style_of(analysis, method))
    panel.set_ylim(-3, 103)
    panel.legend(loc="best")
    _label(panel, "How often A is not the identity", "Subcarrier", "Bursts (%)")


def gain_of_A(panel: Axes, analysis: Results) -> None:
    shares = np.linspace(0, 1, 201)
    for method, rows in analysis._choosers.items():
        gains = np.quantile(rows["gain_db"], 1 - shares)
        panel.plot(gains, 100 * shares, **style_of(analysis, method), markevery=20)
    panel.set_ylim(-3, 103)
    panel.set_xlim(min(panel.get_xlim()[0], -0.2), max(panel.get_xlim()[1], 1))
    panel.legend(loc="best")
    title = "What A gains over A = I"
    _label(panel, title, "Gain in the noisiest row's SNR (dB)", "Subcarriers that gain more (%)")


def symbol_error(panel: Axes, analysis: Results) -> None:
    errors = [look.symbol_error for look in analysis._close_looks]
    sums = np.zeros((max(map(len, errors)), errors[0].shape[1]))
    counts = np.zeros((len(sums), 1))
    for error in errors:
        sums[: len(error)] += error
        counts[: len(error)] += 1
    _errors(panel, analysis, FIRST_PILOTS + np.arange(len(sums)), sums / counts)
    title = "The pilots, against the first training"
    _label(panel, title, "Symbol of the burst", "Error over the signal (dB)")


def subcarrier_error(panel: Axes, analysis: Results) -> None:
    errors = np.mean([look.subcarrier_error for look in analysis._close_looks], axis=0)
    _errors(panel, analysis, SUBCARRIERS, errors)
    title = "The preamble and the header"
    _label(panel, title, "Subcarrier", "Error over the signal (dB)")


def _errors(panel: Axes, analysis: Results, places: NDArray[np.int_], errors: Real) -> None:
    noise = _decibels(np.mean([look.noise for look in analysis._close_looks], axis=0))
    for r, error in enumerate(_decibels(errors).T):
        panel.plot(places, error, _DASHES[r % 3], color=_COLOURS[r], label=f"Antenna {r}")
        panel.axhline(noise[r], color=_COLOURS[r], linestyle=":")
    panel.plot([], [], "k:", label="Noise between bursts")
    low, high = panel.get_ylim()
    panel.set_ylim(low - 2, max(high + 2, low + 10))
    panel.legend(loc="best")


def _shown(analysis: Results) -> list[tuple[CloseLook, NDArray[np.bool_]]]:
    """The bursts of the commonest order, and the subcarriers that are hardest for MMSE.

    Most errors are made there, and elsewhere every filter gives clean points.
    """
    order = np.bincount([look.order for look in analysis._close_looks]).argmax()
    looks = [look for look in analysis._close_looks if look.order == order]
    noise = [look.intervals.row_noises(look.intervals.identity).max(axis=1) for look in looks]
    return list(zip(looks, noise >= np.percentile(noise, 80), strict=True))


def _after_filter(panel: Axes, analysis: Results, method: str, what: str) -> None:
    """Unbiased B y, in steps of the constellation. Each combination is moved onto one grid."""
    points = []
    for look, shown in _shown(analysis):
        intervals = look.intervals
        A = intervals.identity if method == "mmse" else look.A[method]
        B = reference.filter_matrix(A, intervals.H, 1.0)
        # The filter shrinks each row towards zero, the more so the noisier it is.
        gain = np.sum(B @ intervals.H * A.conj(), -1).real / np.sum(abs(A) ** 2, -1)
        rows = B @ intervals.Y / np.maximum(gain, 1e-9)[..., None]
        # A x lies at halves of a step if the row's sum is odd, and otherwise at wholes.
        weight = A.sum(axis=-1, keepdims=True)
        is_even = np.rint(weight.real + weight.imag) % 2 == 0
        rows = rows / reference.step(look.order) + is_even * (0.5 + 0.5j)
        worst = intervals.row_noises(A).argmax(axis=1)
        points.append(rows[np.arange(len(rows)), worst][shown])
    style = style_of(analysis, method)
    name = "MMSE" if method == "mmse" else style["label"]  # the decoder has no part in this
    title = f"{name}: {what},\non the fifth of the subcarriers that is hardest"
    _scatter(panel, points, style["color"], 0.75 * np.sqrt(look.order) + 1, title)


def _scatter(panel: Axes, parts: list[Complex], colour: str, reach: float, title: str) -> None:
    points = np.concatenate([part.ravel() for part in parts])
    points = points[:: -(-len(points) // _MOST_POINTS)]
    panel.scatter(points.real, points.imag, 1.2, colour, linewidths=0, rasterized=True)
    panel.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    panel.grid(False)
    _label(panel, title, "In phase", "Quadrature")


def _label(panel: Axes, title: str, x: str, y: str) -> None:
    panel.set(title=title, xlabel=x, ylabel=y)


def _decibels(powers: Real) -> Real:
    return 10 * np.log10(np.clip(powers, 1e-10, 1e10))
