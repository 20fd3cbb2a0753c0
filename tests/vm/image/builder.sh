# Shared by the two builders beside it, which run as root.
# shellcheck shell=bash

HERE=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=scripts/lib.sh
. "$HERE/../../../scripts/lib.sh"
# shellcheck source=scripts/roots.sh
. "$ROOT/scripts/roots.sh"

TREE=$(mktemp -d -p /var/tmp ledd-vm.XXXXXX)
trap 'rm -rf --one-file-system "$TREE"' EXIT
umask 022

# Install Debian 12 and the named packages in $TREE.
install_debian() { bootstrap "$TREE" bookworm amd64 "$@"; }
