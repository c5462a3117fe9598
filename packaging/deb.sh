#!/bin/sh
# Makes a Debian package of gc0 in the current folder, and prints its name.
#
#   packaging/deb.sh [GC0]    packs this gc0 executable, or else builds one
set -eu
umask 022

checkout=$(dirname "$0")/..
tree=$(mktemp -d)
trap 'rm -rf "$tree"' EXIT
chmod 755 "$tree"

gc0=$tree/usr/bin/gc0
if [ $# -gt 0 ]; then
    install -D "$1" "$gc0"
else
    cargo install --locked --no-track --path "$checkout" --root "$tree/usr" >&2
fi

share=$tree/usr/share
mkdir -p "$share/bash-completion/completions" "$share/zsh/vendor-completions" "$share/fish/vendor_completions.d"
"$gc0" completions bash >"$share/bash-completion/completions/gc0"
"$gc0" completions zsh >"$share/zsh/vendor-completions/_gc0"
"$gc0" completions fish >"$share/fish/vendor_completions.d/gc0.fish"

mkdir -p "$share/doc/gc0"
cp -R "$checkout/docs" "$checkout/examples" "$share/doc/gc0"
cp "$checkout/LICENSE" "$share/doc/gc0/copyright"
# The collector is inside the executable, so its licence goes along where the system has it.
collector_licence=/usr/share/doc/libgc-dev/copyright
[ ! -f $collector_licence ] || cp $collector_licence "$share/doc/gc0/copyright.libgc"

version=$("$gc0" --version | cut -d ' ' -f 2)
architecture=$(dpkg --print-architecture)
libc_version=$(getconf GNU_LIBC_VERSION | cut -d ' ' -f 2)
mkdir "$tree/DEBIAN"
cat >"$tree/DEBIAN/control" <<CONTROL
Package: gc0
Version: $version
Architecture: $architecture
Maintainer: the gc0 authors
Section: devel
Priority: optional
Installed-Size: $(du -sk "$tree/usr" | cut -f 1)
Depends: libc6 (>= $libc_version), libc6-dev, libgcc-s1, libz3-4, gcc | c-compiler
Description: compiler for gradually verified C0
 gc0 proves what it can of a C0 program's specifications, and compiles the
 rest into run-time checks.
CONTROL

package=gc0_${version}_$architecture.deb
dpkg-deb --root-owner-group --build "$tree" "$package" >&2
echo "$package"
