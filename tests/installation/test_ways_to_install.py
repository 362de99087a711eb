"""Each documented way to install, from a copy of the sources, used from outside the checkout."""

import os
import platform
import shutil
import sysconfig
import zipfile

import numpy
import pytest
from installing import BASE_PYTHON, SITE, check_usable, fixes, run

pytestmark = [pytest.mark.installation, pytest.mark.timeout(1800)]

JOBS = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", str(os.cpu_count()))

CONSUMER = """
cmake_minimum_required(VERSION 3.18)
project(consumer CXX C)
find_package(gnuradio-intforce REQUIRED)
add_executable(consumer main.cc)
target_link_libraries(consumer gnuradio::gnuradio-intforce)
"""

CONSUMER_PROGRAM = """
#include <gnuradio/intforce/clll.h>
#include <iostream>
int main() { std::cout << gr::intforce::clll::make(2, 2)->name() << std::endl; }
"""

FOREIGN_EXTENSION = """
#include <gnuradio/sync_block.h>
#include <pybind11/pybind11.h>
struct block : gr::sync_block {};
PYBIND11_MODULE(intforce_python, m) {
    pybind11::module_::import("gnuradio.gr");
    pybind11::class_<block, gr::sync_block, std::shared_ptr<block>>(m, "block");
}
"""


def make_venv(folder):
    run(BASE_PYTHON, "-m", "venv", "--system-site-packages", folder)
    return [folder / "bin/python", "-m", "pip"]


def check_numpy_is_unmoved(venv):
    where = run(venv / "bin/python", "-c", "import numpy; print(numpy.__file__)")
    assert where.strip() == numpy.__file__


def test_cmake_install_serves_python_grc_and_cxx_and_uninstalls_cleanly(
    source, tmp_path, compiler_cache
):
    prefix, build = tmp_path / "a prefix", source / "build/cmake"
    options = ["-GNinja", "-DINTFORCE_WERROR=ON", f"-DCMAKE_INSTALL_PREFIX={prefix}"]
    run("cmake", "-S", source, "-B", build, *options, **compiler_cache)
    run("ninja", f"-j{JOBS}", "install", cwd=build, **compiler_cache)
    build.rename(source / "out of reach")
    check_usable(prefix, tmp_path)

    consumer = tmp_path / "consumer"
    consumer.mkdir()
    (consumer / "CMakeLists.txt").write_text(CONSUMER)
    (consumer / "main.cc").write_text(CONSUMER_PROGRAM)
    run("cmake", ".", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=consumer)
    run("cmake", "--build", consumer)
    assert run(consumer / "consumer") == "clll\n"

    (source / "out of reach").rename(build)
    run("ninja", "uninstall", cwd=build)
    assert [
        path for path in prefix.rglob("*") if not path.is_dir() or "intforce" in path.name
    ] == []


def test_wheel_built_beside_pypi_pybind11_works_elsewhere(source, tmp_path, compiler_cache):
    builder, user = tmp_path / "builder", tmp_path / "user"
    pip = make_venv(builder)
    run(*pip, "install", "scikit-build-core", "pybind11[global]")
    path = f"{builder / 'bin'}:{os.environ['PATH']}"
    options = ["--no-deps", "--no-build-isolation", "-w", tmp_path]
    run(*pip, "wheel", *options, source, PATH=path, **compiler_cache)
    shutil.rmtree(source)
    (wheel,) = tmp_path.glob("*.whl")
    assert not [name for name in zipfile.ZipFile(wheel).namelist() if name.endswith((".cc", ".h"))]

    pip = make_venv(user)
    run(*pip, "install", wheel)
    check_usable(user, tmp_path)
    check_numpy_is_unmoved(user)

    # What would have happened with PyPI's pybind11 does happen, and the doctor explains it.
    (extension,) = (user / SITE).glob("gnuradio/intforce/intforce_python*.so")
    (tmp_path / "foreign.cc").write_text(FOREIGN_EXTENSION)
    flags = run("pkg-config", "--cflags", "--libs", "gnuradio-runtime", "spdlog").split()
    flags += [f"-I{builder / SITE / 'pybind11/include'}", f"-I{sysconfig.get_path('include')}"]
    run("c++", "-std=c++17", "-shared", "-fPIC", tmp_path / "foreign.cc", *flags, "-o", extension)
    output = run(user / "bin/intforce", "doctor", status=1)
    assert "unknown base type" in output and "not PyPI's" in fixes(output)[0]

    run(*pip, "uninstall", "-y", "gr-intforce")
    assert not [path for path in user.rglob("*intforce*") if path.is_file()]


def test_pip_installs_from_a_git_url(source, tmp_path, compiler_cache):
    run("git", "init", source)
    run("git", "add", ".", cwd=source)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-m", "test", cwd=source)
    venv = tmp_path / "venv"
    run(*make_venv(venv), "install", f"git+{source.as_uri()}", **compiler_cache)
    check_usable(venv, tmp_path)
    check_numpy_is_unmoved(venv)

    # The mistake that pip makes for others: NumPy 2 under a GNU Radio built for NumPy 1.
    if numpy.__version__.startswith("1."):
        run(venv / "bin/pip", "install", "numpy>=2")
        (fix,) = fixes(run(venv / "bin/intforce", "doctor", status=1))
        run("sh", "-c", f"yes | {fix}")
        check_numpy_is_unmoved(venv)


def test_second_setup_builds_nothing_and_drops_deleted_files(source, compiler_cache):
    doomed = [source / "python/intforce/doomed/module.py", source / "grc/doomed.block.yml"]
    for path in doomed:
        path.parent.mkdir(exist_ok=True)
        path.touch()
    run(source / "scripts/setup", "--minimal", **compiler_cache)
    run(source / "build/venv/bin/python", "-c", "import gnuradio.intforce.doomed.module")
    built = {path: path.stat().st_mtime_ns for path in source.glob("build/**/*.o")}

    shutil.rmtree(doomed[0].parent)
    doomed[1].unlink()
    output = run(source / "scripts/demo", "LICENSE", cwd=source, **compiler_cache)
    assert "clll-svd" in output and "setup:" not in output
    assert list(source.glob("build/venv/**/doomed*")) == []
    assert built and built == {path: path.stat().st_mtime_ns for path in built}


@pytest.mark.skipif(platform.machine() == "aarch64", reason="the ordinary build shows this")
def test_kernels_cross_compile_for_arm_without_gnuradio(source, compiler_cache):
    build = source / "build"
    options = ["-DCMAKE_SYSTEM_NAME=Linux", "-DCMAKE_SYSTEM_PROCESSOR=aarch64"]
    options += ["-DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++"]
    options += ["-DINTFORCE_CORE_ONLY=ON", "-DINTFORCE_WERROR=ON"]
    options += ["-DCMAKE_BUILD_TYPE=None"]  # which is quick, and shows that nothing needs inlining
    run("cmake", "-S", source, "-B", build, *options, **compiler_cache)
    run("cmake", "--build", build, "--parallel", JOBS, **compiler_cache)
    assert "AArch64" in run("readelf", "-h", build / "lib/core/libintforce-kernels.so")
