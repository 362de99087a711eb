# Keeps a conda environment and the system apart, for scripts/setup.

conda_has_gnuradio() { [[ ${CONDA_PREFIX-} && -x $CONDA_PREFIX/bin/gnuradio-config-info ]]; }

# The environment is the user's, so this only names those of $conda_packages that it lacks.
use_conda() {
    local package missing=()
    require_version "$("$CONDA_PREFIX/bin/gnuradio-config-info" --version)" "$CONDA_PREFIX has"
    for package in "${conda_packages[@]}"; do
        compgen -G "$CONDA_PREFIX/conda-meta/$package-[0-9]*.json" >/dev/null || missing+=("$package")
    done
    ((${#missing[@]} == 0)) || die "first run: conda install -c conda-forge ${missing[*]}"
    export PATH=$CONDA_PREFIX/bin:$PATH PYTHON=$CONDA_PREFIX/bin/python
    # Activation sets these, unless the compilers were installed after it.
    [[ $(command -v "${CC-}") == "$CONDA_PREFIX"/* ]] || export CC=$CONDA_PREFIX/bin/cc
    [[ $(command -v "${CXX-}") == "$CONDA_PREFIX"/* ]] || export CXX=$CONDA_PREFIX/bin/c++
}

# An environment without GNU Radio, such as base, must not lend its compiler or its libraries.
leave_conda() {
    [[ ${CONDA_PREFIX-} ]] || return 0
    local name folder folders kept=()
    for name in CC CXX CFLAGS CXXFLAGS CPPFLAGS LDFLAGS CMAKE_PREFIX_PATH; do
        if [[ "${!name-} $(command -v "${!name-}")" == *"$CONDA_PREFIX"* ]]; then unset "$name"; fi
    done
    IFS=: read -ra folders <<<"$PATH"
    for folder in "${folders[@]}"; do
        [[ $folder == "$CONDA_PREFIX"/* ]] || kept+=("$folder")
    done
    PATH=$(IFS=: && echo "${kept[*]}")
}
