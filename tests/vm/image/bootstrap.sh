# Shared by the two builders beside it, which run as root.
# shellcheck shell=bash

SUITE=bookworm
# shellcheck disable=SC2034 # the builders use it
HERE=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
TREE=$(mktemp -d -p /var/tmp ledd-vm.XXXXXX)
trap 'rm -rf --one-file-system "$TREE"' EXIT
umask 022
chmod 755 "$TREE"

# Install Debian and the named packages in $TREE.
bootstrap() {
    local sources settings
    # The host's mirrors where it has some for this release; with none, mmdebstrap picks its own.
    # shellcheck disable=SC2016 # apt expands these
    mapfile -t sources < <(
        apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' \
            'Created-By: Packages' 'Origin: Debian' 'Component: main' |
            grep -E " $SUITE(-security|-updates)? main$" | sort -u
    )
    mapfile -t settings < <(
        apt-config dump | grep -iE '^Acquire::(https?::Proxy|Check-)' | sed 's/^/--aptopt=/'
    )
    # Its own mount namespace, so that an interrupted build leaves nothing mounted.
    unshare --mount mmdebstrap --mode=root --variant=essential --architectures=amd64 \
        --include="$*" "${settings[@]}" "$SUITE" "$TREE" "${sources[@]}" </dev/null
}
