#!/usr/bin/env bash
# Fails on any compiler warning. A user's build does not use -Werror, since a newer compiler
# must not break it; this turns it on for the build folder given, and it stays on there.
set -euo pipefail
grep -qx 'DEEPSPACE_WERROR:BOOL=ON' "$1/CMakeCache.txt" ||
    cmake -DDEEPSPACE_WERROR=ON --log-level=WARNING "$1"
ninja -C "$1" -j "$(nproc)"
