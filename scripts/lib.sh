# Functions that the other scripts here share: installing packages and making the environment.
# shellcheck shell=bash

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
LOCK=$ROOT/constraints.txt

# PyGObject and systemd-python come from the distribution, so that a board needs no compiler.
RUNTIME_PACKAGES=(dbus python3 python3-venv python3-gi gir1.2-glib-2.0 python3-systemd)
# Only the window needs these.
DESKTOP_PACKAGES=(gir1.2-gtk-4.0 gir1.2-adw-1 adwaita-icon-theme librsvg2-common)

die() {
    echo "${0##*/}: $*" >&2
    exit 1
}

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        die "there is no sudo here; have root run this, then try again: $*"
    fi
}

# Run apt-get, first waiting for any other apt, such as the one that runs after a first boot.
# apt's own DPkg::Lock::Timeout covers neither the lock on the lists nor that on the archives.
apt_get() {
    local output said_waiting='' deadline=$((SECONDS + 1200))
    until output=$(as_root env LC_ALL=C DEBIAN_FRONTEND=noninteractive apt-get -qq "$@" 2>&1); do
        if [[ $output != *"Could not get lock"* ]] || ((SECONDS > deadline)); then
            echo "$output" >&2
            return 1
        fi
        [ -n "$said_waiting" ] || echo "Waiting for another apt to finish" >&2
        said_waiting=yes
        sleep 2
    done
}

is_installed() {
    [[ $(dpkg-query -W -f '${Status}\n' "$1" 2>/dev/null) == *"ok installed"* ]]
}

# Install those of the named Debian packages that are missing.
need_packages() {
    command -v dpkg-query >/dev/null || die "this script needs Debian or Ubuntu; see docs/install.md"
    local package missing=()
    for package in "$@"; do
        is_installed "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing ${missing[*]}" >&2
    # A package source that is out of reach fails the update, though the others may be enough.
    apt_get update || true
    apt_get install -y --no-install-recommends "${missing[@]}" ||
        die "apt could not install ${missing[*]}"
}

# Put mosquitto on PATH. Tests start their own, so the package's service is kept from running.
need_broker() {
    export PATH=$PATH:/usr/sbin
    need_packages openssl mosquitto-clients
    ! is_installed mosquitto || return 0
    (
        policy=/usr/sbin/policy-rc.d
        if [ ! -e $policy ]; then
            trap 'as_root rm -f $policy' EXIT
            printf '#!/bin/sh\nexit 101\n' | as_root install -m 755 /dev/stdin $policy
        fi
        need_packages mosquitto
    )
    as_root rm -f /etc/systemd/system/multi-user.target.wants/mosquitto.service
}

# Install what it takes to open the window on a virtual screen, work it and photograph it.
need_screen() {
    need_packages "${DESKTOP_PACKAGES[@]}" fonts-cantarell xvfb at-spi2-core xdotool x11-apps netpbm
}

# has_python INTERPRETER MINOR: whether it is Python 3.MINOR or later.
has_python() { "$1" -c "import sys; sys.exit(sys.version_info < (3, $2))"; }

need_python() {
    has_python "$1" 11 ||
        die "ledd needs Python 3.11 or later (Debian 12, Ubuntu 24.04); $1 is $("$1" -V)"
}

# Print the packages that gpiod needs. PyPI has no wheel of it for 32-bit boards, and Debian's own
# is too old before the release that has Python 3.13.
gpiod_packages() {
    case $(dpkg --print-architecture 2>/dev/null) in amd64 | arm64 | '') return ;; esac
    if has_python /usr/bin/python3 13; then
        echo python3-libgpiod
    else
        echo gcc libc6-dev python3-dev
    fi
}

need_runtime() {
    need_packages "${RUNTIME_PACKAGES[@]}"
    # shellcheck disable=SC2046 # a list of names
    need_packages $(gpiod_packages)
}

# Print the requirements of pyproject.toml and of the named extras, less those that apt brings.
requirements() {
    local from_apt='PyGObject|systemd-python'
    [ "$(gpiod_packages)" != python3-libgpiod ] || from_apt+='|gpiod'
    /usr/bin/python3 - "$ROOT/pyproject.toml" "$@" <<'PYTHON' | grep -vE "^($from_apt)"
import sys, tomllib
with open(sys.argv[1], "rb") as file:
    project = tomllib.load(file)["project"]
wanted = project["dependencies"]
for extra in sys.argv[2:]:
    wanted += project["optional-dependencies"][extra]
print(*wanted, sep="\n")
PYTHON
}

build_requirements() {
    /usr/bin/python3 -c 'import sys, tomllib
print(*tomllib.load(sys.stdin.buffer)["build-system"]["requires"], sep="\n")' <"$ROOT/pyproject.toml"
}

# Hold pip to the lock, also for the build back ends that it fetches by itself, unless
# LEDD_NEWEST is set. It is given as a URL, because pip would split a path at its spaces.
use_lock() {
    [ -z "${LEDD_NEWEST:-}" ] || return 0
    PIP_CONSTRAINT=$(/usr/bin/python3 -c 'import pathlib, sys; print(pathlib.Path(sys.argv[1]).as_uri())' "$LOCK")
    export PIP_CONSTRAINT PIP_BUILD_CONSTRAINT=$PIP_CONSTRAINT
}

# Install what PyGObject and systemd-python are compiled with, and print which PyGObject suits
# this distribution, the given Python and the lock.
need_headers() {
    need_packages gcc libc6-dev pkg-config libcairo2-dev libsystemd-dev
    if [ -n "${LEDD_NEWEST:-}" ] && has_python "$1" 13 &&
        (need_packages libgirepository-2.0-dev) 2>/dev/null; then
        echo PyGObject
    else
        need_packages libgirepository1.0-dev
        echo 'PyGObject<3.52'
    fi
}

# Put a virtual environment with this checkout and the named extras on PATH.
# With PYTHON set, it is built on that interpreter, which has to compile its own PyGObject.
use_venv() {
    need_runtime
    use_lock
    local python=${PYTHON:-/usr/bin/python3} venv=$ROOT/.venv extras pygobject
    need_python "$python"
    [ -z "${PYTHON:-}" ] || venv+=-$("$python" -c 'import platform; print(platform.python_version())')
    local install=(-m pip install -q)
    if [ -n "${LEDD_NEWEST:-}" ]; then
        venv+=-newest
        install+=(--upgrade --upgrade-strategy eager)
    fi
    extras=$(IFS=,; echo "$*")
    local stamp=$venv/ready-$extras wanted
    wanted="$ROOT $(cat "$ROOT/pyproject.toml" "$LOCK" | cksum)${LEDD_NEWEST:-}"
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        echo "Setting up ${venv#"$ROOT"/}" >&2
        if [ -n "${PYTHON:-}" ]; then
            pygobject=$(need_headers "$python")
            "$python" -m venv "$venv"
            "$venv/bin/python" "${install[@]}" -e "$ROOT${extras:+[$extras]}" "$pygobject"
        else
            "$python" -m venv --system-site-packages "$venv"
            requirements "$@" | "$venv/bin/python" "${install[@]}" -r /dev/stdin
            "$venv/bin/python" -m pip install -q --no-deps -e "$ROOT"
        fi
        # Mark it as ready without extras too, or a test that runs scripts/demo would set it up again.
        echo "$wanted" | tee "$venv/ready-" >"$stamp"
    fi
    export PATH=$venv/bin:$PATH
}
