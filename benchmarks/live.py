"""A pass in real time, as a radio would give it."""

from __future__ import annotations

import json
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from gnuradio.deepspace.links import load_link
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission

from .common import PROGRAM
from .faults import noise
from .speed import as_ci16

RATE = 5e6
DATAGRAM_BYTES = 8192
# Seconds of each; the signal's are rounded to its loop of four frames.
SCENES = (("noise", 120), ("signal", 180), ("noise", 30), ("signal", 150), ("noise", 120))


def _megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def paced() -> None:
    """Ten minutes over UDP at 5 MS/s: noise, a pass with a fade in it, and noise."""
    link = load_link("jwst")
    sent = Transmission(link, 3, 4, RATE)
    sent.freq_hz = round(3e5 * sent.length_s) / sent.length_s  # so that the loop has no seam
    loops = {"signal": as_ci16(samples_of(sent.source())), "noise": as_ci16(noise(int(2 * RATE)))}
    plan = [(name, round(seconds * 4 * RATE / len(loops[name]))) for name, seconds in SCENES]
    with socket.socket(type=socket.SOCK_DGRAM) as udp, tempfile.TemporaryFile() as printed:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            address = probe.getsockname()
        words = ["--format", "ci16", "--sample-rate", str(RATE), "--link", "jwst", "--json"]
        child = subprocess.Popen(
            [*PROGRAM, "decode", "udp://{}:{}".format(*address), *words], stdout=printed
        )
        time.sleep(3)
        start, done, peaks = time.monotonic(), 0, []
        for name, repeats in plan:
            data = memoryview(loops[name])
            for first in list(range(0, len(data), DATAGRAM_BYTES)) * repeats:
                if (ahead := start + done / 4 / RATE - time.monotonic()) > 0.002:
                    time.sleep(ahead)
                done += udp.sendto(data[first : first + DATAGRAM_BYTES], address)
            peaks.append(f"{_megabytes(child.pid):.0f}")
        udp.sendto(b"", address)
        child.wait()
        printed.seek(0)
        result = json.load(printed)
    frames = 4 * sum(repeats for name, repeats in plan if name == "signal")
    taken = round(result["input"]["duration_s"] * RATE)
    print(f"{taken} of {done // 4} samples, {len(result['frames'])} of {frames} frames")
    print(f"Faults: {result['faults']}\nPeak memory after each scene: {', '.join(peaks)} MB")


BENCHMARKS = (paced,)
