# Shared by the scripts beside it.
# shellcheck shell=bash

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# The distribution's builds of PyGObject and systemd-python spare a board the compiler.
RUNTIME_PACKAGES=(dbus python3 python3-venv python3-gi gir1.2-glib-2.0 python3-systemd)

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

# Run apt-get when no other apt is at work, as one is just after a first boot.
# Its own DPkg::Lock::Timeout covers neither the lock on the lists nor that on the archives.
apt_get() {
    local output told='' deadline=$((SECONDS + 1200))
    until output=$(as_root env LC_ALL=C DEBIAN_FRONTEND=noninteractive apt-get -qq "$@" 2>&1); do
        if [[ $output != *"Could not get lock"* ]] || ((SECONDS > deadline)); then
            echo "$output" >&2
            return 1
        fi
        [ -n "$told" ] || echo "Waiting for another apt to finish" >&2
        told=yes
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
    # One source that is out of reach fails the update, though the others may be enough.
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

need_python() {
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        die "ledd needs Python 3.11 or later (Debian 12, Ubuntu 24.04); $1 is $("$1" -V)"
}

# Print the requirements of pyproject.toml and of the named extras, less those in RUNTIME_PACKAGES.
requirements() {
    /usr/bin/python3 - "$ROOT/pyproject.toml" "$@" <<'PYTHON'
import sys, tomllib
with open(sys.argv[1], "rb") as file:
    project = tomllib.load(file)["project"]
wanted = project["dependencies"]
for extra in sys.argv[2:]:
    wanted += project["optional-dependencies"][extra]
print(*(r for r in wanted if not r.startswith(("PyGObject", "systemd-python"))), sep="\n")
PYTHON
}

# Put a virtual environment with this checkout and the named extras on PATH.
# With PYTHON set, it is built on that interpreter, which has to compile its own PyGObject.
use_venv() {
    need_packages "${RUNTIME_PACKAGES[@]}"
    local python=${PYTHON:-/usr/bin/python3} venv=$ROOT/.venv extras
    need_python "$python"
    [ -z "${PYTHON:-}" ] || venv+=-$("$python" -c 'import platform; print(platform.python_version())')
    extras=$(IFS=,; echo "$*")
    local stamp=$venv/ready-$extras wanted
    wanted="$ROOT $(cksum <"$ROOT/pyproject.toml")"
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        echo "Setting up ${venv#"$ROOT"/}" >&2
        if [ -n "${PYTHON:-}" ]; then
            need_packages gcc pkg-config libgirepository1.0-dev libcairo2-dev libsystemd-dev
            "$python" -m venv "$venv"
            "$venv/bin/python" -m pip install -q -e "$ROOT${extras:+[$extras]}"
        else
            "$python" -m venv --system-site-packages "$venv"
            requirements "$@" | "$venv/bin/python" -m pip install -q -r /dev/stdin
            "$venv/bin/python" -m pip install -q --no-deps -e "$ROOT"
        fi
        # It serves those who want no extras too, so a test of scripts/demo leaves it alone.
        echo "$wanted" | tee "$venv/ready-" >"$stamp"
    fi
    export PATH=$venv/bin:$PATH
}
