"""Each way of installing, used away from the checkout."""

import json
import os
import subprocess
import sys

import pytest

from .support import BUILD, ROOT, carrier, compile_flowgraphs, noise, saved

CLEAN = {
    k: v
    for k, v in os.environ.items()
    if k not in ("PYTHONPATH", "GRC_BLOCKS_PATH", "LD_LIBRARY_PATH")
}


def call(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, **{"env": CLEAN, **options}
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def check(prefix, folder):
    noaa = ROOT.parent / "shared/data/noaa_poes.wav"
    stand_in = saved(folder, carrier(5e4, 2, 50, -3470.2, -6.62) + noise(100_000))
    words = [noaa] if noaa.exists() else [stand_in, "--sample-rate", "50k"]
    track = json.loads(call(prefix / "bin/gr_deepspace", "track", *words, "--json", cwd=folder))[
        "track"
    ]
    assert track[0]["freq_hz"] == pytest.approx(-3470.2 - 6.62 * track[0]["t"], abs=0.5)
    site = next(prefix.glob("lib/**/gnuradio/deepspace")).parent.parent
    paths = {"GRC_BLOCKS_PATH": str(prefix / "share/gnuradio/grc/blocks"), "PYTHONPATH": str(site)}
    compile_flowgraphs(prefix / "share/gnuradio/examples/deepspace", folder, {**CLEAN, **paths})
    return site


def test_a_scratch_prefix_serves_python_and_cpp_and_uninstalls(tmp_path):
    prefix = tmp_path / "prefix"
    installed = call("cmake", "--install", BUILD, "--prefix", prefix, "--component", "Unspecified")
    files = [line.split(": ", 1)[1] for line in installed.splitlines() if "Installing: " in line]
    (tmp_path / "install_manifest.txt").write_text("\n".join(filter(os.path.isfile, files)))
    site = check(prefix, tmp_path)
    call(
        "cmake",
        "-S",
        ROOT / "tests/consumer",
        "-B",
        tmp_path / "c",
        f"-DCMAKE_PREFIX_PATH={prefix}",
    )
    call("cmake", "--build", tmp_path / "c")
    assert call(tmp_path / "c/consumer") == "dttl"

    next(site.glob("gnuradio/deepspace/_native*.so")).write_bytes(b"broken")
    broken = subprocess.run(
        [prefix / "bin/gr_deepspace", "doctor"], capture_output=True, text=True, env=CLEAN
    )
    assert (
        broken.returncode == 1
        and "file too short" in broken.stdout
        and "reinstall" in broken.stdout
    )
    call("cmake", "-P", ROOT / "cmake/Uninstall.cmake", cwd=tmp_path)
    assert [path for path in prefix.rglob("*") if "deepspace" in path.name or path.is_file()] == []


def test_the_debian_package(tmp_path):
    call(ROOT / "tools/package.sh", BUILD, env={**CLEAN, "DEEPSPACE_DIST": str(tmp_path)})
    (package,) = tmp_path.glob("*.deb")
    assert "libgnuradio-runtime" in call("dpkg-deb", "--field", package, "Depends")
    call("dpkg-deb", "--extract", package, tmp_path / "root")
    assert check(tmp_path / "root/usr", tmp_path).parts[-2:] == ("python3", "dist-packages")


@pytest.mark.slow
@pytest.mark.timeout(1500)
def test_pip_from_a_git_url(tmp_path):
    venv = tmp_path / "venv"
    call(sys._base_executable, "-m", "venv", "--system-site-packages", venv)
    call(venv / "bin/pip", "install", f"git+file://{ROOT}")
    check(venv, tmp_path)
    call(venv / "bin/pip", "uninstall", "-y", "gr-deepspace")
    assert [path for path in venv.rglob("*deepspace*") if path.is_file()] == []


@pytest.mark.slow
@pytest.mark.timeout(1500)
def test_the_kernels_under_the_sanitizers():
    folder = BUILD / "sanitized"
    python = (BUILD / "python-path").read_text().strip()
    call(
        "cmake",
        "-S",
        ROOT,
        "-B",
        folder,
        "-GNinja",
        "-DDEEPSPACE_SANITIZE=ON",
        f"-DPython3_EXECUTABLE={python}",
    )
    call("ninja", "-C", folder, "-j", os.cpu_count(), "kernel_tests")
    assert "0 failed" in call(folder / "kernel_tests")
