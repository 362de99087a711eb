# SPDX-License-Identifier: GPL-3.0-or-later
"""`analyze`: one recording through several receivers, as it is and with added noise."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from ..dsp.burst.stages import BackEnd, Found, FrontEnd
from ..dsp.burst.waveform import SUBCARRIER_POWER
from ..dsp.checks import real_number
from ..dsp.methods import Method, row_of
from ..files.recordings.datatypes import Samples
from ..files.recordings.pipes import is_pipe
from ..files.recordings.reader import open_recording
from ..files.recordings.tracks import Recording
from ..files.recordings.tuning import Tuning, tuning_for
from ..sim.options import by_name
from ..sim.own_methods import Watched
from .comparison import Decoded, Intervals
from .measurements import Real
from .reception import previewed
from .records import NO_NOISE, REACH, Records, powers
from .report import Analysis, claim
from .scores import Score, Scoring
from .sent import Transmission

DEFAULT_METHODS = "mmse,identity,clll-svd,ml"
MAX_NOISE_STEPS = 100
_LEAST_NOISE = 1e-10  # of the signal; a float's rounding has more

Name = str | os.PathLike[str]
# The samples at which it changes, and from each of them on its power on each antenna's subcarriers.
Noise = tuple[Real, Real]


def analyze(
    recordings: Name | Sequence[Name],
    out: Name | None = None,
    *,
    sent: Name | None = None,
    methods: Method | Iterable[Method] = DEFAULT_METHODS,
    snr_db: ArrayLike = (),
    plot: bool = True,
    progress: bool = False,
    sample_rate: float | None = None,
    signal_rate: float | None = None,
    offset: float = 0.0,
    swap_iq: bool = False,
    sample_format: str | None = None,
    antennas: int | None = None,
    planar: bool = False,
) -> Analysis:
    """Decodes a recording with each of `methods`, and counts lost packets and wrong bits.

    A method is a name, or a function that chooses A. `recordings` is one file with all the
    antennas, or a file for each. `sent` is the recording that `intforce send` wrote; bit errors
    need it. For each of `snr_db`, the recording is decoded again with enough noise added to bring
    its mean SNR down to that. With `out`, the results are saved in that folder, and with `plot` the
    figures too. The other arguments are those of `intforce receive` that describe a recording.
    """
    named, targets = _check_methods(methods), _check_snrs(snr_db)
    recording = _open(recordings, sample_format, antennas, planar)
    tuning = tuning_for(recording, sample_rate, signal_rate, offset, swap_iq)
    tx = None if sent is None else _open(sent)
    folder = None if out is None else Path(out).expanduser()

    with ExitStack() as stack:
        if folder:  # all that can be wrong with the outputs is found before the work starts
            inputs = [*recording.paths, *(tx.paths if tx else [])]
            outputs = stack.enter_context(claim(folder, plot, bool(targets), inputs))
        transmission = Transmission(tx) if tx else None
        length = recording.length or 0
        total = length * (1 + len(targets))
        bar = tqdm(total=total, unit="S", unit_scale=True, disable=not progress, leave=False)
        passes = _Passes(recording, tuning, named, transmission, stack.enter_context(bar).update)
        kinds = {name: row_of(method) for name, method in named.items()}
        records = Records(recording.antennas, kinds, tuning.step, recording.elapsed, folder)
        scoring = passes.score(records)
        complaints = _complaints(named)
        _refuse_if_empty(scoring, recording, transmission)

        table = records.finish()
        gains = table.column(lambda rows: rows["rx_gain"])
        starts = table.column(lambda rows: rows["sample_offset"]) / tuning.step
        signal, noise = np.mean(table.column(powers) / gains[:, None], axis=0)
        own_snr = np.mean(signal / (noise + _LEAST_NOISE * signal + 1e-60)) + 1e-10
        own_db = round(float(10 * np.log10(own_snr)), 2)
        noise_shape = np.maximum(noise, NO_NOISE * signal) + 1e-60
        if (noise <= NO_NOISE * signal).all():  # rounding errors say nothing of the antennas
            noise_shape[:] = noise_shape.mean()
        snr = np.mean(signal / noise_shape)
        noise_scores = []
        for target in targets:
            if target < own_db:
                added = np.maximum(noise_shape * snr / 10 ** (target / 10) - noise, 0)
                noisy = passes.score(None, (starts, added * gains))
                noise_scores += noisy.scores(target, scoring.ledger)

        scores = scoring.scores(own_db, scoring.ledger)
        notes = [f"read {recording.antennas} antennas from {recording.label}", *recording.notes]
        notes += tx.notes if tx else []
        notes += scoring.ledger.caveats(tuning.step, tuning.sample_rate)
        notes += _notes_on(scoring, scores, targets)
        notes += complaints or (f"with added noise, {line}" for line in _complaints(named))
        result = Analysis(
            {score.method: score for score in scores},
            noise_scores,
            list(dict.fromkeys(notes)),
            tuning.sample_rate,
            table,
            records.close_looks,
            noise_shape,
        )
        if folder:
            result._write(outputs, folder, plot)
    return result


@dataclass(frozen=True)
class _Passes:
    recording: Recording
    tuning: Tuning
    methods: dict[str, Method]
    sent: Transmission | None
    progress: Callable[[int], object]

    def score(self, records: Records | None, added: Noise | None = None) -> Scoring:
        """One pass, which finds each burst once and decodes it with every method."""
        front, ends = FrontEnd(self.recording.antennas), {name: BackEnd() for name in self.methods}
        pauses = (round(sample / self.tuning.step) for sample, _ in self.recording.pauses)
        scoring = Scoring(list(self.methods), self.sent, pauses)
        recent, length = np.empty((self.recording.antennas, 0), np.complex64), 0

        def take(bursts: Iterable[Found]) -> None:
            for found in bursts:
                tried = {name: end.decode(found, self.methods[name]) for name, end in ends.items()}
                outcomes = {name: outcome for name, outcome in tried.items() if outcome}
                if len(outcomes) < len(tried):
                    continue  # it lay inside a burst that proved whole
                first = Intervals.first_of(found.shape, found.estimated) if found.shape else None
                decoded = Decoded(outcomes, first)
                if (marks := scoring.add(decoded, length)) and records:
                    records.add(decoded, marks, recent, length - recent.shape[1])

        for signal in previewed(self._signals(added), front.preview):
            if records:
                needed = length - front.synchronizer.horizon() + REACH
                recent = np.hstack([recent[:, -needed:], signal])
            length += signal.shape[1]
            take(front.feed(signal))
        take(front.flush())
        scoring.finish(length)
        return scoring

    def _signals(self, added: Noise | None) -> Iterator[Samples]:
        rng = np.random.default_rng(0)  # each step has the same noise, so the curves are smooth
        first = 0
        for signal in self.tuning.apply(self.recording.blocks(), self.recording.antennas):
            self.progress(round(signal.shape[1] * self.tuning.step))
            if added is not None:
                parts = rng.standard_normal((len(signal), 2 * signal.shape[1]), np.float32)
                (starts, levels), samples = added, first + np.arange(signal.shape[1])
                level = levels[np.searchsorted(starts[1:], samples, "right")].T
                scale = np.sqrt(SUBCARRIER_POWER * level / 2).astype(np.float32)
                signal, first = signal + scale * parts.view(np.complex64), first + len(samples)
            yield signal


def _check_methods(methods: Method | Iterable[Method]) -> dict[str, Method]:
    if isinstance(methods, str):
        methods = methods.replace(",", " ").split()
    if not (named := by_name([methods] if callable(methods) else methods)):
        raise ValueError(f"methods names no receiver; try {DEFAULT_METHODS}")
    return {name: Watched(each) if callable(each) else each for name, each in named.items()}


def _complaints(methods: dict[str, Method]) -> list[str]:
    return [m.complaint() for m in methods.values() if isinstance(m, Watched) and m.invalid]


def _check_snrs(snr_db: ArrayLike) -> list[float]:
    targets = sorted({real_number("snr", each, -50, 120) for each in np.ravel(snr_db).tolist()})
    if len(targets) > MAX_NOISE_STEPS:
        raise ValueError(f"snr has {len(targets)} steps; the limit is {MAX_NOISE_STEPS}")
    return targets


def _open(names: Name | Sequence[Name], *layout: Any) -> Recording:
    listed = [names] if isinstance(names, str | os.PathLike) else names
    paths = [os.path.expanduser(name) for name in listed]
    if not paths:
        raise ValueError("recordings names no file")
    if pipe := next(filter(is_pipe, paths), None):
        raise ValueError(
            f"{'standard input' if pipe == '-' else pipe} is a pipe, which can be read only once; "
            "save its samples in a file, and analyze that"
        )
    return open_recording(paths, *layout)


def _refuse_if_empty(scoring: Scoring, recording: Recording, sent: Transmission | None) -> None:
    if sent and (strangers := scoring.left_out["stranger"]) and scoring.is_unrelated():
        raise ValueError(
            f"none of the recording's {strangers + scoring.headers:,} bursts is a packet of "
            f"{sent.name}; give --sent the recording that was played"
        )
    if scoring.headers:
        return
    way_out = "`intforce receive` on the same recording looks for the cause"
    empty = "no whole burst with a good header was found, so there is nothing to analyze"
    raise ValueError("; ".join([*dict.fromkeys(recording.notes), empty, way_out]))


def _notes_on(scoring: Scoring, scores: list[Score], targets: list[float]) -> Iterator[str]:
    for count, words in [
        (scoring.left_out["cut"], "that the end of the recording or a pause cuts off"),
        (
            scoring.ledger.repeats,
            "that repeat an earlier one; an antenna may be late at either end",
        ),
        (scoring.left_out["stranger"], "that are not in the transmitter's recording"),
    ]:
        if count:
            yield f"left out {count:,} burst{'s' * (count > 1)} {words}"
    if scores[0].bits and scoring.is_unrelated():
        yield "the bits are little better than guesses; is --sent the recording that was played?"
    if any(score.bit_errors == 0 for score in scores):
        yield (
            f"no error in {scoring.bits:,} bits puts the BER under {3 / scoring.bits:.2g} if "
            "errors are independent; the table's limit also allows for a fade that was not seen"
        )
    own_db = scores[0].snr_db
    if too_high := [f"{target:g}" for target in targets if target >= own_db]:
        yield f"left out {', '.join(too_high)} dB: noise cannot raise the SNR from {own_db:.1f} dB"
