"""The sensitivity that no change may give up. The tests run the checks that SHORT names.

A check counts errors on seeded signals, and gate.json holds the counts of the last release on the
same signals. With DEEPSPACE_GATE=record the counts are written there instead.
"""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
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
from gnuradio.deepspace.simulate.trials import (
    Counts,
    array_trial,
    edl_trial,
    link_trial,
    random_pass,
    receive_landing,
)

from . import faults as station
from .common import in_parallel, summed

RECORD = Path(__file__).with_suffix(".json")
BINARY = ("pcm/psk/pm", "pcm/pm/nrz", "pcm/pm/bi-phase", "bpsk", "baseband")
QUADRATURE = ("qpsk", "oqpsk", "gmsk")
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
ENTRIES, ENTRY_POINTS = range(100, 106), 460
FAULT_TRIALS = 5


@dataclass(frozen=True)
class Check:
    """A curve's shift is the area between it and the record, so each error is worth `db_each`."""

    errors: Callable[[], list[int]]
    db_each: float = 0
    tolerance_db: float = 0

    def shift_db(self, errors: list[int], record: list[int]) -> float:
        return (sum(errors) - sum(record)) * self.db_each

    def passes(self, errors: list[int], record: list[int]) -> bool:
        if self.db_each:
            return self.shift_db(errors, record) <= self.tolerance_db
        return all(now <= before for now, before in zip(errors, record, strict=True))


def _blind_trial(esn0_db: float, seed: int, link: Link, frames: int) -> Counts:
    sent = random_pass(link, esn0_db, seed, frames)
    heard = deepspace.decode(samples_of(sent.source()), sent.sample_rate).frames
    return {"frames": (frames - len({frame.data for frame in heard} & set(sent.frames)), frames)}


def _frames_lost(trial: Callable[..., Counts], modulation: str, code: str) -> list[int]:
    keys, first_db, step_db = CODES[code]
    link = Link(
        modulation=modulation,
        subcarrier_hz=16000 * (modulation == "pcm/psk/pm"),
        symbol_rate=4000,
        frame_bytes=223,
        randomizer=True,
        **keys,
    )
    return [
        summed([trial(level, 10 * i + n, link, FRAMES) for n in range(PASSES)], "frames")[0]
        for i, level in enumerate(first_db + step_db * np.arange(LEVELS))
    ]


def _curves(trial: Callable[..., Counts], cases: Any, tolerance_db: float) -> dict[str, Check]:
    return {
        f"{modulation}, {code}": Check(
            partial(_frames_lost, trial, modulation, code),
            CODES[code][2] / (PASSES * FRAMES),
            tolerance_db,
        )
        for modulation, code in cases
    }


def _entry_errors(method: str, total_dbhz: float) -> list[int]:
    counts = [edl_trial(total_dbhz, seed, "entry", method) for seed in ENTRIES]
    return [summed(counts, key)[0] for key in ("track", "tones")]


def _alarms(receiver: str) -> list[int]:
    if receiver == "edl":
        heard = receive_landing(scenario("cruise", -200, 300, 7))
        return [sum(point["locked"] for point in heard["track"]), len(heard["tones"])]
    link = next(link for link in station.LINKS if link.modulation == receiver)
    noise = from_array(station.noise(int(300 * station.RATE), 3), station.RATE)
    block = deepspace.telemetry_receiver(station.RATE, link)
    heard = collect(noise, block, "carrier", "frames")
    return [sum(row["locked"] for row in heard["carrier"]), len(heard["frames"])]


def _spoiled_trials(fault: str) -> list[int]:
    spoil, touched = station.FAULTS[fault]
    counts = []
    for link in station.LINKS:
        sent = Transmission(link, 4, 10, station.RATE, freq_hz=1500, rate_hz_s=2)
        counts.append(FAULT_TRIALS)
        for seed in range(FAULT_TRIALS):
            samples = spoil(samples_of(replace(sent, seed=seed).source()).copy())
            block = deepspace.telemetry_receiver(station.RATE, link)
            heard = collect(from_array(samples, station.RATE), block, "frames")["frames"]
            counts[-1] -= len(heard) == sent.recovered(heard) >= 10 - touched
    return counts


_SAMPLE = ("pcm/psk/pm", "concatenated"), ("bpsk", "concatenated"), ("qpsk", "convolutional")
# One entry, or one blind pass, is held or lost whole, so those curves are coarser.
CHECKS: dict[str, dict[str, Check]] = {
    "frames": _curves(
        link_trial,
        [
            *product(BINARY, CODES),
            *product(QUADRATURE, ["uncoded", "convolutional", "concatenated"]),
        ],
        0.1,
    ),
    "arrays": _curves(array_trial, _SAMPLE, 0.1),
    "blind": _curves(_blind_trial, _SAMPLE, 0.2),
    "edl": {
        f"{method}, {level} dB-Hz": Check(
            partial(_entry_errors, method, level), 1 / (len(ENTRIES) * ENTRY_POINTS), 0.1
        )
        for method, levels in EDL_LEVELS.items()
        for level in levels
    },
    "noise": {
        name: Check(partial(_alarms, name))
        for name in ("edl", *(link.modulation for link in station.LINKS))
    },
    "faults": {name: Check(partial(_spoiled_trials, name)) for name in station.FAULTS},
}
SHORT = (
    ("frames", "pcm/psk/pm, concatenated"),
    ("frames", "bpsk, turbo 1/6"),
    ("frames", "qpsk, convolutional"),
    ("arrays", "bpsk, concatenated"),
    ("blind", "bpsk, concatenated"),
    ("edl", "best, 11 dB-Hz"),
)


def errors_of(group: str, name: str) -> list[int]:
    return CHECKS[group][name].errors()


def recorded() -> dict[str, dict[str, list[int]]]:
    return dict(json.loads(RECORD.read_text()))


def _record(group: str, errors: dict[str, list[int]]) -> None:
    sections = (
        f' "{section}": {{\n'
        + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in rows.items())
        + "\n }"
        for section, rows in (recorded() | {group: errors}).items()
    )
    RECORD.write_text("{\n" + ",\n".join(sections) + "\n}\n")


def _hold(group: str) -> None:
    checks = CHECKS[group]
    now = dict(zip(checks, in_parallel(errors_of, product([group], checks)), strict=True))
    if os.environ.get("DEEPSPACE_GATE") == "record":
        _record(group, now)
    failed = []
    for name, check in checks.items():
        record = recorded()[group][name]
        shift = f"{check.shift_db(now[name], record):+.2f} dB" if check.db_each else ""
        print(f"{name:32} {now[name]!s:26} against {record!s:26} {shift}")
        failed += [] if check.passes(now[name], record) else [name]
    if failed:
        raise SystemExit(f"gate.{group} failed: {'; '.join(failed)}")


def frames() -> None:
    """Frames lost against Es/N0, with the link given."""
    _hold("frames")


def arrays() -> None:
    """The same at four antennas, against the Es/N0 of their ideal sum."""
    _hold("arrays")


def blind() -> None:
    """The same at one antenna, without the link."""
    _hold("blind")


def edl() -> None:
    """Bad track points and wrong tones, on six entries a level."""
    _hold("edl")


def noise() -> None:
    """Reports of lock, and frames or tones, in five minutes of noise."""
    _hold("noise")


def faults() -> None:
    """Of five trials a modulation, those that lose more than the frames that the fault touches."""
    _hold("faults")


BENCHMARKS = (frames, arrays, blind, edl, noise, faults)
