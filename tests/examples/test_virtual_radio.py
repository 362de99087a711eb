"""The virtual radio has the habits that it claims, so that the examples' tests can fail."""

import numpy as np
import pytest
from virtual_radio import RATE

pytestmark = pytest.mark.radio

SOAPY = """
import sys
from gnuradio import blocks, gr, soapy

graph, sending = gr.top_block(), sys.argv[1] == "send"
make = soapy.sink if sending else soapy.source
radio = make("driver=virtual", "fc32", 2, sys.argv[2], "", ["", ""], ["", ""])
radio.set_sample_rate(0, float(sys.argv[3]))
for port in (0, 1):
    if sending:
        graph.connect(blocks.vector_source_c([0.5] * 7000), (radio, port))
    else:
        graph.connect((radio, port), blocks.head(8, 30000), blocks.null_sink(8))
graph.run()
"""

# Four bursts of 3,000 samples: in time, on top of that one, right after it, and in the past.
TIMED_BURSTS = """
import sys
import pmt
from gnuradio import blocks, gr, uhd

graph, rate = gr.top_block(), float(sys.argv[2])
streams = uhd.stream_args("fc32", channels=[0, 1])
radio = uhd.usrp_sink("type=soapy,driver=virtual," + sys.argv[1], streams, "length")
radio.set_samp_rate(rate)
radio.set_time_now(uhd.time_spec(100))
tags = []
for index, (whole, fraction) in enumerate([(102, 0), (102, 0), (102, 3000 / rate), (99, 0)]):
    time = pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))
    for key, value in [("tx_time", time), ("length", pmt.from_long(3000))]:
        tags.append(gr.python_to_tag((3000 * index, pmt.intern(key), value, pmt.PMT_F)))
samples = [value for value in (1, 2, 3, 4) for _ in range(3000)]
for port in (0, 1):
    graph.connect(blocks.vector_source_c(samples, False, 1, tags), (radio, port))
graph.run()
"""


def finished(bench, *arguments):
    program = bench.start("-c", *arguments, RATE)
    assert program.wait() == 0, program.console()
    return program.console()


@pytest.mark.parametrize(("like", "sent"), [("bladerf", 3 * 2048), ("lime", 2 * 2720)])
def test_only_whole_buffers_leave_and_timeouts_lose_nothing(bench, like, sent):
    console = finished(bench, SOAPY, "send", bench.device(like, timeout_every=2))
    assert "TIMEOUT" in console
    assert np.diff(bench.on_the_air()["index"]).tolist() == [1] * (sent - 1)


@pytest.mark.parametrize("like", ["usrp", "lime", "bladerf"])
def test_only_a_usrp_reports_overflows(bench, like):
    console = finished(bench, SOAPY, "receive", bench.device(like, overflow_every=5000))
    assert ("sO" in console) == (like == "usrp")


def test_a_bladerf_tells_when_a_correction_of_zero_overrides_its_calibration(bench):
    program = SOAPY.replace("graph.run()", "radio.set_dc_offset(0, 0), radio.set_iq_balance(1, 0)")
    console = finished(bench, program, "send", bench.device("bladerf"))
    assert console.count("calibration overridden") == 2


def test_late_bursts_are_dropped_and_the_others_lose_their_first_50_us(bench):
    console = finished(bench, TIMED_BURSTS, bench.device("usrp"))
    air = bench.on_the_air()
    assert air["samples"][:, 1].tolist() == [0] * 5 + [1] * 2995 + [0] * 5 + [3] * 2995
    assert np.ptp(air["index"]) == 5999 and console.rstrip().endswith("LL")
