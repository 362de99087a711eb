"""How the command reports what its subcommands do."""

import sys
import types

import pytest
from gnuradio.intforce.cli import main as cli


@pytest.fixture
def run_with(monkeypatch):
    """Runs the command line `intforce trial`, where `trial` calls the given function."""

    def run(function):
        module = types.SimpleNamespace(add_arguments=lambda parser: None, run=function)
        monkeypatch.setitem(sys.modules, "gnuradio.intforce.cli.trial", module)
        monkeypatch.setitem(cli.SUBCOMMANDS, "trial", "")
        return cli.main(["trial"])

    return run


def raiser(error):
    def run(args):
        raise error

    return run


def test_status_of_the_subcommand_is_returned(run_with):
    assert run_with(lambda args: 1) == 1


@pytest.mark.parametrize(
    ("error", "line"),
    [
        (ValueError("order=5 is\nnot square"), "order=5 is not square"),
        (FileNotFoundError(2, "No such file", "a.npy"), "a.npy: No such file"),
        (MemoryError(), "there is not enough memory for this"),
        (OSError("disk trouble"), "disk trouble"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run_with, capsys, error, line):
    assert run_with(raiser(error)) == 2
    assert capsys.readouterr().err == f"intforce: {line}\n"


def test_interrupt_is_quiet_and_status_130(run_with, capsys):
    assert run_with(raiser(KeyboardInterrupt())) == 130
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("error", [KeyError("bug"), ModuleNotFoundError("bug", name="typo")])
def test_bugs_keep_their_traceback(run_with, error):
    with pytest.raises(type(error)):
        run_with(raiser(error))


@pytest.mark.parametrize("name", cli.SUBCOMMANDS)
def test_every_subcommand_has_help(name, capsys):
    with pytest.raises(SystemExit) as stop:
        cli.main([name, "--help"])
    assert stop.value.code == 0
    assert f"usage: intforce {name}" in capsys.readouterr().out
