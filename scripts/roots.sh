# Makes clean Debian systems in folders, for the other scripts here. Source lib.sh first.
# shellcheck shell=bash

CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/ledd/roots

# cached NAME KEY COMMAND ARGUMENT...: print the path of a folder in the cache. If there is none yet
# for this NAME and KEY, "COMMAND FOLDER ARGUMENT..." fills a new one first.
# A folder gets its name only when it is complete, so an interrupted build is never reused.
cached() (
    local name=$1 folder log=$CACHE/$1.log
    folder=$CACHE/$name-$(sha256sum <<<"$2" | cut -c -16)
    mkdir -p "$CACHE"
    exec 9>"$CACHE/$name.lock"
    flock 9
    if [ ! -d "$folder" ]; then
        echo "Building $name in $CACHE" >&2
        # Other versions go once they have not been used for a day, since a run may still need one.
        as_root find "$CACHE" -maxdepth 1 -name "$name-????????????????*" -type d -mtime +0 \
            -exec rm -rf --one-file-system {} +
        as_root rm -rf --one-file-system "$folder.part"
        mkdir "$folder.part"
        # It runs as a background job, because bash ignores errexit in a command whose status is tested.
        (set -e; "$3" "$folder.part" "${@:4}") >"$log" 2>&1 &
        wait $! || { tail -n 20 "$log" >&2; die "could not build $name; see $log"; }
        mv "$folder.part" "$folder"
    fi
    touch "$folder" 2>/dev/null || true
    echo "$folder"
)

# bootstrap TREE SUITE ARCHITECTURE PACKAGE...: install Debian's essential packages and these.
bootstrap() {
    local tree=$1 suite=$2 architecture=$3 mirror settings
    shift 3
    need_packages mmdebstrap arch-test debian-archive-keyring
    # shellcheck disable=SC2016 # apt expands this
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    mapfile -t settings < <(
        apt-config dump | grep -iE '^Acquire::(https?::Proxy|Check-)' | sed 's/^/--aptopt=/'
    )
    chmod 755 "$tree"
    # In a mount namespace of its own, an interrupted build leaves nothing mounted.
    as_root unshare --mount mmdebstrap --mode=root --variant=essential \
        --architectures="$architecture" --include="$*" "${settings[@]}" "$suite" "$tree" \
        --keyring=/usr/share/keyrings/debian-archive-keyring.gpg \
        "${mirror:-http://deb.debian.org/debian}" </dev/null
}

# Print Debian's name for this machine's architecture.
native() { dpkg --print-architecture; }

# clean_system SUITE ARCHITECTURE: print the folder of a Debian with nothing that ledd asks for.
clean_system() {
    local packages=(apt ca-certificates git sudo systemd)
    cached "$1.$2" "${packages[*]}" bootstrap "$1" "$2" "${packages[@]}"
}

# Copy what a clone would hold, if the work tree were committed, into a new folder.
copy_checkout() {
    mkdir -p "$1"
    git -C "$ROOT" ls-files -z --cached --others --exclude-standard |
        tar -c -C "$ROOT" --null --ignore-failed-read -T - | tar -x -C "$1" --no-same-owner
}

# copy_system FROM TO: make a system to work in, with the checkout in /src and this machine's network.
copy_system() {
    cp -a --reflink=auto "$1" "$2"
    copy_checkout "$2/src"
    cp -L /etc/resolv.conf /etc/hosts "$2/etc/"
    mkdir -p "$2/etc/ssl"
    cp -L "${PIP_CERT:-/etc/ssl/certs/ca-certificates.crt}" "$2/etc/ssl/host.crt"
    printf '[global]\ncert = /etc/ssl/host.crt\n' >"$2/etc/pip.conf"
    echo force-unsafe-io >"$2/etc/dpkg/dpkg.cfg.d/throwaway"
}

# in_system TREE COMMAND...: run in TREE's /src. It has processes, buses and terminals of its own,
# and its mounts and processes end with it.
in_system() {
    local passed
    mapfile -t passed < <(env | grep -iE '^(https?_proxy|no_proxy|PIP_INDEX_URL|TERM)=')
    # shellcheck disable=SC2016 # the inner shell expands this
    unshare --pid --kill-child --mount-proc --root="$1" --wd=/src \
        env -i HOME=/root LANG=C.UTF-8 DEBIAN_FRONTEND=noninteractive "${passed[@]}" \
        PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin \
        sh -ec 'mount -t devpts -o newinstance,gid=5,mode=620 devpts /dev/pts; exec "$@"' sh "${@:2}"
}

# Call with the script's arguments: start it again as root, and make $WORK, which goes at the end.
work_as_root() {
    if [ "$(id -u)" != 0 ]; then
        as_root "$0" "$@"
        exit
    fi
    WORK=$(mktemp -d -p /var/tmp ledd.XXXXXX)
    trap 'rm -rf --one-file-system "$WORK"' EXIT
}
