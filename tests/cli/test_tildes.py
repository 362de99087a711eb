"""Paths with a tilde that the shell has left alone."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.sim import load_sweep

H = np.array([[1, 0.5j], [0.3, -1]])


@pytest.fixture(autouse=True)
def home(in_scratch_folder, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (tmp_path / "home").mkdir()
    return tmp_path / "home"


def test_a_tilde_that_names_no_user_is_part_of_the_name():
    np.save("~channel.npy", H)
    options = ["--snr=10", "--max-blocks=5", "--no-plot", "--channels=~channel.npy"]
    assert main(["sweep", "ber", *options, "--out=~result.csv"]) == 0
    assert load_sweep("~result.csv").rows[0].blocks == 5


def test_paper_makes_no_folder_called_tilde(home, capsys):
    (home / "figures").touch()
    assert main(["paper", "--effort=1e-6", "--out=~/figures"]) == 2
    assert f"{home / 'figures'} is a file" in capsys.readouterr().err
    assert not Path("~").exists()


def test_the_demo_does_not_write_over_its_channels(home, capsys):
    np.save(home / "H.npy", H)
    assert main(["demo", "--channels=~/H.npy", "-o", str(home / "H.npy")]) == 2
    assert "would overwrite the input" in capsys.readouterr().err
    np.testing.assert_array_equal(np.load(home / "H.npy"), H)
