# shellcheck shell=bash
# Set-up steps for ./run. Each is skipped when its inputs have not changed.

RUNTIME_PACKAGES=(gnuradio gnuradio-dev cmake ninja-build g++ pkg-config pybind11-dev libfftw3-dev
    libeigen3-dev libfec-dev python3-dev python3-numpy python3-scipy python3-matplotlib
    python3-yaml python3-click python3-rich python3-zmq python3-soundfile python3-pyqt5
    python3-pyqtgraph gir1.2-gtk-3.0)
DEVELOPER_PACKAGES=(python3-venv python3-pytest python3-pytest-xdist python3-pytest-timeout python3-hypothesis
    gr-satellites xvfb xauth libsoapysdr-dev clang-format git dpkg-dev file)

install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        [ -e "$BUILD/build.ninja" ] || echo "Not a Debian system: install the equivalents of $*"
        return
    fi
    local installed package missing=() sudo=()
    installed=$(dpkg-query -W -f '${db:Status-Abbrev}${Package}\n' "$@" 2>/dev/null || true)
    for package in "$@"; do
        grep -qxF "ii $package" <<<"$installed" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing system packages: ${missing[*]}"
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# The first python3 on PATH is often pyenv's or conda's, which has no GNU Radio.
find_python() {
    local candidate
    for candidate in "${DEEPSPACE_PYTHON:-}" /usr/bin/python3 $(type -ap python3); do
        if [ -x "$candidate" ] && "$candidate" -c 'import gnuradio.gr' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "No Python can import GNU Radio; set DEEPSPACE_PYTHON to the one that can." >&2
    return 1
}

build() {
    if [ ! -e "$BUILD/build.ninja" ]; then
        local python
        python=$(find_python)
        echo "Building gr-deepspace in $BUILD"
        echo "$python" >"$BUILD/python-path"
        cmake -S "$ROOT" -B "$BUILD" -G Ninja -DPython3_EXECUTABLE="$python" \
            -DDEEPSPACE_WERROR="$([ -n "${CI:-}" ] && echo ON || echo OFF)" --log-level=WARNING
    fi
    ninja -C "$BUILD" -j "$(nproc)" | { grep --line-buffered -E -v \
        '^ninja: (Entering|no work)|Re-checking globbed' || true; }
}

# Linters and outside readers, held to the NumPy and SciPy that GNU Radio was built on.
install_tools() {
    local venv=$BUILD/venv python
    cmp -s "$ROOT/tools/requirements.txt" "$venv/requirements.txt" && return
    echo "Installing the tools of tools/requirements.txt in $venv"
    python=$(cat "$BUILD/python-path")
    "$python" -m venv --system-site-packages "$venv"
    "$python" -c 'import numpy, scipy
print(f"numpy=={numpy.__version__}\nscipy=={scipy.__version__}")' >"$venv/constraints.txt"
    "$venv/bin/python" -m pip install -q -c "$venv/constraints.txt" -r "$ROOT/tools/requirements.txt"
    cp "$ROOT/tools/requirements.txt" "$venv/requirements.txt"
}
