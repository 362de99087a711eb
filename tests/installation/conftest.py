"""A copy of the sources, whose builds find the compiled objects of the checkout's own."""

import shutil

import pytest
from installing import REPOSITORY


@pytest.fixture
def source(tmp_path):
    unwanted = shutil.ignore_patterns(".*", "build", "dist", "__pycache__")
    return shutil.copytree(REPOSITORY, tmp_path / "source", ignore=unwanted)


@pytest.fixture(scope="module")
def compiler_cache(tmp_path_factory):
    """Settings under which a build in build/cmake, with Ninja, compiles as scripts/setup does."""
    if not shutil.which("ccache"):
        return {}
    return {
        "CMAKE_CXX_COMPILER_LAUNCHER": "ccache",
        "CCACHE_BASEDIR": tmp_path_factory.getbasetemp(),
        "TMPDIR": tmp_path_factory.mktemp("pip"),
        "SKBUILD_BUILD_DIR": "build/cmake",
        "CMAKE_ARGS": "-DINTFORCE_WERROR=ON",
    }
