# SPDX-License-Identifier: GPL-3.0-or-later
"""An analysis as figures: which panels each has, and the panels of error rates."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..dsp.tallies import Estimate
from ..files.figures import draw_curve, panels
from . import link_panels
from .results import Results
from .scores import bit_error_rate, packet_loss
from .table import Rows

_BINS = 12

Panel = Callable[[Axes, Results], None]
Curves = dict[str, list[tuple[float, Estimate]]]


def draw_all(analysis: Results) -> Iterator[tuple[str, Figure]]:
    """Each figure with its name, one at a time."""
    first = next(iter(analysis.scores.values()))
    rates = (False, True) if first.ber else (False,)  # whether a panel counts bits
    errors: list[Panel] = [partial(draw, bits=b) for b in rates for draw in (_over_time, _by_snr)]
    noise: list[Panel] = [partial(_with_noise, bits=b) for b in rates if analysis.noise_scores]
    channel: list[Panel] = [link_panels.singular_values, link_panels.delay_profile]
    points: list[Panel] = [link_panels.before_filter, link_panels.after_mmse]
    gain: list[Panel] = []
    if analysis._choosers:
        points.append(link_panels.after_forcing)
        gain = [link_panels.share_of_combinations, link_panels.gain_of_A]
    distortion: list[Panel] = [link_panels.symbol_error, link_panels.subcarrier_error]
    if not analysis._close_looks:  # no payload arrived whole
        channel, points, distortion = channel[:1], [], []

    # With a code, a method can deliver far more packets and still have as many wrong bits.
    bits = bool(first.ber) and (analysis._sample["code"] == "none").all()
    outcome: list[Panel] = [_bars, errors[0], partial(_with_noise if noise else _by_snr, bits=bits)]
    figure = _figure(analysis, [*outcome, *channel[:1], *gain, *points], 3)
    lines = (textwrap.fill(line, 165) for line in analysis.findings())
    with panels(1):  # for its fonts
        figure.suptitle("\n".join(lines), fontsize=10, x=0.01, ha="left", parse_math=False)
    yield "overview", figure
    others = {"errors": errors, "channel": channel, "constellation": points, "noise": noise}
    others |= {"gain": gain and [*gain, _bars], "distortion": distortion}
    for name, parts in others.items():
        if parts:
            yield name, _figure(analysis, parts, len(parts) if len(parts) < 4 else 2)


def _figure(analysis: Results, parts: Sequence[Panel], columns: int) -> Figure:
    with panels(columns, -(-len(parts) // columns)) as (figure, axes):
        for draw, panel in zip(parts, axes, strict=False):
            draw(panel, analysis)
        for spare in axes[len(parts) :]:
            spare.remove()
    return figure


def _over_time(panel: Axes, analysis: Results, bits: bool) -> None:
    times = analysis._table.column(lambda rows: rows["elapsed"]) / (analysis.sample_rate or 1)
    parts = np.array_split(np.arange(len(times)), min(max(len(times) // 8, 1), _BINS))
    _draw_rates(panel, analysis, _binned(analysis, times, parts, bits, with_unheard=True), bits)
    panel.set_xlabel("Time (s)" if analysis.sample_rate else "Time (samples)")
    panel.set_title("Through the recording")


def _by_snr(panel: Axes, analysis: Results, bits: bool) -> None:
    snr = analysis._table.column(lambda rows: rows["snr_db"])
    bins = np.rint(snr / max(np.ceil(np.ptp(snr) / _BINS), 1))
    parts = [np.flatnonzero(bins == each) for each in np.unique(bins)]
    _draw_rates(panel, analysis, _binned(analysis, snr, parts, bits, with_unheard=False), bits)
    panel.set_xlabel("The burst's own SNR (dB)")
    panel.set_title("Bursts whose header arrived")


def _with_noise(panel: Axes, analysis: Results, bits: bool) -> None:
    curves: Curves = {method: [] for method in analysis.scores}
    for score in [*analysis.noise_scores, *analysis.scores.values()]:
        if rate := score.ber if bits else score.loss:
            curves[score.method].append((score.snr_db, rate))
    _draw_rates(panel, analysis, curves, bits)
    panel.set_xlabel("Mean SNR per receive antenna (dB)")
    panel.set_title(f"Recorded at {score.snr_db:.1f} dB; lower SNRs have noise added")


def _bars(panel: Axes, analysis: Results) -> None:
    """Each method's packet loss over the whole recording, and the cause of what it gains."""
    styles = [link_panels.style_of(analysis, method) for method in analysis.scores]
    value, low, high = 100 * np.array([score.loss for score in analysis.scores.values()]).T
    places = np.arange(len(styles))
    panel.barh(places, value, 0.35, color=[style["color"] for style in styles], alpha=0.6)
    panel.hlines(places, low, high, color="k", linewidth=0.8)
    for place, (method, score) in enumerate(analysis.scores.items()):
        label = styles[place]["label"]
        if method in analysis._credits:
            cause, base = analysis._credits[method]
            saved = analysis.scores[base].lost - score.lost
            label += (
                f": {abs(saved):,} {'more' if saved < 0 else 'fewer'} than {base}, due to {cause}"
            )
        above_bar = 0.02, place - 0.25
        panel.text(*above_bar, label, size=7, transform=panel.get_yaxis_transform(), clip_on=True)
    panel.set_yticks([])
    panel.set_ylim(len(places) - 0.5, -0.7)
    panel.set_xlim(left=0)
    panel.set_xlabel("Packets lost (%)")
    panel.set_title(f"All {next(iter(analysis.scores.values())).packets:,} packets")


def _binned(
    analysis: Results, places: Rows, parts: list[Rows], bits: bool, with_unheard: bool
) -> Curves:
    """Each method's rate in each part of the bursts. Unheard packets go with the next burst."""
    column = analysis._table.column
    lengths, unheard = column(lambda r: r["length"]), column(lambda r: r["unheard"]) * with_unheard
    curves: Curves = {}
    for method in analysis.scores:
        own = column(lambda r, m=method: r[m]["bit_errors"] if bits else ~r[m]["intact"])  # type: ignore[misc]
        curves[method] = []
        for part in parts:
            missed = int(unheard[part].sum())
            rate = (
                bit_error_rate(own[part], 8 * int(lengths[part].sum()))
                if bits
                else packet_loss(int(own[part].sum()) + missed, len(part) + missed)
            )
            curves[method].append((float(places[part].mean()), rate))
    return curves


def _draw_rates(panel: Axes, analysis: Results, curves: Curves, bits: bool) -> None:
    """Bit errors on a log scale, where a point without any is left out; loss on a plain one."""
    for method, points in curves.items():
        shown = [bool(rate.value) or not bits for _, rate in points]
        rows = [
            (x, *np.where(on, rate, np.nan)) for (x, rate), on in zip(points, shown, strict=True)
        ]
        draw_curve(panel, link_panels.style_of(analysis, method), rows if any(shown) else [])
    rates = [rate.value for points in curves.values() for _, rate in points if rate.value]
    if bits:
        places = [x for points in curves.values() for x, _ in points]
        margin = 0.04 * np.ptp(places) or 0.5 * min(abs(places[0]), 1) or 0.5
        panel.set_xlim(min(places) - margin, max(places) + margin)
        panel.set_ylim(min(rates, default=1e-5) / 3, 1)
        panel.set_yscale("log")
        if not rates:
            panel.text(0.5, 0.4, "No bit errors", ha="center", transform=panel.transAxes)
    else:
        panel.set_ylim(-0.03, 1.03)
    panel.set_ylabel("Bit error rate" if bits else "Share of packets lost")
    panel.legend(loc="best")
