"""The settings in the radio examples' generated code. docs/radios.md gives the reasons.

The code is only parsed here. Building a UHD, Soapy or IIO block searches the network for devices.
"""

import ast
import re

import pytest

FAMILIES, ROLES = ("uhd", "soapy", "fmcomms2"), ("transmitter", "player", "receiver")
NAMES = [f"{family}_{role}" for family in FAMILIES for role in ROLES]
GAINS = {"transmitter": "gain", "player": "gain", "receiver": "rx_gain"}


class Generated:
    def __init__(self, path):
        tree = ast.parse(path.read_text())
        self.calls = [ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Call)]
        self.values = {}
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef) and node.name == "__init__":
                pairs = zip(node.args.args[1:], node.args.defaults, strict=True)
                self.values |= {name.arg: ast.unparse(value) for name, value in pairs}
            elif isinstance(node, ast.Assign):
                name, value = ast.unparse(node.targets[-1]), ast.unparse(node.value)
                if value != "None":  # Soapy's template starts with that
                    self.values.setdefault(name, value)

    def sets(self, *settings):
        """Whether the radio gets each setting, with {} standing for both channels in turn."""
        wanted = {f"self.radio.{setting.format(i)}" for setting in settings for i in (0, 1)}
        assert wanted <= set(self.calls)
        return True


@pytest.fixture(scope="module")
def code(generate, tmp_path_factory):
    folder = tmp_path_factory.mktemp("never_run")
    return {name: Generated(generate(name, folder)) for name in [*NAMES, "uhd_ip"]}


@pytest.mark.parametrize("name", NAMES)
def test_one_radio_block_carries_both_antennas_at_low_gain(code, name):
    graph = code[name]
    radios = ("uhd.usrp", "soapy.", "iio.fmcomms2")
    assert sum(value.startswith(radios) for value in graph.values.values()) == 1
    for port in (0, 1):
        if name.endswith("receiver"):
            link = f"(self.radio, {port}), (self.synchronizer, {port})"
        else:
            source = "antennas" if name.endswith("player") else "transmitter"
            source = "filler" if name == "soapy_transmitter" else source
            link = f"(self.{source}, {port}), (self.radio, {port})"
        assert f"self.connect({link})" in graph.calls
    if name.endswith("transmitter"):
        assert "retrain=retrain" in graph.values["self.transmitter"]
        assert graph.values["retrain"] == "16"
        assert "mcs=mcs" in graph.values["self.transmitter"] and graph.values["mcs"] == "1"
    if name.endswith("receiver"):
        assert graph.values["rx_gain"] == "gain"
        assert "partial_file(record)" in graph.values["self.recorder"]
        assert {"Capture(self.record)", "self.capture.finish(self.recorder)"} <= set(graph.calls)
        assert "self.connect((self.strongest, 1), (self.spectrum, 1))" in graph.calls
    else:
        padded = graph.values["self.silence" if name.endswith("player") else "self.transmitter"]
        assert "round(padding * samp_rate)" in padded and float(graph.values["padding"]) == 100e-6
    if name.endswith("player"):
        assert graph.values["data_file"] == "playable_file(recording)"
        assert "data_file" in graph.values["self.samples"]
    if "attenuation" in graph.values:
        assert float(graph.values["attenuation"]) >= 60
    else:
        assert float(graph.values["gain"]) <= (20 if name.endswith("receiver") else 0)
    assert (float(graph.values["freq"]), float(graph.values["samp_rate"])) == (2.45e9, 2e6)


@pytest.mark.parametrize("role", ROLES)
def test_uhd(code, role):
    graph = code[f"uhd_{role}"]
    port = "RX2" if role == "receiver" else "TX/RX"
    assert "channels=list(range(0, 2))" in graph.values["self.radio"]
    assert graph.sets("set_center_freq(freq, {})", f"set_gain({GAINS[role]}, {{}})")
    assert graph.sets(f"set_antenna('{port}', {{}})")
    assert graph.values["self.radio"].endswith("'packet_len')") == (role == "transmitter")
    if role == "transmitter":
        assert "snippets_main_after_init(tb)" in graph.calls
        assert "self.radio.get_time_now()" in graph.values["clock"]
        assert (
            "self.transmitter.set_clock(clock, self.radio.get_samp_rate(), self.lead)"
            in graph.calls
        )


@pytest.mark.parametrize("role", [*ROLES, "ip"])
def test_nothing_sets_a_usrps_clock_or_fixes_its_start(code, role):
    assert not [call for call in code[f"uhd_{role}"].calls if re.search("set_(start_)?time", call)]


@pytest.mark.parametrize("role", ROLES)
def test_soapy(code, role):
    graph = code[f"soapy_{role}"]
    assert "(dev, 'fc32', 2, device," in graph.values["self.radio"]
    assert graph.sets("set_frequency({}, freq)", "set_antenna({}, rf_port)")
    assert graph.sets(f"set_gain({{}}, {GAINS[role]})")
    assert graph.sets("set_bandwidth({}, max(samp_rate, 5000000.0))")
    assert not [call for call in graph.calls if "set_length_tag_name" in call]
    if role == "receiver":
        assert graph.sets("set_gain_mode({}, False)", "set_dc_offset_mode({}, driver == 'lime')")
    else:
        assert graph.values["stream_args"] == "queue_length"
        for driver, arguments in ("lime", "bufferLength=500000"), ("bladerf", ""):
            settings = {"driver": driver, "samp_rate": 2e6}
            assert eval(graph.values["queue_length"], settings) == arguments


@pytest.mark.parametrize("role", ROLES)
def test_fmcomms2(code, role):
    graph = code[f"fmcomms2_{role}"]
    assert "(uri, [True, True, True, True]," in graph.values["self.radio"]
    assert graph.sets("set_len_tag_key('')", "set_samplerate(int(samp_rate))")
    if role == "receiver":
        assert graph.sets("set_gain_mode({}, 'manual')", "set_gain({}, rx_gain)")
        assert "iio.attr_updater('rf_bandwidth', str(int(1.5 * samp_rate)), 250)" in graph.calls
        assert "iio.attr_sink(uri, 'ad9361-phy', 'voltage0', 0, False)" in graph.calls
        assert (
            "self.msg_connect((self.bandwidth, 'out'), (self.transceiver, 'attr'))" in graph.calls
        )
    else:
        assert graph.sets("set_bandwidth(int(1.5 * samp_rate))")
        assert graph.values["self.radio"].endswith("buffer_size, False)")  # not cyclic
        assert graph.sets("set_attenuation({}, attenuation)")
    if role == "transmitter":
        assert "pad_to=buffer_size" in graph.values["self.transmitter"]
