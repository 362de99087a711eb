# Makes and enters Debian roots, for scripts/test-systems.

roots=$(realpath -m "${INTFORCE_ROOTS:-/var/cache/gr-intforce}")

say() { echo "test-systems: $*" >&2; }
die() { say "$@" && exit 1; }
remove() { rm -rf --one-file-system "$1" || die "could not remove $1"; }

# Runs a command, and shows its output only if it fails.
quietly() {
    "$@" >"$home/last.log" 2>&1 || { cat "$home/last.log" >&2 && die "failed: $*"; }
}

check_host() {
    (($(id -u) == 0)) || die "making and entering a root needs root; run this with sudo"
    type debootstrap git ip rsync >/dev/null 2>&1 ||
        die "first run: apt-get install debootstrap debian-archive-keyring git iproute2 rsync"
}

# Sets $home, the folder of one release, and waits until no other run is using it.
use_release() {
    codename=$1 home=$roots/$1
    # Folders in it get removed, and people name their own roots after the release too.
    [[ -f $home/lock || ! $(ls -A "$home" 2>/dev/null) ]] ||
        die "$home holds files that this script did not make; set INTFORCE_ROOTS to another folder"
    mkdir -p "$home"
    exec 9>"$home/lock"
    mkdir -p "$home"/{apt/archives/partial,cache}
    flock -n 9 || { say "waiting for another run in $home" && flock 9; }
}

# The host's own Debian mirror. Without one, debootstrap takes its default.
host_mirror() {
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null | sed -n 1p
}

# How the host reaches its package index, as a pip.conf.
host_pip_settings() {
    echo '[global]'
    { python3 -m pip config list 2>/dev/null || true; } | sort -r |
        sed -nE "s/^[^.]*\.(index-url|proxy|trusted-host|cert|(default-)?timeout)='(.*)'$/\1 = \3/p" |
        tac | awk '!seen[$1]++'
}

copy_network_settings() {
    local root=$1 certificates
    cp -L --remove-destination /etc/resolv.conf /etc/hosts "$root/etc"
    { apt-config dump 2>/dev/null || true; } | sed -nE '/^Acquire::(https?::|Check-)/p' \
        >"$root/etc/apt/apt.conf.d/host"
    (umask 077 && host_pip_settings >"$root/etc/pip.conf")
    certificates=$(sed -n 's/^cert = //p' "$root/etc/pip.conf")
    if [[ -f $certificates ]]; then
        cp -L "$certificates" "$root/etc/host-certificates.crt"
        sed -i 's#^cert = .*#cert = /etc/host-certificates.crt#' "$root/etc/pip.conf"
    fi
}

# The smallest Debian there is, and ccache, which saves compiling the same file for each part.
make_base() {
    say "making a $codename system in $home"
    remove "$home/partial"
    quietly unshare --mount --pid --fork --kill-child debootstrap --variant=minbase --force-check-gpg \
        --include=ccache --cache-dir="$home/apt/archives" "$codename" "$home/partial" $(host_mirror)
    rm -f "$home"/partial/var/cache/apt/archives/*.deb
    echo force-unsafe-io >"$home/partial/etc/dpkg/dpkg.cfg.d/no-sync"
    # No package may start a service.
    printf '#!/bin/sh\nexit 101\n' >"$home/partial/usr/sbin/policy-rc.d"
    chmod +x "$home/partial/usr/sbin/policy-rc.d"
    mv "$home/partial" "$home/base"
}

fresh_root() {
    [[ -d $home/base ]] || make_base
    remove "$1" && remove "$home/partial"
    cp -a --reflink=auto "$home/base" "$home/partial"
    copy_network_settings "$home/partial"
    mv "$home/partial" "$1"
}

# The first process of new namespaces. The kernel drops its mounts and children when it ends.
mount_and_run() {
    local home=$1 root=$2 data=$3 offline=$4
    if $offline; then ip link set lo up; fi
    mount --bind "$root" "$root"
    cd "$root"
    mkdir -p root/.cache
    mount --bind "$home/apt" var/cache/apt
    mount --bind "$home/cache" root/.cache
    if [[ $data ]]; then mount --mkdir --bind -o ro "$data" srv/data; fi
    mount -t proc proc proc
    # A package's scripts must not tune the host's kernel.
    mount --bind -o ro proc/sys proc/sys
    mount --bind -o ro /sys sys
    mount -t tmpfs tmpfs dev/shm
    mount -t devpts -o newinstance,ptmxmode=666 devpts dev/pts
    # Unlike chroot, this leaves no way to the host's files, and lets the tests make namespaces.
    pivot_root . .
    hash -r
    umount --lazy .
    cd /
    "${@:5}"
    exit # not the command's last word, or bash would hand it the job of reaping orphans
}

# enter [--offline] ROOT COMMAND ...: runs the command with none of the host's variables.
enter() {
    local namespaces=(--mount --pid --ipc) offline=false data=${INTFORCE_TEST_DATA-} name
    if [[ $1 == --offline ]]; then namespaces+=(--net) offline=true && shift; fi
    local variables=(HOME=/root PATH=/usr/local/bin:/usr/sbin:/usr/bin LANG=C.UTF-8
        CMAKE_CXX_COMPILER_LAUNCHER=ccache ${data:+INTFORCE_TEST_DATA=/srv/data})
    for name in TERM http_proxy https_proxy no_proxy CMAKE_BUILD_PARALLEL_LEVEL; do
        if [[ ${!name-} ]]; then variables+=("$name=${!name}"); fi
    done
    unshare "${namespaces[@]}" --fork --kill-child \
        bash -ec "$(declare -f mount_and_run); mount_and_run \"\$@\"" enter \
        "$home" "$1" "${data:+$(realpath "$data")}" $offline env -i "${variables[@]}" "${@:2}"
}
