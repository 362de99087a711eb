# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks' NumPy methods: beside the compiled kernels, overridden, and failing."""

import numpy as np
import oracle
import pytest
from flowgraphs import join, receive, run, sinks_for, source, transmit
from gnuradio import blocks, gr, intforce
from gnuradio.intforce import reference
from gnuradio.intforce.dsp.burst import modulate_burst
from gnuradio.intforce.dsp.pilots import pilot_matrix
from gnuradio.intforce.dsp.simulation.propagation import convolve, rayleigh_taps
from packet_chain import FORMATS, Chain, air

C, F, B = np.complex64, np.float32, np.uint8
STAGES = {
    "estimate": intforce.channel_estimator,
    "choose_A": intforce.if_filter,
    "choose_B": intforce.if_filter,
    "slice": intforce.mod_slicer,
    "solve": intforce.mod_solver,
}


def faded(count, snr_db, n_rx=2, interferer=0, **link):
    """Bytes (count, any) and the antennas' samples, for intervals of 256."""
    rng, tx = np.random.default_rng(1), intforce.transmitter(**link)
    data = rng.integers(256, size=(count, tx.bytes_per_interval), dtype=B)
    x = transmit(tx, data.ravel()).reshape(-1, count, 256).swapaxes(0, 1)
    n = x.shape[1]
    y = oracle.gaussian(rng, count, n_rx, n) @ x
    y += np.sqrt(n) * 10 ** (-snr_db / 20) * oracle.gaussian(rng, *y.shape)
    y += interferer * oracle.gaussian(rng, count, n_rx, 1) @ oracle.gaussian(rng, count, 1, 256)
    return data, np.hstack(y).astype(C)


def stream_link(y, *own):
    """The bytes from the four blocks, of which those given replace the built-in ones."""
    built_in = [kind() for kind in list(dict.fromkeys(STAGES.values()))[:3]]
    estimator, filter_, slicer, solver = (
        next((mine for mine in own if isinstance(mine, type(block))), block)
        for block in [*built_in, intforce.mod_solver(output="bytes")]
    )
    graph = gr.top_block()
    for port, row in enumerate(y):
        graph.connect(source(row), (estimator, port))
    join(graph, estimator, filter_, 4)
    join(graph, filter_, slicer, 4)
    join(graph, slicer, solver, 2)
    graph.connect((filter_, 2), (solver, 2))
    (sink,) = sinks_for(graph, solver, [B])
    graph.run()
    return np.array(sink.data(), B).reshape(-1, 120)


def subclass(name, method, /, **settings):
    settings |= {"output": "bytes"} if name == "solve" else {}
    return type("mine", (STAGES[name],), {name: method})(**settings)


@pytest.mark.parametrize(
    ("snr_db", "link", "settings"),
    [
        *((10, {}, {"method": method}) for method in intforce.METHODS),
        (8, {"n_tx": 1, "order": 16}, {"n_rx": 1}),
        (22, {"n_tx": 3, "order": 64}, {"n_rx": 4, "delta": 0.99}),
        (28, {"n_tx": 4, "order": 256}, {"n_rx": 4, "method": "successive"}),
        (8, {"precoder": "golden"}, {}),
        (-3, {"precoder": "golden"}, {"n_rx": 8, "method": "successive"}),
        (8, {}, {"n_rx": 3, "covariance": True}),
        (8, {"precoder": "golden"}, {"n_rx": 3, "covariance": True, "method": "clll"}),
        (6, {"code": "cc-1/2"}, {}),
        (13, {"code": "ldpc-1/2", "order": 16}, {"method": "successive"}),
        (6, {"code": "cc-1/2"}, {"method": "mmse"}),
    ],
    ids=str,
)
def test_numpy_decides_as_the_kernels_do_on_a_stream(snr_db, link, settings):
    interferer = 3 * settings.get("covariance", 0)
    data, y = faded(40, snr_db, settings.get("n_rx", 2), interferer, **link)
    compiled, in_numpy = (
        receive(intforce.receiver(**link, **settings, compiled=c), y) for c in (True, False)
    )
    assert 0.005 < np.mean(compiled != data) < 0.8, "the SNR does not test anything"
    if "code" in link:  # what a decoder makes of a word that it cannot mend is chance
        assert np.sum(np.all(compiled == data, axis=1) != np.all(in_numpy == data, axis=1)) <= 1
    elif "precoder" in link:  # its singular values come in equal pairs, a tie for Algorithm 3
        assert np.sum(np.any(compiled != in_numpy, axis=1)) <= 4
    else:
        assert np.sum(compiled != in_numpy) <= 2  # ties in single precision


@pytest.mark.parametrize(
    ("n_rx", "method"),
    [(2, "clll-svd"), (2, "successive"), (2, "mmse"), (3, "clll")],
)
def test_numpy_decides_as_the_kernels_do_on_bursts_of_every_format(n_rx, method):
    payloads, y = air(FORMATS, n_rx, snr_db=21, lengths=(1, 200, 60, 700))
    compiled, in_numpy = (
        Chain(y, method=method, covariance=n_rx > 2, compiled=c, cut=5000).run()
        for c in (True, False)
    )
    assert 5 < len(compiled) < len(payloads), "the SNR does not test anything"
    assert in_numpy == compiled


def test_numpy_loses_the_same_damaged_bursts_as_the_kernels(capfd):
    _, y = air(FORMATS, snr_db=30, lengths=(200, 30, 500))
    rng = np.random.default_rng(0)
    for place in rng.integers(y.shape[1], size=25):
        y[:, place : place + rng.integers(400)] = rng.choice([0, np.nan, 1e30])
    chain = Chain(y, compiled=False, cut=3001)
    assert chain.run() == Chain(y).run()
    counts = chain.assembler.header_failures(), chain.assembler.crc_failures()
    assert min(*counts, chain.assembler.packets()) > 0
    assert ":error:" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_numpy_takes_samples_of_any_scale(scale):
    data, y = faded(10, 45, n_rx=3)
    rx = intforce.receiver(n_rx=3, covariance=True, compiled=False)
    assert np.array_equal(receive(rx, y * scale), data)


@pytest.mark.parametrize("method", ["clll-svd", "successive", "mmse", "zf"])
def test_numpy_filter_writes_the_kernels_rule_and_counts_what_it_counts(method):
    _, Y, H, noise_var = oracle.link(np.random.default_rng(2), 30, 2, 2, 4, 25, 8)
    A, rms = intforce.design(H, noise_var, "svd").A, np.full((30, 2), noise_var**0.5, F)
    H[1], H[2, 0, 0], H[3], Y[4, 0, 3], Y[5], rms[6] = 0, np.nan, 1, np.inf, 0, np.inf
    inputs = [*Y.swapaxes(0, 1).reshape(2, -1), H.reshape(30, 4).astype(C), rms]
    inputs.append(A.reshape(30, 4).astype(C))
    inputs[-1][7] = 2
    filters = [intforce.if_filter(2, 2, 8, method, external_A=True, compiled=c) for c in (1, 0)]
    theirs, ours = (run(each, inputs, [C, C, C, F]) for each in filters)
    for first, second in zip(theirs, ours, strict=True):
        assert np.isfinite(second).all()
        sound = np.r_[0, 4, 5, 8:30]
        np.testing.assert_allclose(*(x.reshape(30, -1)[sound] for x in (first, second)), atol=2e-4)
    assert filters[0].spoilt_intervals() == filters[1].spoilt_intervals() >= 6


def test_numpy_blocks_keep_going_on_any_bits(capfd):
    junk = np.random.default_rng(3).integers(2**32, size=(5, 2400), dtype=np.uint32)
    y, matrices, noise = junk[:2].view(C), junk[2:4].view(C).reshape(2, -1, 4), junk[4].view(F)
    filter_ = intforce.if_filter(payload=4, covariance=True, compiled=False)
    outputs = run(filter_, [*y, matrices[0], noise.reshape(-1, 2), matrices[1]], [C, C, C, F])
    assert len(outputs[0]) == 1200 and all(np.isfinite(each).all() for each in outputs)
    estimator = intforce.channel_estimator(2, 2, 4, 4, covariance=True, compiled=False)
    assert len(run(estimator, y, [C, C, C, F, C])[0]) == 600
    rules = np.resize(np.array([0, 1, np.nan, 3], F), (300, 11))
    residues = run(intforce.mod_slicer(2, 16, 4, compiled=False), [*y, matrices[0], rules], [B, B])
    solver = intforce.mod_solver(2, 16, 4, compiled=False)
    assert len(run(solver, [*residues, matrices[0]], [B, B])[0]) == 1200
    assert "Traceback" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("name", STAGES)
def test_one_subclass_serves_streams_and_bursts_and_its_result_is_used(name):
    def built_in(self, *arguments):
        return getattr(STAGES[name], name)(self, *arguments)

    def spoilt(self, *arguments):
        result = built_in(self, *arguments)
        if name == "estimate":
            return result[0].conj(), result[1]
        if name == "choose_A":
            return result + np.eye(result.shape[1], k=1) @ result * 1000
        return result[:, ::-1]

    data, y = faded(10, 45)
    payloads, bursts = air(
        [{"code": "none"}, {"order": 16, "retrain": 8}, {"precoder": "golden"}], lengths=[90]
    )
    for method, works in (built_in, True), (spoilt, False):
        assert np.array_equal(stream_link(y, subclass(name, method)), data) == works
        assert Chain(bursts, subclass(name, method, bursts=True)).run() == payloads * works


@pytest.mark.parametrize("fault", ["raises", "shape", "none", "values"])
@pytest.mark.parametrize("name", STAGES)
def test_a_fault_in_a_method_costs_only_its_interval_and_is_logged(name, fault, capfd):
    data, y = faded(30, 50)
    argument, seen = {"choose_B": 1}.get(name, 0), []

    def spy(self, *arguments):
        seen.extend(arguments[argument])
        return getattr(STAGES[name], name)(self, *arguments)

    def faulty(self, *arguments):
        hit = np.array([np.allclose(each, seen[17]) for each in arguments[argument]])
        result = getattr(STAGES[name], name)(self, *arguments)
        arguments[0][:] = 0  # which must not reach the other intervals' second try
        if not hit.any():
            return result
        if fault == "raises":
            raise ZeroDivisionError("my own words")
        first = result[0] if name == "estimate" else result
        first[hit] = np.nan
        return {"shape": first[:, :1], "none": None, "values": result}[fault]

    assert np.array_equal(stream_link(y, subclass(name, spy)), data)
    found = stream_link(y, subclass(name, faulty))
    assert list(np.flatnonzero(np.any(found != data, axis=1))) == [17]
    log = "".join(capfd.readouterr())
    assert f"intervals lost because {name} failed: 1 so far" in log
    assert log.count("Traceback") == (fault != "values")
    assert {"raises": "my own words", "values": "values that are not"}.get(fault, "expected") in log


def test_a_method_that_fails_on_one_kind_of_burst_costs_only_those(capfd):
    two_by_two = subclass("choose_A", lambda _, H, __: np.tile(np.eye(2), (len(H), 1, 1)), bursts=1)
    payloads, y = air([{"code": "none"}, {"precoder": "golden"}, {"code": "cc-1/2"}], lengths=[50])
    assert Chain(y, two_by_two).run() == payloads[::2]
    assert "returned the shape (48, 2, 2); expected (48, 4, 4)" in "".join(capfd.readouterr())


@pytest.mark.parametrize("method", ["clll-svd", "successive"])
def test_coded_packets_arrive_when_a_filter_gives_each_interval_its_own_A(method):
    def choose_A(self, H, noise_var):
        """A good A, with another multiple of its last row added to its first in each interval."""
        A = reference.choose_A(H, noise_var, "clll")
        A[:, 0] += np.resize([0, 1, 1j, 1 + 1j, -1], len(A))[:, None] * A[:, -1]
        return A

    forms = [form for form in FORMATS if form["code"] != "none"]
    payloads, y = air(forms, lengths=(1, 200, 60))
    chain, tap = (
        Chain(y, subclass("choose_A", choose_A, method=method, bursts=True)),
        blocks.vector_sink_c(4),
    )
    chain.graph.connect((chain.filter, 2), tap)
    assert chain.run() == payloads
    assert len(np.unique(np.reshape(tap.data(), (-1, 4))[:48], axis=0)) >= 5


@pytest.mark.parametrize("precoder", ["none", "golden"])
@pytest.mark.parametrize("retrain", [0, 4, 13, 255])
@pytest.mark.parametrize("moves", [False, True])
def test_a_burst_is_cut_into_the_stretches_that_the_manual_describes(moves, retrain, precoder):
    lengths = []

    def spy(self, rows, A, order):
        lengths.extend([rows.shape[2]] * len(rows))
        return reference.slice_modulo(rows, A, order)

    payloads, y = air([{"retrain": retrain, "precoder": precoder}], lengths=[1700])
    y[1] *= np.linspace(1, 1 + 0.2 * moves, y.shape[1])
    chain, formats = Chain(y, subclass("slice", spy, bursts=True)), blocks.vector_sink_i(9)
    chain.graph.connect((chain.front, 2), formats)
    assert chain.run() == payloads
    _, symbols, intervals, *_ = formats.data()
    uses = 1 + (precoder == "golden")
    most = -(-retrain // ((4 if moves else 1) * uses)) or symbols
    stretches = np.array_split(range(symbols // uses), -(-symbols // uses // most))
    assert lengths == [len(each) for each in stretches for _ in range(48)]
    assert intervals == len(lengths)


def test_a_method_that_is_passed_by_is_reported(capfd):
    data, y = faded(5, 45)
    filter_ = subclass("choose_A", lambda *_: None, method="mmse")
    assert np.array_equal(stream_link(y, filter_, subclass("slice", lambda *_: None)), data)
    log = "".join(capfd.readouterr())
    assert "method='mmse' does not use choose_A" in log and "a slicer other than yours" in log


def test_numpy_estimator_finds_the_pilots_again_and_gets_the_pilots_that_were_sent():
    sent = []

    def estimate(self, Y, X):
        sent.append(X)
        return reference.estimate_channel(Y, X)

    data, y = faded(60, 45)
    estimator = subclass("estimate", estimate)
    assert np.array_equal(stream_link(y[:, 100:], estimator)[-30:], data[-30:])
    assert estimator.realignments() == 1 and np.allclose(sent, pilot_matrix(2, 16))


def faded_golden_bursts(count=60):
    """Near the threshold, each through echoes of its own."""
    rng, form = np.random.default_rng(0), {"code": "ldpc-1/2", "precoder": "golden", "retrain": 16}
    bursts = [modulate_burst(rng.bytes(400), k, **form) for k in range(count)]
    y = np.hstack(
        [convolve(np.pad(x, [(0, 0), (16, 0)]), rayleigh_taps(rng, 2, 2)) for x in bursts]
    )
    return (y + 0.12 * rng.standard_normal((*y.shape, 2)) @ [1, 1j]).astype(np.complex64)


def test_a_function_and_a_subclass_get_the_built_in_receiver_on_precoded_bursts():
    y = faded_golden_bursts()
    expected = Chain(y).run()
    assert Chain(y, method=lambda *link: intforce.design(*link).A).run() == expected
    same = subclass("choose_A", lambda *given: intforce.if_filter.choose_A(*given), bursts=True)
    assert len(set(Chain(y, same).run()) ^ set(expected)) <= 1  # a tie
    assert Chain(y, method="identity").run() != expected


def test_a_receiver_takes_a_function_and_names_its_invalid_A(capfd):
    def mine(H, noise_var):
        A = intforce.design(H, noise_var).A
        A[np.abs(H[:, 0, 0]) > 1.5] *= 2
        return A

    data, y = faded(200, 60)
    rx = intforce.receiver(method=mine)
    lost = np.any(receive(rx, y) != data, axis=1).sum()
    log = "".join(capfd.readouterr())
    assert rx.method() is mine and rx.spoilt_intervals() == lost > 0
    assert "mine returned values that are not Gaussian integers with an inverse" in log
    assert f"intervals lost because mine failed: {lost} " in log
