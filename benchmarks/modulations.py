"""QPSK, OQPSK and GMSK through the whole receiver, with an unknown offset, drift and clock."""

from __future__ import annotations

import math
import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from gnuradio.deepspace.links import Link, load_link
from gnuradio.deepspace.simulate.telemetry import Transmission
from gnuradio.deepspace.simulate.trials import link_trial

from .common import in_parallel, summed
from .faults import BASE
from .speed import report, write_signal

BIT_RATE, SAMPLE_RATE = 100e3, 330e3
SHAPES = {"bpsk": 0.35, "qpsk": 0.35, "oqpsk": 0.5, "gmsk": 0}  # the roll-off sent; BT is 0.5
# Eb/N0 in dB for 1% frame loss, by rate and frame length, from CCSDS 131.1-O-2.
PUBLISHED = {
    ("1/2", 128): 1.35,
    ("1/2", 512): 1.0,
    ("1/2", 2048): 0.8,
    ("2/3", 128): 2.15,
    ("2/3", 512): 1.85,
    ("2/3", 2048): 1.65,
    ("4/5", 128): 3.2,
    ("4/5", 512): 2.8,
    ("4/5", 2048): 2.6,
    ("7/8", 892): 3.65,
}
PASSES = 2


def _lost(link: Link, modulation: str, esn0_db: float, frames: int) -> str:
    link = replace(link, modulation=modulation, rolloff=SHAPES[modulation], symbol_rate=BIT_RATE)
    counts = [
        link_trial(esn0_db, n, link, frames // PASSES, sample_rate=SAMPLE_RATE)
        for n in range(PASSES)
    ]
    return "{}/{}".format(*summed(counts, "frames"))


def concatenated() -> None:
    """Frames of 223 bytes lost, against Es/N0."""
    levels = (-1.6, -1.4, -1.2, -1.0)
    for modulation in SHAPES:
        lost = in_parallel(_lost, [(BASE, modulation, level, 400) for level in levels])
        print(
            f"{modulation:6}", ", ".join(f"{v} dB {n}" for v, n in zip(levels, lost, strict=True))
        )


def ldpc() -> None:
    """Frames lost at 0.5 dB over the published 1% point."""
    for (rate, size), ebn0_db in PUBLISHED.items():
        link = Link(modulation="bpsk", symbol_rate=1, ldpc=rate, frame_bytes=size, randomizer=True)
        esn0_db = ebn0_db + 0.5 + 10 * math.log10(Fraction(rate))
        cases = [
            (link, modulation, esn0_db, max(200, 128_000 // size))
            for modulation in ("oqpsk", "gmsk")
        ]
        print(
            f"{rate} {size:4} bytes: OQPSK {{}}, GMSK {{}}".format(*in_parallel(_lost, cases)),
            flush=True,
        )


def orion() -> None:
    """Orion's link at 8 MS/s and Eb/N0 = 3 dB, as a whole process."""
    with tempfile.TemporaryDirectory() as folder:
        sent = Transmission(replace(load_link("orion"), rolloff=0.5), 0, 200, 8e6, 5, 41e3, 2)
        write_signal(path := Path(folder, "orion.ci16"), sent)
        report("Orion, 8 MS/s, 5 s", 1, path, 8e6, "decode", "--link", "orion")
        print(f"of {len(sent.truth()['frames'])} sent")


BENCHMARKS = (concatenated, ldpc, orion)
