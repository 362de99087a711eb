"""The guards of scripts/test-systems and scripts/package. No root is made, and nothing is built."""

import os
import shutil

from installing import REPOSITORY, run


def in_roots(folder, commands, status):
    script = f'set -euo pipefail; source "$0"; use_release bookworm; {commands}'
    library = REPOSITORY / "scripts/lib/roots.sh"
    return run("bash", "-c", script, library, status=status, INTFORCE_ROOTS=folder)


def test_a_folder_of_the_users_own_is_left_alone(tmp_path):
    (tmp_path / "bookworm/build").mkdir(parents=True)
    assert "did not make" in in_roots(tmp_path, 'remove "$home/build"', status=1)
    assert os.listdir(tmp_path / "bookworm") == ["build"]


def test_its_own_folder_is_used_again(tmp_path):
    in_roots(tmp_path, 'mkdir "$home/build"', status=0)
    in_roots(tmp_path, 'remove "$home/build"', status=0)
    assert not (tmp_path / "bookworm/build").exists()


def test_a_root_that_cannot_be_removed_does_not_pass_for_a_fresh_one(tmp_path):
    stand_ins = "rm() { false; }; copy_network_settings() { :; }"
    commands = f'{stand_ins}; mkdir "$home"/{{base,build}}; fresh_root "$home/build"'
    assert "could not remove" in in_roots(tmp_path, commands, status=1)


def test_the_package_is_set_up_for_apts_gnuradio_whatever_is_on_the_path(tmp_path):
    shutil.copytree(REPOSITORY / "scripts", tmp_path / "scripts")
    (tmp_path / "scripts/setup").write_text('#!/bin/sh\necho "searching $PATH"; exit 3\n')
    output = run(tmp_path / "scripts/package", status=3, PATH=f"/opt/conda/bin:{os.defpath}")
    assert "searching /usr/bin" in output
    assert "conda" not in output
