"""The GRC definitions, as GRC reads them, against the blocks that they make."""

import inspect
import re
import types
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import digital, gr, intforce
from gnuradio.grc.core import schema_checker

DEFINITIONS = sorted((Path(__file__).parents[2] / "grc").glob("*.block.yml"))
STREAM_BLOCKS = [
    "channel_estimator",
    "clll",
    "fading_channel",
    "if_decoder",
    "if_filter",
    "mod_slicer",
    "mod_solver",
    "receiver",
    "soft_detector",
    "transmitter",
]

# Values on both sides of each limit.
TRIALS = {
    "n_tx": [0, 1, 2, 3, 9],
    "n_rx": [0, 1, 2, 8, 9],
    "order": [2, 4, 8, 16, 64, 256, 1024],
    "pilots": [2, 3, 65296, 65297],
    "payload": [0, 240, 65537],
    "interval": [0, 1, 65536, 65537],
    "method": [*intforce.METHODS, "best"],
    "code": [*intforce.CODES, "turbo"],
    "delta": [0.5, 0.51, 1, 1.01],
    "radius": [None, 0.5, 8],
    "work_limit": [0, 1],
    "output": ["labels", "bytes", "bits"],
    "snr_db": [-201, -20, 100],
    "seed": [-1, 0],
    "precoder": ["none", "golden", "silver"],
    "covariance": [True],
    "bursts": [True],
    "k_factor": [-1, 0, 10],
    "tx_correlation": [-1.1, -1, 1, 1.1],
    "rx_correlation": [-1.1, -1, 1, 1.1],
}


def place(grc, name, **settings):
    """The block on a canvas, with these settings typed in."""
    graph = grc.make_flow_graph()
    block = graph.new_block(f"intforce_{name}")
    block.params["id"].set_value("block")
    for key, value in settings.items():
        block.params[key].set_value(str(value))
    graph.rewrite()
    return block


def build(block):
    """What the code that GRC generates makes."""
    return eval(block.templates.render("make"), {"intforce": intforce})


def grc_accepts(block):
    block.validate()
    return not [message for message in block.get_error_messages() if "Assertion" in message]


def python_accepts(block):
    try:
        build(block)
    except ValueError:
        return False
    return True


def python_defaults(name):
    maker = getattr(intforce, name)
    if name == "clll":  # pybind11 gives a signature only as text
        pairs = re.findall(r"(\w+): [^=,]+ = ([^,)]+)", maker.__init__.__doc__)
        return {key: eval(value) for key, value in pairs}
    return {key: p.default for key, p in inspect.signature(maker).parameters.items()}


def test_every_block_has_a_definition():
    exported = {name: getattr(intforce, name) for name in intforce.__all__}
    blocks = {name for name, value in exported.items() if hasattr(value, "to_basic_block")}
    blocks |= {
        name for name, value in exported.items() if gr.hier_block2 in getattr(value, "__mro__", ())
    }
    assert blocks >= set(STREAM_BLOCKS)
    assert {path.name for path in DEFINITIONS} == {f"intforce_{name}.block.yml" for name in blocks}


@pytest.mark.parametrize("path", DEFINITIONS, ids=lambda path: path.name)
def test_definition_is_complete_and_fits_the_schema(path):
    definition = yaml.safe_load(path.read_text())
    validator = schema_checker.Validator(schema_checker.BLOCK_SCHEME)
    assert validator.run(definition) and not validator.messages
    assert path.name == f"{definition['id']}.block.yml"
    assert definition["file_format"] == 1
    assert definition["category"].startswith("[Integer Forcing]")
    assert definition["documentation"] and definition["asserts"]


@pytest.mark.parametrize("name", STREAM_BLOCKS)
def test_parameters_and_defaults_are_those_of_python(grc, name):
    recorder = types.SimpleNamespace(**{name: dict})
    passed = eval(place(grc, name).templates.render("make"), {"intforce": recorder})
    assert passed == python_defaults(name)


@pytest.mark.parametrize("name", STREAM_BLOCKS)
def test_asserts_refuse_just_what_python_refuses(grc, name):
    keys = python_defaults(name).keys()
    trials = [{key: value} for key in keys & TRIALS.keys() for value in TRIALS[key]]
    if "code" in keys:
        trials += [{"code": code, "order": 64} for code in intforce.CODES]
    if name in ("transmitter", "receiver"):
        trials += [{"payload": 1}, {"payload": 2}]
    if "precoder" in keys:
        others = [{key: value} for key, value in [("n_tx", 1), ("payload", 241)] if key in keys]
        trials += [{"precoder": "golden"} | other for other in others]
    if "bursts" in keys:
        trials += [{"bursts": True, "n_tx": 1}]
    if {"covariance", "pilots"} <= keys:
        trials += [{"covariance": True, "pilots": pilots} for pilots in (3, 4)]
    if name == "fading_channel":
        trials += [{"channels": "measured.npy", "k_factor": 1}]
    for settings in trials:
        block = place(grc, name, **settings)
        assert grc_accepts(block) == python_accepts(block), settings


@pytest.mark.parametrize("name", STREAM_BLOCKS)
def test_menus_offer_just_what_python_accepts(grc, name):
    for key in python_defaults(name).keys() & {"order", "method", "code", "output", "precoder"}:
        accepted = {str(v) for v in TRIALS[key] if python_accepts(place(grc, name, **{key: v}))}
        if (name, key) == ("if_decoder", "order"):
            accepted |= {"64", "256"}  # with the other code
        assert set(place(grc, name).params[key].options) - {"function"} == accepted


@pytest.mark.parametrize("extras", [{}, {"external_A": True, "output_H": True, "output": "bytes"}])
@pytest.mark.parametrize(("n_tx", "n_rx"), [(1, 1), (2, 2), (3, 5), (8, 8)])
@pytest.mark.parametrize("name", STREAM_BLOCKS)
def test_ports_follow_the_antenna_count(grc, name, n_tx, n_rx, extras):
    check_ports(grc, name, {"n_tx": n_tx, "n_rx": n_rx} | extras)


@pytest.mark.parametrize(("external", "covariance", "bursts"), list(np.ndindex(2, 2, 2)))
@pytest.mark.parametrize("name", [*STREAM_BLOCKS, "burst_synchronizer", "burst_assembler"])
def test_new_ports_appear_only_when_asked_for(grc, name, external, covariance, bursts):
    extras = {"external_A": bool(external), "covariance": bool(covariance), "precoder": "golden"}
    extras |= {"uncoded": bool(external), "coded": bool(bursts or not external)}
    check_ports(grc, name, {"n_rx": 3, "bursts": bool(bursts), "sample_rate": 1} | extras)


@pytest.mark.parametrize(
    "name", ["channel_estimator", "if_filter", "mod_slicer", "mod_solver", "if_decoder"]
)
def test_the_canvas_shows_a_link_that_was_left_on_stream(grc, name):
    assert place(grc, name).params["bursts"].hide == "none"


@pytest.mark.parametrize(
    "name", ["channel_estimator", "if_filter", "mod_slicer", "mod_solver", "receiver"]
)
def test_numpy_can_be_chosen_and_then_shows_on_the_canvas(grc, name):
    block = place(grc, name, compiled=False)
    assert "compiled=False" in block.templates.render("make")
    assert block.params["compiled"].hide == "none" and python_accepts(block)


@pytest.mark.parametrize(("output", "dtype", "size"), [("soft", "float", 4), ("labels", "byte", 1)])
def test_the_ofdm_detectors_form_has_the_defaults_and_ports_of_python(grc, output, dtype, size):
    layout = {"fft_len": 2, "occupied_carriers": [[0]], "sync_words": [[[1, 1]]]}
    block = place(grc, "ofdm_detector", n_tx=1, n_rx=3, output=output, **layout)
    recorder = types.SimpleNamespace(ofdm_detector=dict)
    passed = eval(block.templates.render("make"), {"intforce": recorder, "digital": digital})
    given = layout | {"n_rx": 3, "output": output, "constellation": passed["constellation"]}
    assert grc_accepts(block) and passed == python_defaults("ofdm_detector") | given
    made = intforce.ofdm_detector(**passed)
    assert [port.vlen for port in block.active_sinks] == [2] * made.input_signature().max_streams()
    assert [port.dtype for port in block.active_sources] == [dtype]
    assert made.output_signature().sizeof_stream_item(0) == size
    assert not grc_accepts(place(grc, "ofdm_detector", n_tx=2, **layout))


def check_ports(grc, name, settings):
    block = place(grc, name, **{k: v for k, v in settings.items() if k in python_defaults(name)})
    made = build(block)
    sizes = {"complex": 8, "float": 4, "int": 4, "byte": 1}
    for ports, signature in [
        (block.active_sinks, made.input_signature()),
        (block.active_sources, made.output_signature()),
    ]:
        assert [
            (int(port.key), sizes[port.dtype] * port.vlen)
            for port in ports
            if port.domain == "stream"
        ] == [
            (index, signature.sizeof_stream_item(index)) for index in range(signature.max_streams())
        ]


@pytest.mark.parametrize("name", STREAM_BLOCKS)
def test_every_setter_is_a_callback(grc, name):
    changes = {"method": "hkz", "delta": 0.9, "snr_db": 7.5}
    keys = [key for key in python_defaults(name) if hasattr(getattr(intforce, name), f"set_{key}")]
    flowgraph = types.SimpleNamespace(block=build(place(grc, name)))
    callbacks = place(grc, name, **{key: changes[key] for key in keys}).get_callbacks()
    assert len(callbacks) == len(keys)
    for callback in callbacks:
        exec(callback, {"self": flowgraph})
    assert [getattr(flowgraph.block, key)() for key in keys] == [changes[key] for key in keys]


@pytest.mark.parametrize("name", ["burst_receiver", "if_filter", "receiver", "soft_detector"])
def test_a_form_takes_a_function_as_its_method(grc, name):
    rate = {"sample_rate": 0} if name == "burst_receiver" else {}
    block = place(grc, name, method="function", function="max", **rate)
    made = build(block)
    assert (
        grc_accepts(block) and (made._filter if name == "burst_receiver" else made).method() is max
    )
    assert "self.block.set_method(max)" in block.get_callbacks()
    assert not grc_accepts(place(grc, name, method="function", **rate))
