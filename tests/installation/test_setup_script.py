"""scripts/setup's dealings with the system, against stand-ins for the package manager."""

import shutil

import pytest
from installing import REPOSITORY, run

DEBIAN_12 = 'ID=debian\nVERSION_ID="12"'


@pytest.fixture
def setup(tmp_path):
    """Runs the script up to its search for Python, which is made to fail: (output, commands)."""
    shutil.copytree(REPOSITORY / "scripts", tmp_path / "scripts")
    tools, log = tmp_path / "bin", tmp_path / "commands"
    tools.mkdir()
    for tool in ("bash", "cat", "dirname", "env", "mkdir"):
        (tools / tool).symlink_to(shutil.which(tool))

    def run_setup(*options, missing=(), system=DEBIAN_12, user=0, sudo=True):
        stand_ins = {
            "id": f"echo {user}",
            "apt-get": f'echo "apt-get $*" >> "{log}"',
            "dpkg-query": f'case " {" ".join(missing)} " in *" $4 "*) echo not-installed;; '
            "*) echo installed;; esac",
        }
        if sudo:
            stand_ins["sudo"] = f'printf "sudo " >> "{log}"; "$@"'
        for name, body in stand_ins.items():
            (tools / name).write_text(f"#!/bin/sh\n{body}\n")
            (tools / name).chmod(0o755)
        (tmp_path / "os-release").write_text(system)
        log.write_text("")
        variables = {
            "PATH": tools,
            "PYTHON": "none",
            "INTFORCE_OS_RELEASE": tmp_path / "os-release",
        }
        output = run(tmp_path / "scripts/setup", *options, status=1, **variables)
        return output, log.read_text().splitlines()

    return run_setup


def test_nothing_is_installed_when_nothing_is_missing(setup):
    output, commands = setup(user=1000)
    assert commands == []
    assert "found no Python that imports GNU Radio" in output


def test_root_installs_just_what_is_missing_and_says_so(setup):
    output, commands = setup(missing=["cmake", "clang-format"])
    assert "installing with apt-get: cmake clang-format" in output
    assert commands[-1] == "apt-get install -y --no-install-recommends cmake clang-format"


def test_other_users_go_through_sudo(setup):
    _, commands = setup(missing=["cmake"], user=1000)
    assert [command.split()[:2] for command in commands] == [["sudo", "apt-get"]] * 2


def test_without_sudo_the_command_for_root_is_given(setup):
    output, commands = setup(missing=["cmake"], user=1000, sudo=False)
    assert commands == []
    assert "as root, run: apt-get install cmake" in output


def test_minimal_set_up_installs_no_test_tools_or_peers(setup):
    _, commands = setup("--minimal", missing=["clang-format", "python3-fpylll", "libitpp-dev"])
    assert commands == []


def test_benchmark_peers_are_installed_on_request(setup):
    _, commands = setup("--minimal", "--benchmarks", missing=["python3-fpylll", "libitpp-dev"])
    assert commands[-1].endswith(" libitpp-dev python3-fpylll")


@pytest.mark.parametrize("system", ["ID=fedora\nVERSION_ID=40", "ID=debian", ""])
def test_other_systems_are_told_what_they_need_and_left_alone(setup, system):
    output, commands = setup(system=system, missing=["gnuradio-dev"])
    assert commands == []
    assert "GNU Radio 3.10.5 or later" in output and "gnuradio-dev" in output


def test_unknown_option_is_refused(setup):
    output, commands = setup("--everything", missing=["cmake"])
    assert commands == []
    assert "unknown option --everything" in output
