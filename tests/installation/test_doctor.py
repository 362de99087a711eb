"""The doctor on a copy of the installed module that is broken in one way at a time."""

import shutil
import sys
from pathlib import Path

import filelock
import numpy
import pytest
import scipy
from gnuradio import gr
from gnuradio.intforce.cli import doctor
from installing import BASE_PYTHON, GRC_BLOCKS, REPOSITORY, SITE, exports, fixes, follow_doctor, run

LAUNCH = "import sys, _intforce_launcher; sys.exit(_intforce_launcher.main())"


class Installation:
    """A venv that sees GNU Radio, with its own copy of the module under test."""

    def __init__(self, prefix):
        self.prefix, self.site = prefix, prefix / SITE
        self.package = self.site / "gnuradio/intforce"
        run(BASE_PYTHON, "-m", "venv", "--without-pip", prefix)
        sites = {
            Path(gr.__file__).parents[2],
            *(Path(m.__file__).parents[1] for m in (filelock, numpy, scipy)),
        }
        (self.site / "system.pth").write_text("\n".join(map(str, sites)))
        source = Path(sys.prefix)
        shutil.copytree(source / SITE / "gnuradio", self.site / "gnuradio")
        shutil.copytree(source / GRC_BLOCKS, prefix / GRC_BLOCKS)
        shutil.copy(source / SITE / "_intforce_launcher.py", self.site)
        for library in source.glob("lib/libgnuradio-intforce*"):
            shutil.copy(library, prefix / "lib", follow_symlinks=False)
        self.command = [prefix / "bin/python", "-c", LAUNCH]
        self.paths = {"PYTHONPATH": self.site, "GRC_BLOCKS_PATH": prefix / GRC_BLOCKS}

    def doctor(self, status=1, **variables):
        return run(*self.command, "doctor", status=status, **self.paths | variables)


@pytest.fixture
def copy(tmp_path):
    if not (Path(sys.prefix) / SITE / "_intforce_launcher.py").exists():
        pytest.skip("needs the module as scripts/setup installs it")
    return Installation(tmp_path / "a prefix")


def test_sound_installation_passes_every_check(copy):
    output = copy.doctor(status=0)
    for subject in ("GNU Radio", "import", "binding", "GRC blocks", "GRC's Python"):
        assert f"ok   {subject}: " in output


def test_a_venv_passes_and_is_told_how_to_start_grc(copy):
    output = run(*copy.command, "doctor")
    assert "FAIL" not in output
    script = "\n".join([*exports(output), '"$@"'])
    output = run("sh", "-c", script, "sh", *copy.command, "doctor")
    assert "ok   GRC's Python" in output and not exports(output)


def test_a_checkout_passes_and_is_sent_to_its_own_script():
    if Path(sys.prefix) != REPOSITORY / "build/venv":
        pytest.skip("needs the module as scripts/setup installs it")
    assert "scripts/companion" in run(Path(sys.prefix, "bin/intforce"), "doctor")


def test_pasting_the_fix_finds_a_displaced_library(copy):
    (copy.prefix / "lib/other-linux-gnu").mkdir()
    for library in copy.prefix.glob("lib/libgnuradio-intforce*"):
        library.rename(copy.prefix / "lib/other-linux-gnu" / library.name)
    (fix,) = follow_doctor(*copy.command, "doctor", **copy.paths)
    assert fix.startswith("export LD_LIBRARY_PATH=")


def test_missing_extension_is_a_fault_and_other_commands_point_to_the_doctor(copy):
    next(copy.package.glob("intforce_python*.so")).unlink()
    output = copy.doctor()
    assert "FAIL import" in output and "intforce_python" in output
    assert "build and install" in fixes(output)[0]
    output = run(*copy.command, "demo", status=2)
    assert "intforce doctor" in output and "Traceback" not in output


def test_import_that_crashes_python_is_reported(copy):
    (copy.package / "__init__.py").write_text("import os; os.abort()")
    assert "FAIL import: Python died of signal 6" in copy.doctor()


def test_block_that_gnuradio_cannot_connect_is_a_binding_fault(copy):
    with open(copy.package / "__init__.py", "a") as package:
        package.write("\ndef clll(*args): return object()\n")
    output = copy.doctor()
    assert "ok   import" in output and "FAIL binding" in output


def test_venv_that_cannot_see_gnuradio_is_told_how_to_make_one_that_can(copy):
    (copy.site / "system.pth").unlink()
    (fix,) = fixes(copy.doctor())
    assert "-m venv --system-site-packages" in fix


def test_another_copy_that_hides_this_one_is_named(copy, tmp_path):
    other = tmp_path / "other/gnuradio/intforce"
    other.mkdir(parents=True)
    (other / "__init__.py").touch()
    assert fixes(copy.doctor(PYTHONPATH=tmp_path / "other")) == [f"uninstall the one in {other}"]


def test_old_grc_files_that_hide_these_are_named(copy, tmp_path):
    old = tmp_path / "old"
    old.mkdir()
    (old / "intforce_receiver.block.yml").write_text("id: intforce_receiver")
    output = copy.doctor(GRC_BLOCKS_PATH=f"{copy.prefix / GRC_BLOCKS}:{old}")
    assert fixes(output) == [f"uninstall the one in {old}"]


def test_the_demo_runs_without_the_optional_packages(copy):
    optional = [*doctor.OPTIONAL_PACKAGES, "sigmf", "PyQt5", "zmq"]
    without = f"import sys; sys.modules.update(dict.fromkeys({optional})); {LAUNCH}"
    assert "clll-svd" in run(copy.command[0], "-c", without, "demo", __file__)


def test_missing_optional_package_gets_a_command_that_keeps_numpy(copy):
    without = f"import sys; sys.modules['matplotlib'] = None; {LAUNCH}"
    output = run(copy.command[0], "-c", without, "paper", status=2, cwd=copy.prefix)
    assert f"pip install numpy=={numpy.__version__} matplotlib" in output


def test_python_that_refuses_pip_is_sent_to_the_systems_packages(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    monkeypatch.setattr(doctor.sysconfig, "get_path", lambda name: tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "-m pip install" in doctor.install_command("tqdm")
    (tmp_path / "EXTERNALLY-MANAGED").touch()
    assert "tqdm with your system's package manager" in doctor.install_command("tqdm")
    (tmp_path / "apt-get").touch(0o755)
    wanted = "sudo apt-get install python3-h5py python3-tqdm"
    assert doctor.install_command("h5py", "tqdm") == wanted


def test_a_conda_environment_is_sent_to_conda(monkeypatch, tmp_path):
    (tmp_path / "conda-meta").mkdir()
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    assert doctor.install_command("h5py", "matplotlib").endswith("forge h5py matplotlib-base")
