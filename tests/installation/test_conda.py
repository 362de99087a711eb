"""Both ways to install into a conda environment. scripts/test-conda makes one for this."""

import os
import re
from pathlib import Path

import pytest
from installing import check_usable, run

PREFIX = Path(os.environ.get("CONDA_PREFIX", "/"))

pytestmark = [
    pytest.mark.installation,
    pytest.mark.timeout(1800),
    pytest.mark.skipif(
        not (PREFIX.parent / "checkout/scripts/test-conda").exists(),
        reason="installs into a conda environment; run scripts/test-conda",
    ),
]


def test_cmake_and_then_pip_install_from_the_environment_alone(source, tmp_path, compiler_cache):
    build = source / "build/cmake"
    run("cmake", "-S", source, "-B", build, "-GNinja", "-DINTFORCE_WERROR=ON", **compiler_cache)
    try:
        run("ninja", "install", cwd=build, **compiler_cache)
        assert check_usable(PREFIX, tmp_path) == []
        assert not re.findall(
            r"[ =]/usr/\S*(?:include|lib)\S*", (build / "build.ninja").read_text()
        )
    finally:
        run("ninja", "uninstall", cwd=build)

    build.rename(source / "build/first")
    (tmp_path / "pip").mkdir()
    try:
        run(PREFIX / "bin/pip", "install", source, **compiler_cache)
        assert check_usable(PREFIX, tmp_path / "pip") == []
    finally:
        run(PREFIX / "bin/pip", "uninstall", "-y", "gr-intforce")
