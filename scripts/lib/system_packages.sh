# Installs the system's packages for scripts/setup, which lists them in $debian_packages.

oldest_gnuradio=3.10.5

# The system as "ID-VERSION_ID ID_LIKE", such as "ubuntu-24.04 debian".
system_name() {
    (source "${INTFORCE_OS_RELEASE:-/etc/os-release}" && echo "${ID-}-${VERSION_ID-} ${ID_LIKE-}") \
        2>/dev/null
}
is_like_debian() { [[ $(system_name) =~ (^| )(debian|ubuntu) ]]; }
is_tested_system() { [[ $(system_name) == debian-1[23]\ * ]]; }
is_installed() { [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null) == installed* ]]; }

# Is the GNU Radio on PATH one that apt does not know, such as conda's or one built from source?
has_own_gnuradio() {
    local program
    program=$(command -v gnuradio-config-info) &&
        ! dpkg-query -S "$(realpath "$program")" >/dev/null 2>&1
}

# require_version VERSION WHOSE: stops if that GNU Radio is too old.
require_version() {
    [[ $1 =~ [0-9]+(\.[0-9]+)+ ]] || return 0
    local version=${BASH_REMATCH[0]}
    printf '%s\n' $oldest_gnuradio "$version" | sort --version-sort --check=quiet && return
    say "$2 GNU Radio $version, and gr-intforce needs $oldest_gnuradio or later."
    die "nothing was installed. Debian 12 and Ubuntu 24.04 have one that is new enough."
}

install_debian_packages() {
    local package offered missing=() as_root=()
    for package in "${debian_packages[@]}"; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if (($(id -u) != 0)); then as_root=(sudo); fi

    local can_install=true
    if [[ ${as_root[*]} ]] && ! command -v sudo >/dev/null; then can_install=false; fi
    # One unreachable third-party source makes the update fail without mattering to us.
    if $can_install; then "${as_root[@]}" apt-get update -qq >&2 || true; fi
    if ! is_installed gnuradio; then
        offered=$(LC_ALL=C apt-cache policy gnuradio | sed -n 's/^ *Candidate: //p')
        require_version "$offered" "apt offers"
        if $can_install && [[ $offered != [0-9]* ]]; then
            die "apt offers no gnuradio; check the network and apt's sources (on Ubuntu, universe)"
        fi
    fi
    $can_install || die "as root, run: apt-get install ${missing[*]}"

    say "installing with ${as_root[*]:+sudo }apt-get: ${missing[*]}"
    logged "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y --no-install-recommends "${missing[@]}"
}

name_packages() {
    say "$1, so install these yourself:"
    say "GNU Radio $oldest_gnuradio or later with its headers, the pybind11 it was built with, a C++17"
    say "compiler, CMake, Eigen 3, FFTW 3, zlib, NumPy, SciPy and filelock."
    say "conda-forge has them all: see environment.yml."
    say "The full list, by Debian's and Ubuntu's names: ${debian_packages[*]}"
}

# Where it may not install them, it names them if the set-up goes on to fail.
provide_system_packages() {
    local program
    if program=$(command -v gnuradio-config-info); then
        require_version "$("$program" --version 2>/dev/null)" "$program belongs to"
    fi
    if ! is_like_debian; then
        trap '(($? == 0)) || name_packages "this is not Debian or Ubuntu"' EXIT
    elif has_own_gnuradio; then
        trap '(($? == 0)) || name_packages "your GNU Radio did not come from apt"' EXIT
    else
        install_debian_packages
    fi
}
