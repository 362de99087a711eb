"""Names and numbers on the command line, as people write them."""

import argparse

import pytest
from gnuradio.intforce.cli import arguments
from gnuradio.intforce.cli.main import build_parser

SPELLINGS = {
    "order": {"4": 4, "qpsk": 4, "QPSK": 4, "16qam": 16, "64QAM": 64},
    "hertz": {"2M": 2e6, "2e6": 2e6, "-2.7M": -2.7e6, "250k": 250e3, "2.048M": 2_048_000},
}
REFUSED = {
    "order": ["8", "bpsk", "16psk", "-4", "1.6", ""],
    "hertz": ["", "M", "2,4M", "2,048M", "nan", "snan", "inf", "1e999", "2MM", "2 dB"],
}


@pytest.mark.parametrize("kind", SPELLINGS)
def test_each_spelling_gives_its_value(kind):
    assert {text: getattr(arguments, kind)(text) for text in SPELLINGS[kind]} == SPELLINGS[kind]


@pytest.mark.parametrize("kind", REFUSED)
def test_anything_else_is_refused_by_name(kind):
    for text in REFUSED[kind]:
        with pytest.raises(argparse.ArgumentTypeError, match=f"'{text}' is not"):
            getattr(arguments, kind)(text)


def test_negative_values_get_past_argparse():
    for text, value in {"-2.7M": -2.7e6, "-1e6": -1e6, "-.5k": -500}.items():
        line = ["receive", "rx", "-o", "out", "--offset", text]
        assert build_parser("receive").parse_args(line).offset == value
