"""Damaged frames, of which none may come out checked unless it was sent. The tests run a part."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
from gnuradio import deepspace
from gnuradio.deepspace.arrays import Floats
from gnuradio.deepspace.links import Link, ReedSolomon
from gnuradio.deepspace.simulate.telemetry import Transmission, make_frames

from .common import in_parallel

_RS: dict[str, Any] = {"reed_solomon": ReedSolomon(), "frame_bytes": 223, "randomizer": True}
_INNER: dict[str, Any] = {"convolutional": "ccsds"}
_HUYGENS: dict[str, Any] = {"reed_solomon": ReedSolomon(4), "frame_bytes": 892}
_LDPC: dict[str, Any] = {"ldpc": "1/2", "frame_bytes": 128}
_CRC: dict[str, Any] = {"crc16": True, "randomizer": True, "frame_bytes": 223}
# Each code's keys, its Es/N0 in dB, and its thousands of frames in the whole benchmark, which
# are fewer where a frame that fails is dear.
CODES: dict[str, tuple[dict[str, Any], float, int]] = {
    "Reed-Solomon": (_RS, 8, 30),
    "Reed-Solomon, shortened": (_RS | {"frame_bytes": 100, "randomizer": False}, 8, 10),
    "concatenated": (_RS | _INNER, 2, 30),
    "concatenated, NRZ-M": (_RS | _INNER | {"differential": True}, 2, 100),
    "concatenated, 3/4": (_RS | _INNER | {"puncturing": "3/4"}, 5, 10),
    "huygens": (_HUYGENS | _INNER, 2, 4),
    "LDPC 1/2": (_LDPC | {"randomizer": True}, 2, 350),
    "LDPC 1/2, idle": (_LDPC, 2, 300),
    "LDPC 7/8": ({"ldpc": "7/8", "frame_bytes": 892, "randomizer": True}, 12, 40),
    "turbo 1/2": (_CRC | {"turbo": "1/2"}, 1, 6),
    "CRC alone": (_CRC, 10, 120),
}
KINDS = ("flip", "slip", "fade", "two rays", "splice")
BATCH = 200  # damaged frames, each of which is followed by a sound one


def _fading(rng: np.random.Generator, count: int) -> Floats:
    """Rician with K = 3 dB, as a Costas loop leaves it: the polarity may flip in a deep fade."""
    scatter = np.convolve(rng.normal(size=(24, 2)) @ [1, 1j], np.hanning(7), "valid") / 2.1
    places = np.linspace(0, rng.uniform(2, 17), count)
    gain = np.interp(places, np.arange(18), np.sqrt(2 / 3) + scatter / np.sqrt(3))
    return np.asarray(abs(gain) * np.sign(gain.real))


def _gain(kind: str, n: int, at: int, rng: np.random.Generator) -> Floats:
    """Over a frame of n symbols. It starts positive."""
    if kind == "flip":
        return np.where(np.arange(n) < max(at, 1), 1.0, -1.0)
    if kind == "fade":
        gain = _fading(rng, n)
    else:  # two rays, whose nulls are about a frame apart
        gain = np.sin(np.pi * (np.arange(n) - at - 0.5) / (n * rng.uniform(0.85, 1.1)))
        gain = np.clip(rng.uniform(1, 30) * gain, -1.4, 1.4)
    return np.asarray(gain * np.sign(gain[0]))


def _damaged(kind: str, frame: Floats, other: Floats, byte: int, rng: Any) -> tuple[Floats, float]:
    """The frame, and the polarity that it leaves. Half of the faults lie in its first twentieth,
    where they do most harm."""
    n = len(frame)
    at = int(rng.integers(n // 20 if rng.random() < 0.5 else n))
    if kind == "slip":
        size = int(rng.integers(1, 5)) * (byte if rng.random() < 0.7 else 1)
        return np.append(frame[:at], frame[max(at + rng.choice([-size, size]), 0) :]), 1
    if kind == "splice":
        return np.append(frame[:at], other[at + byte * int(rng.integers(3)) :]), 1
    gain = _gain(kind, n, at, rng)
    return frame * gain, np.sign(gain[-1])


def trial(code: str, kind: str, seed: int, count: int = BATCH) -> Counter[str]:
    """Counts the frames that are right and checked, false and checked, and unchecked."""
    keys, esn0_db, _ = CODES[code]
    link = Link(modulation="bpsk", symbol_rate=1000, **keys)
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    frames = make_frames(link, 2 * count, rng)
    if seed % 2:  # with no header by which to know them
        frames = [rng.bytes(link.frame_bytes) if not link.crc16 else frame for frame in frames]
    if "idle" in code:
        frames = [frame[:6].ljust(link.frame_bytes, b"\0") for frame in frames]
    symbols = Transmission(link, frames=frames).symbols
    each = deepspace.FrameCode(link.frame_format()).symbols_a_frame
    parts = np.split(symbols.astype(float), np.rint(each * np.arange(1, 2 * count)).astype(int))
    byte = 16 if link.convolutional != "none" else 8
    pieces, polarity = [], 1.0
    for frame, sound, other in zip(parts[::2], parts[1::2], parts[::-2], strict=True):
        damaged, change = _damaged(kind, frame, other, byte, rng)
        pieces += [polarity * damaged, (polarity := polarity * change) * sound]
        if rng.random() < 0.5:  # the next marker is lost too
            pieces[-1][:64] = rng.choice([-1, 1], 64) * rng.integers(2)
    heard = np.concatenate(pieces)
    heard += rng.normal(0, (2 * 10 ** (esn0_db / 10)) ** -0.5, len(heard))
    sent = set(frames)
    return Counter(
        "unchecked" if not f["checked"] else "right" if f["data"] in sent else "false"
        for f in deepspace.find_frames(link.frame_format(), heard.astype(np.float32))
    )


def million() -> None:
    """A million damaged frames, over all codes and kinds of damage."""
    for code, (_, _, thousands) in CODES.items():
        seeds = range(1000 * thousands // BATCH // len(KINDS))
        cases = [(code, kind, seed) for kind in KINDS for seed in seeds]
        counts = in_parallel(trial, cases)
        false = Counter[str]()
        for (_, kind, _), count in zip(cases, counts, strict=True):
            false[kind] += count["false"]
        total = sum(counts, Counter[str]())
        print(
            f"{code:24} {thousands:3} thousand: {total['false']} false {dict(+false) or ''}, "
            f"{total['right']} right, {total['unchecked']} unchecked",
            flush=True,
        )


BENCHMARKS = (million,)
