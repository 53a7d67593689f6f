"""The usual ways in which an installation fails, and their cures.

This imports nothing of the package, and can be run as a script where the package will not load.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

HERE = Path(__file__).absolute().parent
_REBUILD = "rebuild and reinstall gr-deepspace (in a checkout: delete build/ and run ./run again)"
_PROBE = "import gnuradio.gr as gr, gnuradio.blocks; print(gr.version())"


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    found: str
    cure: str = ""
    vital: bool = True


def built_with() -> dict[str, str]:
    """The versions that the build recorded."""
    try:
        return dict(json.loads((HERE / "build.json").read_text()))
    except (OSError, ValueError):
        return {}


def _output(*command: str) -> tuple[bool, str]:
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    text = done.stdout if done.returncode == 0 else done.stderr or f"status {done.returncode}"
    return done.returncode == 0, (text.strip().splitlines() or [""])[-1]


def _series(version: str, parts: int) -> list[str]:
    return re.findall(r"\d+", version)[:parts]


def version_checks(built: dict[str, str]) -> list[Check]:
    """Each probe runs in a process of its own, since a mismatch can crash the one that tries."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    has_gnuradio, gnuradio = _output(sys.executable, "-c", _PROBE)
    _, numpy = _output(sys.executable, "-c", "import numpy; print(numpy.__version__)")
    knows_pybind, pybind = _output("gnuradio-config-info", "--pybind")
    right_python = built.get("python_path", "the system's python3")
    numpy_fits = _series(numpy, 1) == _series(built.get("numpy", numpy), 1)
    return [
        Check(
            "Python",
            (has_gnuradio or not numpy_fits)
            and _series(built.get("python", python), 2) == _series(python, 2),
            f"{python} at {sys.executable}"
            + ("" if has_gnuradio else f", where GNU Radio fails: {gnuradio}"),
            f"use {right_python}, "
            "or a virtual environment made from it with --system-site-packages",
        ),
        Check(
            "NumPy",
            numpy_fits,
            f"{numpy}; built with {built.get('numpy')}",
            "pip uninstall numpy, so that the one GNU Radio was built on is used",
        ),
        Check(
            "GNU Radio",
            not has_gnuradio or _series(gnuradio, 3) == _series(built.get("gnuradio", gnuradio), 3),
            f"{gnuradio if has_gnuradio else 'not loaded'}; built with {built.get('gnuradio')}",
            f"GNU Radio was upgraded: {_REBUILD}",
        ),
        Check(
            "pybind11",
            not knows_pybind or _series(pybind, 2) == _series(built.get("pybind11", pybind), 2),
            f"GNU Radio has {pybind if knows_pybind else 'an unknown one'}; "
            f"built with {built.get('pybind11')}",
            f"install GNU Radio's own pybind11, remove any other, and {_REBUILD}",
        ),
    ]


def _grc_check() -> Check:
    _, prefix = _output("gnuradio-config-info", "--prefix")
    searched = [
        *os.environ.get("GRC_BLOCKS_PATH", "").split(os.pathsep),
        *(f"{root}/share/gnuradio/grc/blocks" for root in (prefix, "/usr/local")),
        *(str(Path.home() / name) for name in (".grc_gnuradio", ".local/state/gnuradio")),
    ]
    seen = [
        folder
        for folder in searched
        if folder and Path(folder, "deepspace_dttl.block.yml").exists()
    ]
    ours = next(
        (p for root in HERE.parents if (p := root / "share/gnuradio/grc/blocks").is_dir()),
        "the grc folder",
    )
    found = f"our blocks are in {seen[0]}" if seen else "our blocks are not on its path"
    return Check("GRC", bool(seen), found, f"export GRC_BLOCKS_PATH={ours}", False)


def all_checks() -> list[Check]:
    built = built_with()
    loads, cause = _output(
        sys.executable, "-c", "from gnuradio import deepspace; print(deepspace.__path__[0])"
    )
    homes = filter(
        None,
        (
            os.environ.get("VOLK_CONFIGPATH"),
            os.environ.get("XDG_CONFIG_HOME"),
            str(Path.home() / ".config"),
            "/etc",
        ),
    )
    profiles = [
        Path.home() / ".volk/volk_config",
        *(Path(home, "volk/volk_config") for home in homes),
    ]
    profile = next((str(path) for path in profiles if path.exists()), "")
    tool = (
        "run volk_profile once" if shutil.which("volk_profile") else "install and run volk_profile"
    )
    return [
        *version_checks(built),
        Check(
            "import", loads, cause, f"mend what is above, or export PYTHONPATH={HERE.parent.parent}"
        ),
        _grc_check(),
        Check(
            "VOLK",
            bool(profile),
            profile or "no profile, so kernels are chosen untimed",
            tool,
            False,
        ),
    ]


def explain_import_failure(error: BaseException) -> str:
    failed = [check for check in version_checks(built_with()) if not check.ok]
    causes = [f"{check.name}: {check.found}. Cure: {check.cure}" for check in failed]
    return f"gr-deepspace cannot load its compiled part ({error}). " + "; ".join(
        causes or [f"Cure: {_REBUILD}"]
    )


def report(as_json: bool) -> int:
    """Prints the checks, and returns the exit status."""
    checks = all_checks()
    healthy = all(check.ok or not check.vital for check in checks)
    if as_json:
        print(
            json.dumps({"format_version": 1, "ok": healthy, "checks": [asdict(c) for c in checks]})
        )
    for check in [] if as_json else checks:
        print(
            f"{'ok' if check.ok else 'FAIL' if check.vital else 'note':<5}{check.name}: "
            f"{check.found}"
        )
        if not check.ok:
            print(f"     cure: {check.cure}")
    return 0 if healthy else 1


if __name__ == "__main__":
    sys.exit(report("--json" in sys.argv))
