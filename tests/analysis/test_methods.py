"""Functions as methods of `analyze` and `receive`, and which cause gets the credit for a gain."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce import design
from gnuradio.intforce.analysis import analyze
from gnuradio.intforce.cli.main import main
from scipy.stats import norm
from transfers import CONTENT, mixed, record, send

HARD = [[1, 0.7], [0.75, 0.58]]
MINE = """\
import numpy as np
from gnuradio.intforce import design

def Mine(H, noise_var):
    return design(H, noise_var, "clll-svd").A

def plain(H, noise_var):
    return np.tile(np.eye(2), (len(H), 1, 1))

def even(H, noise_var):
    return 2 * plain(H, noise_var)

def broken(H, noise_var):
    return {}["A"]
"""


def called(name):
    def function(H, noise_var):
        return design(H, noise_var, "clll-svd").A

    function.__name__ = name
    return function


@pytest.fixture
def hard():
    Path("My.py").write_text(MINE)
    return record(mixed(send(CONTENT, "--order=16"), 38, HARD))


def test_a_function_with_the_built_in_A_has_its_results_under_any_name(hard):
    name = r"=_格子$\bad$"
    result = analyze(hard, "out", sent="tx", methods=["clll-svd", called(name)], plot=False)
    bursts = np.load("out/bursts.npy")
    assert bursts[name].tobytes() == bursts["clll-svd"].tobytes() and bursts[name]["intact"].all()
    assert f"{name} decides combinations" in result.table()
    with open("out/summary.csv", encoding="utf-8") as file:
        assert [row["method"] for row in csv.DictReader(file)] == ["clll-svd", f"%3D{name[1:]}"]


def test_a_functions_name_stays_text_in_the_figures(hard):
    drawn = analyze(hard, methods=called(r"_my$\bad$")).figures()
    drawn["overview"].savefig("overview.svg")
    assert "_my" in drawn["gain"].axes[0].get_legend().get_texts()[0].get_text()


@pytest.mark.parametrize("names", [["ml"], ["H"], ["mine", "mine"]])
def test_a_name_that_means_something_else_is_refused(hard, names):
    with pytest.raises(ValueError, match=f"{names[0]} is the name of"):
        analyze(hard, methods=map(called, names))


def test_analyze_takes_functions_from_a_file_and_counts_an_invalid_A(hard, capsys):
    assert main(f"analyze {hard} -o out --no-plot --methods My.py:Mine,My.py:even".split()) == 0
    printed, bursts = capsys.readouterr(), np.load("out/bursts.npy")
    assert printed.err.count("288 of the 288 A from even are not") == 1
    assert bursts["Mine"]["intact"].all() and not bursts["even"]["intact"].any()
    assert "even has no other valid A" in printed.out


def test_receive_takes_a_function_and_does_not_blame_the_link_for_it(hard, capsys):
    assert main(f"receive {hard} -o copy --method My.py:Mine".split()) == 0
    assert Path("copy").read_bytes() == CONTENT
    for name, last_line in ("even", "288 of the 288 A from even"), ("plain", "too hard for plain"):
        capsys.readouterr()
        assert main(f"receive {hard} -o {name} --method My.py:{name}".split()) == 1
        messages = capsys.readouterr().err
        assert last_line in messages and "gain" not in messages


@pytest.mark.parametrize("command", ["analyze --methods", "receive --method"])
def test_an_exception_is_reported_with_its_file_and_line(hard, capsys, command):
    assert main([*command.split(), "My.py:broken", hard, "-o", "out"]) == 2
    assert re.search(r"broken failed in .*My\.py, line 14: KeyError", capsys.readouterr().err)


def credits_in(result):
    found = re.findall(
        r"Credit to (.*): \S+ delivers (\d+).* loses (\d+)", "\n".join(result.findings())
    )
    return {cause: int(won) - int(lost) for cause, won, lost in found}


def test_at_4_qam_with_a_code_the_gain_is_the_decoders():
    """The decoder's 16 classes are then the 16 vectors, whatever A is."""
    name = record(mixed(np.tile(send(CONTENT, "--code=ldpc-1/2"), 5), 3, [[1, 0.6], [0.6, 1]]))
    result = analyze(name)
    credit = credits_in(result)
    assert credit["the decoder"] > 10 and abs(credit["A"]) < credit["the decoder"] / 3
    assert "weaker than a conventional soft-MMSE link" in " ".join(result.findings())
    bars, _, by_snr = analyze(name, sent="tx").figures()["overview"].axes[:3]
    assert by_snr.get_ylabel() == "Share of packets lost"
    labels = [text.get_text() for text in bars.texts]
    assert labels[0] == "MMSE, I and Q decoded apart"
    assert labels[1].endswith(f"{credit['the decoder']} fewer than mmse, due to the decoder")
    assert list(credits_in(analyze(name, methods="mmse,clll"))) == ["the decoder and A together"]


def test_without_a_code_the_gain_on_a_hard_channel_is_that_of_A(hard):
    result = analyze(hard)
    assert credits_in(result) == {"the decoder": 0, "A": 6} and "soft-MMSE" not in result.table()


def test_slicing_modulo_2_costs_errors_when_H_is_the_identity():
    """Modulo 2, a point is also wrong if the filter's output lies beyond twice its size."""
    y = mixed(send(np.random.default_rng(0).bytes(10_000)), 6, np.eye(2))
    scores = analyze(record(y), sent="tx", methods="mmse,identity").scores
    snr = norm.isf(scores["mmse"].ber.value) ** 2
    more = norm.sf(np.sqrt(snr) * (1 + 2 / snr)) / norm.sf(np.sqrt(snr))
    ratio = scores["identity"].bit_errors / scores["mmse"].bit_errors
    assert ratio - 1 == pytest.approx(more, rel=0.5)
