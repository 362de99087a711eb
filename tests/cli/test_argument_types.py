"""Names and numbers on the command line, as people write them."""

import argparse

import pytest
from gnuradio.intforce.cli import arguments
from gnuradio.intforce.dsp.checks import CODES, METHODS

SPELLINGS = {
    "order": {"4": 4, "qpsk": 4, "QPSK": 4, "16qam": 16, "64-QAM": 64, "QAM256": 256, "16 QAM": 16},
    "code": {"CC-1/2": "cc-1/2", "cc3/4": "cc-3/4", "cc_1_2": "cc-1/2", "Uncoded": "none"},
    "method": {"MMSE": "mmse", "CLLL_SVD": "clll-svd", "LR–MMSE": "lr-mmse"},
    "precoder": {"Golden": "golden", "None": "none"},
    "hertz": {
        **dict.fromkeys(["2M", "2e6", "2 MHz", "2MS/s", "2msps", "2,000,000", "2_000_000"], 2e6),
        **{"-2.7M": -2.7e6, "−250k": -250e3, "+.5kHz": 500, "2.048M": 2_048_000, "5.8G": 5.8e9},
    },
}
REFUSED = {
    "order": ["8", "bpsk", "16psk", "-4", "1.6", ""],
    "code": ["cc", "1/2", "cc-2/3"],
    "method": ["if", "mmse,zf"],
    "precoder": ["silver"],
    "hertz": ["", "M", "2,4M", "2,048M", "nan", "inf", "1e999", "2MM", "2 dB"],
}


@pytest.mark.parametrize("kind", SPELLINGS)
def test_each_spelling_gives_its_value(kind):
    assert {text: getattr(arguments, kind)(text) for text in SPELLINGS[kind]} == SPELLINGS[kind]


@pytest.mark.parametrize("kind", REFUSED)
def test_anything_else_is_refused_by_name(kind):
    for text in REFUSED[kind]:
        with pytest.raises(argparse.ArgumentTypeError, match=f"'{text}' is not"):
            getattr(arguments, kind)(text)


def test_no_two_names_are_spelt_alike():
    assert tuple(arguments.method(name.upper()) for name in METHODS) == METHODS
    assert tuple(arguments.code(name.upper()) for name in CODES) == CODES


def test_negative_values_get_past_argparse():
    parser = argparse.ArgumentParser()
    parser.add_argument("--offset", type=arguments.hertz, nargs="+")
    arguments.allow_negative_values(parser)
    args = parser.parse_args(["--offset", "-2.7M", "-1e6", "-.5k"])
    assert args.offset == [-2.7e6, -1e6, -500]
