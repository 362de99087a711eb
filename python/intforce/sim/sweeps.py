# SPDX-License-Identifier: GPL-3.0-or-later
"""`sweep`: error rates or achievable rates against SNR, for several receivers on the same draws."""

import hashlib
import os
import warnings
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..dsp.burst.waveform import PREFIX
from ..dsp.checks import (
    check_delta,
    check_pilots,
    check_work_limit,
    one_of,
    real_number,
    whole_number,
)
from ..dsp.methods import Method, row_of
from ..dsp.own_choice import InvalidAWarning
from ..dsp.simulation.fading import FadingModel
from ..dsp.work_limit import WORK_LIMIT, report_hits
from . import subcarriers
from .joint_link import JointLink
from .kept_sweep import KeptSweep
from .link_training import LinkTraining
from .options import (
    check_signal,
    measured_channels,
    parse_antennas,
    parse_curves,
    parse_format,
    parse_snr,
)
from .own_methods import digest_of
from .results import Point, SweepResult
from .rows import UNFINISHED
from .runner import run_points
from .settings import KINDS, LINK, MAX_BLOCKS, Settings
from .tables import invalid_notes
from .workers import open_workers

DEFAULT_METHODS = "zf,mmse,clll-svd"
DEFAULT_PRECISION = {"ber": 0.1, "fer": 0.1, "rate": 0.002, "throughput": 0.03}
DEFAULT_BATCHES = {"ber": 500, "fer": 200, "rate": 500, "throughput": 100}
MAX_SEED = 2**64 - 1


def _channel_label(
    source: object, measured: NDArray[Any] | None, model: FadingModel
) -> tuple[str, str | None]:
    """A name for the channel, and the digest that identifies a measured one."""
    if measured is None:
        return "rician" if model.k_factor else "rayleigh", None
    if model.k_factor or model.tx_correlation or model.rx_correlation:
        raise ValueError("measured channels take no K-factor and no correlation")
    name = Path(source).name if isinstance(source, (str, os.PathLike)) else "array"
    name = "".join(letter if letter.isprintable() else "?" for letter in name)
    # The prefix also keeps a spreadsheet from taking a file's name for a formula.
    return f"measured:{name}", hashlib.sha256(measured.astype("<c8").tobytes()).hexdigest()


def _check_radius(radius: float | None, methods: Iterable[Method]) -> float | None:
    if radius is None:
        return None
    if not any(row_of(method).takes_radius for method in methods):
        raise ValueError("radius only limits the method exhaustive, which is not among the methods")
    return real_number("radius", radius, 1, np.inf)


def sweep(
    kind: str,
    *,
    antennas: str | tuple[int, int] = "2x2",
    mcs: int | None = None,
    order: int | None = None,
    snr_db: str | ArrayLike = "0:30:5",
    methods: Method | Iterable[Method] = DEFAULT_METHODS,
    code: str | None = None,
    precoder: str = "none",
    baselines: str | Iterable[str] | None = None,
    symbols: int | None = None,
    pilots: int | str = 0,
    k_factor: float = 0.0,
    tx_correlation: float = 0.0,
    rx_correlation: float = 0.0,
    delay_spread: float | None = None,
    channels: str | os.PathLike[str] | ArrayLike | None = None,
    channel_variable: str | None = None,
    channel_axes: str | None = None,
    wideband: bool | None = None,
    normalize: bool = True,
    keep_all: bool = False,
    skip_padded: bool = False,
    delta: float = 0.75,
    radius: float | None = None,
    work_limit: int = WORK_LIMIT,
    outage: float = 0.01,
    precision: float | None = None,
    max_blocks: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> SweepResult:
    """Measure the "ber", the "fer", the achievable "rate" or the "throughput" at each SNR.

    SNR is n_tx / noise_var, on channels with a mean |h|² of 1. They are drawn from a `FadingModel`,
    or from the measured `channels` (see `load_channels`). The receivers know them, unless `pilots`
    is above 0 or "link". Each fading block carries `symbols` vectors, which a `delay_spread` or
    `wideband` channels share among the packet link's 48 subcarriers. An `mcs` sends that link's
    frame of 1,500 bytes, and a throughput is that of the best mcs. The `precoder` is for the
    methods; the `baselines` are conventional coded links, and have none.

    An SNR stops when every method's 95% interval is within ±`precision` of its value, relatively,
    or after `max_blocks` fading blocks. The result is kept up to date in the CSV file `out`, and a
    later call with the same settings goes on from there. Tasks run on `workers` local processes
    (one for each core, by default) or on the Dask `scheduler`; the counts depend on `seed` alone.

    A method is a name, or a function that chooses A, whose curve takes its name.
    docs/sweeps.md describes each argument beside its flag in `intforce sweep`.
    """
    kind = one_of("kind", kind, KINDS)
    n_tx, n_rx = parse_antennas(antennas)
    order, code, symbols = parse_format(kind, n_tx, mcs, order, code, symbols, precoder)
    if pilots != LINK:
        pilots = check_pilots(n_tx, pilots) if pilots else 0
    elif n_tx != 2:
        raise ValueError(f"--pilots link is the packet link's, which has two streams, not {n_tx}")
    if delay_spread is not None:
        delay_spread = real_number("delay_spread", delay_spread, 0, PREFIX) + 0.0
        if channels is not None:
            raise ValueError("measured channels take no delay spread")
    elif not wideband and (mcs is not None or kind == "throughput" or pilots == LINK):
        delay_spread = 0.0
    group = subcarriers.COUNT if wideband or delay_spread is not None else 1
    used_order, code, symbols = check_signal(kind, n_tx, order, code, symbols, precoder, group)
    coded = kind == "throughput" or code not in (None, "none")
    receivers, baselines = parse_curves(methods, baselines, n_tx, used_order, coded)
    own = {name: method for name, method in receivers.items() if callable(method)}
    snrs = parse_snr(snr_db)
    model = FadingModel(n_tx, n_rx, k_factor, tx_correlation, rx_correlation)
    measured = measured_channels(
        channels,
        n_tx,
        n_rx,
        normalize,
        wideband if coded or kind == "fer" else False,
        variable=channel_variable,
        axes=channel_axes,
        keep_all=keep_all,
        skip_padded=skip_padded,
    )
    settings = Settings(
        kind,
        n_tx,
        n_rx,
        tuple(receivers),
        used_order,
        code,
        symbols,
        pilots,
        *_channel_label(channels, measured, model),
        model.k_factor,
        model.tx_correlation,
        model.rx_correlation,
        check_delta(delta),
        _check_radius(radius, receivers.values()),
        check_work_limit(work_limit),
        whole_number("seed", seed, 0, MAX_SEED),
        precoder,
        baselines,
        None,
        delay_spread,
        " ".join(digest_of(own[name]) for name in sorted(own)) or None,
        bool(wideband),
    )
    settings = replace(settings, coding_revision=settings.present_revision)
    outage = real_number("outage", outage, 1e-9, 0.999)
    if precision is None:
        precision = DEFAULT_PRECISION[kind]
    if max_blocks is None:
        max_blocks = DEFAULT_BATCHES[kind] * settings.batch_blocks
    target = Point(
        real_number("precision", precision, 0.0, 1.0),
        whole_number("max_blocks", max_blocks, 1, MAX_BLOCKS),
    )
    for link in settings.links():  # each of these refuses a frame that it cannot carry
        if baselines:
            JointLink(link.frame())
        if pilots == LINK:
            LinkTraining(link.frame())
    pool = open_workers(workers, scheduler, -(-target.max_blocks // settings.batch_blocks))

    with ExitStack() as stack:
        kept = None
        if out is not None:
            named = [channels] if isinstance(channels, (str, os.PathLike)) else []
            path, *inputs = (Path(os.path.expanduser(name)) for name in (out, *named))
            kept = stack.enter_context(closing(KeptSweep(path, inputs)))
        points = {} if kept is None or overwrite else kept.earlier_points(settings)
        for snr in snrs:
            points[snr] = replace(target, tallies=points.get(snr, target).tallies)
        result, trials = SweepResult(settings, points, outage), settings.trials_per_block()
        running = {snr for snr in snrs if points[snr].status(trials) == UNFINISHED}
        started = stack.enter_context(pool)
        if kept is not None:
            kept.save(result)  # so that a full disk fails before the work
        run_points(result, running, measured, own, started, kept, progress)
    report_hits(sum(row.work_limit_hits for row in result.rows), settings.work_limit)
    for count, note in invalid_notes(result.rows):
        warning = InvalidAWarning(note)
        warning.count = count
        warnings.warn(warning, stacklevel=2)
    return result
