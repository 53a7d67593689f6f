"""What no change may give up, held against the results of commit 0854f02 in gate.json.

Every trial is seeded, so both sides hear the same noise. With DEEPSPACE_GATE=record the results are
written to gate.json instead; that needs only what the commit itself offers.
"""

from __future__ import annotations

import json
import os
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import deepspace
from gnuradio.deepspace.links import Link, ReedSolomon
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.landing import scenario
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from gnuradio.deepspace.simulate.trials import edl_trial, link_trial, receive_landing

from . import faults as station
from .common import in_parallel, summed

RECORD = Path(__file__).with_suffix(".json")
MODULATIONS = ("pcm/psk/pm", "pcm/pm/nrz", "pcm/pm/bi-phase", "bpsk", "baseband")
# The first Es/N0 and the step in dB, such that LEVELS of them span the code's waterfall.
CODES: dict[str, tuple[dict[str, Any], float, float]] = {
    "uncoded": ({"crc16": True}, 6.0, 0.8),
    "reed-solomon": ({"reed_solomon": ReedSolomon()}, 4.3, 0.4),
    "convolutional": ({"convolutional": "ccsds", "crc16": True}, -1.0, 0.6),
    "concatenated": ({"convolutional": "ccsds", "reed_solomon": ReedSolomon()}, -2.1, 0.4),
    "turbo 1/2": ({"turbo": "1/2", "crc16": True}, -2.8, 0.35),
    "turbo 1/6": ({"turbo": "1/6", "crc16": True}, -8.6, 0.35),
}
LEVELS, PASSES, FRAMES = 6, 3, 20
EDL_LEVELS = {"best": (9, 10, 11, 12), "paper": (15, 16, 17, 18)}
TELEMETRY_TOLERANCE_DB, EDL_TOLERANCE_DB = 0.1, 0.5


def _recorded(name: str, results: dict[str, Any]) -> dict[str, Any]:
    stored = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    if os.environ.get("DEEPSPACE_GATE") == "record":
        stored[name] = results
        sections = (
            f' "{section}": {{\n'
            + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in rows.items())
            + "\n }"
            for section, rows in stored.items()
        )
        RECORD.write_text("{\n" + ",\n".join(sections) + "\n}\n")
    return dict(stored[name])


def _verdict(passed: bool) -> str:
    return "ok" if passed else "FAILED"


def _curve(modulation: str, code: str) -> list[int]:
    keys, first_db, step_db = CODES[code]
    link = Link(
        modulation=modulation,
        subcarrier_hz=16000 * (modulation == "pcm/psk/pm"),
        symbol_rate=4000,
        frame_bytes=223,
        randomizer=True,
        **keys,
    )
    levels = first_db + step_db * np.arange(LEVELS)
    return [
        summed([link_trial(level, 10 * i + n, link, FRAMES) for n in range(PASSES)], "frames")[0]
        for i, level in enumerate(levels)
    ]


def frames() -> None:
    """Frames lost against Es/N0. A curve's shift is the area between it and the record's."""
    cases = list(product(MODULATIONS, CODES))
    now = dict(zip(map(", ".join, cases), in_parallel(_curve, cases), strict=True))
    before = _recorded("frames", now)
    for (_, code), name in zip(cases, now, strict=True):
        shift = (sum(now[name]) - sum(before[name])) / (PASSES * FRAMES) * CODES[code][2]
        verdict = _verdict(shift <= TELEMETRY_TOLERANCE_DB)
        print(f"{name:32} {now[name]!s:28} {shift:+.2f} dB {verdict}")


def edl() -> None:
    """Bad track points and wrong tones on six entries a level, a decibel apart."""
    now = {}
    for method, levels in EDL_LEVELS.items():
        counts = in_parallel(edl_trial, product(levels, range(100, 106), ["entry"], [method]))
        for key in ("track", "tones"):
            now[f"{method}, {key}"] = [
                summed(counts[i : i + 6], key) for i in range(0, len(counts), 6)
            ]
    before = _recorded("edl", now)
    for name, rows in now.items():
        shift = sum(a[0] - b[0] for a, b in zip(rows, before[name], strict=True)) / rows[0][1]
        wrong = [row[0] for row in rows]
        print(f"{name:14} {wrong} of {rows[0][1]}", end=" ")
        print(f"{shift:+.2f} dB {_verdict(shift <= EDL_TOLERANCE_DB)}")


def _alarms(receiver: str) -> list[int]:
    if receiver == "edl":
        heard = receive_landing(scenario("cruise", -200, 300, 7))
        return [sum(point["locked"] for point in heard["track"]), len(heard["tones"])]
    link = next(link for link in station.LINKS if link.modulation == receiver)
    noise = from_array(station.noise(int(300 * station.RATE), 3), station.RATE)
    block = deepspace.telemetry_receiver(station.RATE, link)
    heard = collect(noise, block, "carrier", "frames")
    return [sum(row["locked"] for row in heard["carrier"]), len(heard["frames"])]


def noise() -> None:
    """Reports of lock, and frames or tones, in five minutes of noise."""
    names = ["edl", *(link.modulation for link in station.LINKS)]
    now = dict(zip(names, in_parallel(_alarms, [[name] for name in names]), strict=True))
    before = _recorded("noise", now)
    for name, counts in now.items():
        passed = all(a <= b for a, b in zip(counts, before[name], strict=True))
        print(f"{name:16} {counts}, against {before[name]} {_verdict(passed)}")


def _survived(fault: str) -> list[int]:
    spoil, touched = station.FAULTS[fault]
    counts = []
    for link in station.LINKS:
        sent = Transmission(link, 4, 10, station.RATE, freq_hz=1500, rate_hz_s=2)
        counts.append(0)
        for seed in range(5):
            samples = spoil(samples_of(replace(sent, seed=seed).source()).copy())
            block = deepspace.telemetry_receiver(station.RATE, link)
            heard = collect(from_array(samples, station.RATE), block, "frames")["frames"]
            counts[-1] += len(heard) == sent.recovered(heard) >= 10 - touched
    return counts


def faults() -> None:
    """Of five trials a modulation, those that lose only the frames that the fault touches."""
    names = list(station.FAULTS)
    now = dict(zip(names, in_parallel(_survived, [[name] for name in names]), strict=True))
    before = _recorded("faults", now)
    for name, counts in now.items():
        passed = all(a >= b for a, b in zip(counts, before[name], strict=True))
        print(f"{name:24} {counts}, against {before[name]} {_verdict(passed)}")


BENCHMARKS = (frames, edl, noise, faults)
