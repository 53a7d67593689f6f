#!/usr/bin/env bash
# Builds dist/gr-deepspace_VERSION_ARCH.deb from the build folder given.
set -euo pipefail
umask 022
build=$1
dist=${DEEPSPACE_DIST:-$PWD/dist}
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
root=$stage/root

# The build's own record of what was installed, which `uninstall` reads, is left as it was.
DESTDIR=$root cmake --install "$build" --prefix /usr --component Unspecified --strip >/dev/null
site=$(dirname "$(dirname "$(find "$root" -type d -path '*-packages/gnuradio/deepspace')")")
if [ "$site" != "$root/usr/lib/python3/dist-packages" ]; then
    mv "$(dirname "$site")" "$root/usr/lib/python3"
    sed -i 's|lib/python3\.[0-9]*/|lib/python3/|' "$root/usr/bin/gr_deepspace"
fi

mkdir -p "$stage/debian" "$root/DEBIAN" "$dist"
touch "$stage/debian/control"
libraries=$(cd "$stage" && find root -name '*.so*' -type f -print0 |
    xargs -0 dpkg-shlibdeps -O --ignore-missing-info -l"$root/usr/lib" 2>/dev/null)
python=$("$(cat "$build/python-path")" -c \
    'from sys import version_info as v; print(f"python3 (>= 3.{v[1]}), python3 (<< 3.{v[1] + 1})")')
cat >"$root/DEBIAN/control" <<EOF
Package: gr-deepspace
Version: $(sed -n 's/^CMAKE_PROJECT_VERSION:STATIC=//p' "$build/CMakeCache.txt")
Architecture: $(dpkg --print-architecture)
Section: hamradio
Priority: optional
Maintainer: ${DEBFULLNAME:-gr-deepspace} <${DEBEMAIL:-root@localhost}>
Installed-Size: $(du -sk "$root" | cut -f1)
Depends: ${libraries#shlibs:Depends=}, gnuradio, $python, python3-numpy, python3-scipy, python3-matplotlib, python3-yaml, python3-click, python3-rich, python3-zmq, python3-soundfile
Suggests: python3-distributed, gnuradio-dev
Description: deep-space receivers for GNU Radio
 Doppler tracking, EDL tones, CCSDS telemetry, blind decoding and arraying.
EOF
echo 'activate-noawait ldconfig' >"$root/DEBIAN/triggers"
cat >"$root/DEBIAN/prerm" <<'EOF'
#!/bin/sh
set -e
find /usr/lib/python3/dist-packages/gnuradio/deepspace -name __pycache__ -prune -exec rm -r {} +
EOF
cat >"$root/DEBIAN/postinst" <<'EOF'
#!/bin/sh
set -e
/usr/bin/python3 -m compileall -q /usr/lib/python3/dist-packages/gnuradio/deepspace
EOF
chmod 755 "$root/DEBIAN/prerm" "$root/DEBIAN/postinst"
dpkg-deb --root-owner-group --build "$root" "$dist"
