"""scripts/setup's dealings with the system, against stand-ins for the package manager."""

import shutil

import pytest
from installing import REPOSITORY, run

DEBIAN_12 = 'ID=debian\nVERSION_ID="12"'
UBUNTU = 'ID=ubuntu\nID_LIKE=debian\nVERSION_ID="24.04"'


@pytest.fixture
def setup(tmp_path):
    """Runs the script up to its search for Python, which is made to fail: (output, commands)."""
    shutil.copytree(REPOSITORY / "scripts", tmp_path / "scripts")
    tools, log = tmp_path / "bin", tmp_path / "commands"
    tools.mkdir()
    for tool in ("bash", "cat", "dirname", "env", "grep", "mkdir", "realpath", "rm", "sed", "sort"):
        (tools / tool).symlink_to(shutil.which(tool))

    def run_setup(
        *options,
        missing=(),
        system=DEBIAN_12,
        user=0,
        sudo=True,
        offered="3.10.5.1-3",
        has=None,
        conda="",
    ):
        """`has` is the GNU Radio on PATH, which is apt's unless "gnuradio" is missing."""
        stand_ins = {
            "id": f"echo {user}",
            "apt-get": f'echo "apt-get $*" >> "{log}"',
            "apt-cache": f'[ "$LC_ALL" = C ] && echo "  Candidate: {offered}"',
            "dpkg-query": f'case " {" ".join(missing)} " in *" ${{4:-gnuradio}} "*) exit 1;; '
            "*) echo installed;; esac",
        }
        if has:
            stand_ins["gnuradio-config-info"] = f"echo {has}"
        if sudo:
            stand_ins["sudo"] = f'printf "sudo " >> "{log}"; "$@"'
        for name, body in stand_ins.items():
            (tools / name).write_text(f"#!/bin/sh\n{body}\n")
            (tools / name).chmod(0o755)
        (tmp_path / "os-release").write_text(system)
        log.write_text("")
        variables = {
            "PATH": f"{conda}/bin:{tools}" if conda else tools,
            "CONDA_PREFIX": conda,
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
    output, commands = setup(missing=["cmake", "python3-h5py"])
    assert "installing with apt-get: cmake python3-h5py" in output
    assert commands[-1] == "apt-get install -y --no-install-recommends cmake python3-h5py"


def test_other_users_go_through_sudo(setup):
    _, commands = setup(missing=["cmake"], user=1000)
    assert [command.split()[:2] for command in commands] == [["sudo", "apt-get"]] * 2


def test_without_sudo_the_command_for_root_is_given(setup):
    output, commands = setup(missing=["cmake"], user=1000, sudo=False)
    assert commands == []
    assert "as root, run: apt-get install cmake" in output


def test_minimal_set_up_installs_no_test_tools_or_peers(setup):
    _, commands = setup("--minimal", missing=["python3-h5py", "python3-fpylll", "libitpp-dev"])
    assert commands == []


def test_benchmark_peers_are_installed_on_request(setup):
    _, commands = setup("--minimal", "--benchmarks", missing=["python3-fpylll", "libitpp-dev"])
    assert commands[-1].endswith(" libitpp-dev python3-fpylll")


@pytest.mark.parametrize(
    ("system", "offered"),
    [
        ('ID=debian\nVERSION_ID="13"', "3.10.12.0-1"),
        ("ID=debian", "1:3.11.0.0~git-1"),
        (UBUNTU, "3.10.9.2-1.1ubuntu2"),
        ('ID=linuxmint\nID_LIKE="ubuntu debian"', "3.10.5"),
    ],
)
def test_any_debian_or_ubuntu_with_a_new_enough_gnuradio_is_set_up(setup, system, offered):
    _, commands = setup(system=system, offered=offered, missing=["gnuradio"])
    assert commands[-1] == "apt-get install -y --no-install-recommends gnuradio"


@pytest.mark.parametrize(
    ("offered", "cause"),
    [
        ("3.10.1.1-2", "GNU Radio 3.10.1.1, and gr-intforce needs 3.10.5"),
        ("4:3.8.2.0-14", "GNU Radio 3.8.2.0, and gr-intforce needs 3.10.5"),
        ("(none)", "apt offers no gnuradio"),
    ],
)
def test_nothing_is_installed_where_apt_has_no_gnuradio_that_will_do(setup, offered, cause):
    output, commands = setup(system=UBUNTU, offered=offered, missing=["cmake", "gnuradio"])
    assert commands == ["apt-get update -qq"]
    assert cause in output


def test_an_old_gnuradio_is_named_before_the_user_is_sent_to_root(setup):
    output, _ = setup(offered="3.8.2.0-14", missing=["gnuradio"], user=1000, sudo=False)
    assert "GNU Radio 3.8.2.0" in output and "as root" not in output


@pytest.mark.parametrize("system", [UBUNTU, "ID=fedora"])
def test_an_installed_gnuradio_that_is_too_old_stops_everything(setup, system):
    output, commands = setup(system=system, has="v3.9.8.0-12-gabc", missing=["cmake"])
    assert commands == []
    assert "GNU Radio 3.9.8.0, and gr-intforce needs 3.10.5" in output


def test_no_second_gnuradio_is_put_beside_the_users_own(setup):
    output, commands = setup(offered="3.10.1.1-2", has="3.10.11.0", missing=["gnuradio"])
    assert commands == []
    assert "found no Python" in output and "did not come from apt" in output


@pytest.mark.parametrize("system", ['ID=fedora\nVERSION_ID=40\nID_LIKE="rhel"', ""])
def test_other_systems_are_told_what_they_need_and_left_alone(setup, system):
    output, commands = setup(system=system, missing=["gnuradio-dev"])
    assert commands == []
    assert "GNU Radio 3.10.5 or later" in output and "gnuradio-dev" in output


def test_unknown_option_is_refused(setup):
    output, commands = setup("--everything", missing=["cmake"])
    assert commands == []
    assert "unknown option --everything" in output


def conda_environment(folder, programs, packages=()):
    for name in "bin", "conda-meta":
        (folder / name).mkdir(parents=True)
    for name, body in programs.items():
        (folder / "bin" / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / "bin" / name).chmod(0o755)
    for name in packages:
        (folder / f"conda-meta/{name}-1.0-0.json").touch()
    return folder


def test_a_conda_environment_is_told_what_it_lacks_and_gets_nothing_from_apt(setup, tmp_path):
    has = ["c-compiler", "cmake", "cxx-compiler", "fftw", "filelock", "pybind11-abi", "scipy"]
    conda = conda_environment(tmp_path / "env", {"gnuradio-config-info": "echo 3.10.12.0"}, has)
    output, commands = setup(missing=["libeigen3-dev"], conda=conda)
    assert commands == []
    assert "conda install -c conda-forge eigen libboost-devel pybind11 zlib\n" in output


def test_a_conda_environment_without_gnuradio_lends_nothing(setup, tmp_path):
    conda = conda_environment(tmp_path / "env", {"apt-get": "exit 1"})
    _, commands = setup(missing=["cmake"], conda=conda)
    assert commands[-1] == "apt-get install -y --no-install-recommends cmake"
