# SPDX-License-Identifier: GPL-3.0-or-later
"""The result of `analyze`: its arrays and its text."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ..dsp.mcs import MCS_TABLE
from ..dsp.tallies import Estimate
from ..sim.tables import align
from .measurements import Real
from .records import CloseLook, combines
from .scores import Score
from .table import Rows, Table

_SAMPLED = 1000  # bursts, for the statistics of H and A


@dataclass(frozen=True, eq=False)
class Results:
    """All of an Analysis that needs no drawing, and that the figures are drawn from."""

    scores: dict[str, Score]
    """By method, on the recording as it is."""
    noise_scores: list[Score]
    """For each SNR and method, with noise added."""
    notes: list[str]
    """What the reader of the figures should know."""
    sample_rate: float | None
    """The recording's, in hertz."""
    # The rest is private to this package, whose figures draw on it.
    _table: Table = field(repr=False)
    _close_looks: list[CloseLook] = field(repr=False)
    _noise_var: Real = field(repr=False)

    @cached_property
    def bursts(self) -> Rows:
        """A structured array with a row for each burst whose header arrived."""
        return self._table.mapped()

    @cached_property
    def channels(self) -> NDArray[np.complex64]:
        """(bursts, 52, n_rx, 2), for `sweep`: H, with the antennas scaled to equal noise."""
        return self._table.column(self._with_equal_noise)

    def table(self) -> str:
        """The scores and what they show, as the command prints them."""
        findings = (textwrap.fill(line, 96) for line in self.findings())
        parts = [_table_of(self.scores.values(), False), "\n".join(findings)]
        if self.noise_scores:
            parts.append("With simulated noise added to the recording:")
            parts[-1] += "\n" + _table_of(self.noise_scores, True)
        return "\n\n".join(parts)

    def findings(self) -> list[str]:
        """Whether integer forcing helps on this link, and why, in a few sentences."""
        strong, weak = np.moveaxis(self._singular_values_db, -1, 0)
        lines = [
            f"The mean SNR is {next(iter(self.scores.values())).snr_db:.1f} dB. The channel's "
            f"weaker singular value lies a median {np.median(strong - weak):.1f} dB under the "
            f"stronger, and over {np.percentile(strong - weak, 90):.1f} dB on a tenth of the "
            "subcarriers."
        ]
        sent, best = (self._table.column(itemgetter(name)) for name in ("mcs", "best_mcs"))
        formats = ", ".join(f"mcs {n}" if n else "an older format" for n in np.unique(sent))
        low, median = np.percentile(best, [10, 50], method="lower")
        half = f"mcs {median} for half and " * int(median > low)
        lines.append(
            f"The bursts are in {formats}. Going by best_mcs, the link would carry {half}"
            f"mcs {low} for nine tenths of them."
        )
        if "mmse" in self.scores and self._is_mmse_weak:
            lines.append(
                "With a code, mmse decodes each stream's I and Q by themselves, so it is "
                "weaker than a conventional soft-MMSE link, except in mcs 1 and 2."
            )
        for method, (cause, base) in self._credits.items():
            ours, theirs = self._intact(method), self._intact(base)
            lines.append(
                f"Credit to {cause}: {method} delivers {np.sum(ours & ~theirs):,} packets that "
                f"{base} loses, and loses {np.sum(theirs & ~ours):,} that it delivers."
            )
        for method, rows in self._choosers.items():
            if (gains := rows["gain_db"][combines(rows["A"])]).size:
                lines.append(
                    f"{method} decides combinations of the streams (A is not the identity) on "
                    f"{gains.size / rows['gain_db'].size:.0%} of the subcarriers. There its "
                    f"filter gains a median {np.median(gains):.1f} dB over A = I, and over "
                    f"{np.percentile(gains, 90):.1f} dB on a tenth."
                )
            else:
                lines.append(f"{method} has no other valid A than the identity on any subcarrier.")
        return lines

    @cached_property
    def _choosers(self) -> dict[str, Rows]:
        """For each method that chooses A, the sampled bursts that had a payload."""
        own = {method: self._sample[method] for method in self.scores if method != "identity"}
        own = {method: rows for method, rows in own.items() if "A" in (rows.dtype.names or ())}
        own = {method: rows[np.isfinite(rows["gain_db"][:, 0])] for method, rows in own.items()}
        return {method: rows for method, rows in own.items() if len(rows)}

    @property
    def _credits(self) -> dict[str, tuple[str, str]]:
        """For a method: what sets it apart from a plainer one that also ran, and that one."""
        if "identity" in self.scores:
            decoder = {"identity": ("the decoder", "mmse")} if "mmse" in self.scores else {}
            # Cancelling the noise of earlier rows is a gain of its own.
            causes = {m: "A and cancelling" if m == "successive" else "A" for m in self._choosers}
            return decoder | {method: (cause, "identity") for method, cause in causes.items()}
        both = "the decoder and A together", "mmse"
        return dict.fromkeys(self._choosers, both) if "mmse" in self.scores else {}

    @cached_property
    def _is_mmse_weak(self) -> bool:
        """Against a conventional link. At 4-QAM, the antenna swap of an mcs makes up for it."""
        as_strong = ["none", *(row.code for row in MCS_TABLE.values() if row.order == 4)]
        return not np.isin(self._table.column(itemgetter("code")), as_strong).all()

    @cached_property
    def _sample(self) -> Rows:
        return self._table.sample(_SAMPLED)

    @cached_property
    def _singular_values_db(self) -> Real:
        """(sampled bursts, 52, 2): the SNR that each of the channel's two modes has."""
        H = self._with_equal_noise(self._sample) / np.sqrt(self._noise_var.mean())
        return 20 * np.log10(np.linalg.svd(H, compute_uv=False) + 1e-5)

    def _intact(self, method: str) -> NDArray[np.bool_]:
        return self._table.column(lambda rows: rows[method]["intact"])

    def _with_equal_noise(self, rows: Rows) -> Rows:
        noise = self._noise_var * rows["rx_gain"]
        scale = np.sqrt(self._noise_var.mean() / noise)[:, None, :, None]
        return np.nan_to_num(rows["H"] * scale, posinf=0, neginf=0).astype(np.complex64)


def _rate(rate: Estimate | None) -> str:
    if rate is None:
        return "-"
    if not rate.value:
        return f"< {rate.high:.2g}"
    return f"{rate.value:.3g} ({rate.low:.3g} to {rate.high:.3g})"


def _table_of(scores: Iterable[Score], with_snr: bool) -> str:
    rows = [["SNR, dB", "method", "packets", "lost", "loss (95%)", "bit errors", "BER (95%)"]]
    for s in scores:
        lost = f"{s.lost:,}" + f" ({s.inferred:,} by timing)" * bool(s.inferred)
        rows.append([f"{s.snr_db:g}", s.method, f"{s.packets:,}", lost, _rate(s.loss)])
        rows[-1] += [] if s.bit_errors is None else [f"{s.bit_errors:,}", _rate(s.ber)]
    cells = [row[not with_snr : len(rows[-1])] for row in rows]
    return "\n".join(align(cells, tuple(range(len(cells[0])))))
