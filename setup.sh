#!/bin/sh
# Installs what building gc0 needs beyond Rust and a C compiler, if anything is missing.
#
#   ./setup.sh [TOOL...]    also installs each TOOL, such as shellcheck or nvim
set -eu

# Whether a C program that includes the header $1 links with the option $2.
links() {
    # CC may hold options, so it is split into words.
    printf '#include <%s>\nint main(void) { return 0; }\n' "$1" |
        ${CC:-cc} -x c - "$2" -pthread -o "$scratch/probe" 2>/dev/null
}

has() {
    command -v "$1" >/dev/null 2>&1
}

fail() {
    echo "setup: $1" >&2
    exit 1
}

package_of() {
    case $1 in
    coqc) echo coq ;;
    nvim) echo neovim ;;
    qemu-*) echo qemu-user ;;
    *) echo "$1" ;;
    esac
}

# Prints the Debian names of the missing packages, each after a space.
missing() {
    links z3.h -lz3 || printf ' libz3-dev'
    links gc.h -l:libgc.a || printf ' libgc-dev'
    for tool in pkg-config "$@"; do
        has "$tool" || printf ' %s' "$(package_of "$tool")"
    done
}

apt_get() {
    set -- env DEBIAN_FRONTEND=noninteractive apt-get -q -y -o DPkg::Lock::Timeout=300 "$@"
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

has cargo || fail "gc0 needs Rust, and cargo is not in PATH"
links stdio.h -lc || fail "gc0 needs a C compiler, and ${CC:-cc} cannot build a program"

packages=$(missing "$@")
[ -n "$packages" ] || exit 0

has apt-get || fail "install what Debian calls$packages, then try again (the collector must have its static library, libgc.a)"
[ "$(id -u)" = 0 ] || has sudo || fail "as root, run: apt-get install$packages"

echo "setup: installing$packages" >&2
# One unreachable source fails the update, while the others may still have the packages.
apt_get update >&2 || true
# shellcheck disable=SC2086 # one word for each package
apt_get install --no-install-recommends $packages >&2

packages=$(missing "$@")
[ -z "$packages" ] || fail "still not usable after installing:$packages"
