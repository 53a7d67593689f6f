"""The decoders alone, on soft symbols with perfect synchronisation."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from gnuradio import deepspace
from gnuradio.deepspace.arrays import Floats

# Eb/N0 in dB for 1% frame loss, from CCSDS 131.1-O-2.
LDPC_PUBLISHED = {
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
CONCATENATED = {"convolutional": "ccsds", "rs_depth": 4, "frame_bytes": 892}


def _esn0_db(rate: str, ebn0_db: float) -> float:
    return float(ebn0_db + 10 * np.log10(int(rate[0]) / int(rate[2])))


def _sent(form: Any, count: int) -> tuple[set[bytes], Floats]:
    rng, code = np.random.default_rng(0), deepspace.FrameCode(form)
    frames = [rng.bytes(form.frame_bytes) for _ in range(count)]
    return set(frames), 2 * np.concatenate([code.encode(f) for f in frames], dtype=np.float32) - 1


def _trial(esn0_db: float, count: int, repeats: int = 1, **keys: Any) -> tuple[float, int, float]:
    """The share of frames lost, the number of false ones, and symbols for each second of CPU."""
    form, rng = deepspace.frame_format(**keys), np.random.default_rng(1)
    frames, clean = _sent(form, count)
    right, false, seconds = 0, 0, 0.0
    for _ in range(repeats):
        noise = rng.standard_normal(len(clean), np.float32)
        symbols = clean + noise / np.float32(np.sqrt(2 * 10 ** (esn0_db / 10)))
        start = time.process_time()
        found = deepspace.find_frames(form, symbols)
        seconds += time.process_time() - start
        good = sum(frame["data"] in frames for frame in found)
        right, false = right + good, false + len(found) - good
    return 1 - right / count / repeats, false, repeats * len(clean) / seconds


def ldpc() -> None:
    """Frames lost 0.1 and 0.2 dB over the published Eb/N0 for 1%; speed 1.65 dB over it."""
    for (rate, length), published in LDPC_PUBLISHED.items():
        keys = {"ldpc": rate, "frame_bytes": length, "randomizer": True}
        repeats = 40 if length == 128 else 10
        near = [_trial(_esn0_db(rate, published + db), 100, repeats, **keys) for db in (0.1, 0.2)]
        speed = _trial(_esn0_db(rate, published + 1.65), 100, 3, **keys)[2]
        print(
            f"{rate} {length:4} bytes: lost {near[0][0]:.2%} and {near[1][0]:.2%} "
            f"of {100 * repeats}, {near[0][1] + near[1][1]} false; "
            f"{near[1][2] / 1e6:.0f} M symbols/s there, {speed / 1e6:.0f} M when strong"
        )


def concatenated() -> None:
    """Depth 4, with iterative decoding of the frames that fail."""
    for esn0_db in (-2.0, -1.9, -1.8, -1.7, -1.6, 1):
        lost, false, speed = _trial(esn0_db, 100, 5, **CONCATENATED)
        print(
            f"Es/N0 {esn0_db:4} dB: lost {lost:.1%} of 500, {false} false; "
            f"{speed / 1e6:.1f} M symbols/s"
        )


def hopeless() -> None:
    """False frames from a million codewords that have clear markers and cannot be decoded."""
    form, rng = deepspace.frame_format(convolutional="ccsds", rs_depth=1), np.random.default_rng(0)
    _, clean = _sent(form, 1000)
    false = 0
    for _ in range(1000):
        symbols = clean.reshape(1000, -1).copy()
        symbols[:, 64:] += 1.3 * rng.standard_normal(symbols[:, 64:].shape, np.float32)  # -5.3 dB
        false += len(deepspace.find_frames(form, symbols.ravel()))
    print(f"{false} frames")


def speeds() -> None:
    """Millions of symbols for each second of CPU: 2 dB or so over the threshold, and on noise."""
    orion = {"ldpc": "1/2", "frame_bytes": 128, "randomizer": True, "ambiguity": "offset"}
    cases: list[tuple[str, float, dict[str, Any]]] = [
        ("Orion at Eb/N0 3 dB", 0, orion),
        ("turbo 1/2", 0, {"turbo": "1/2", "frame_bytes": 1115}),
        ("turbo 1/6", -6, {"turbo": "1/6", "frame_bytes": 1115}),
        ("concatenated", 1, CONCATENATED),
        ("concatenated, QPSK", 1, {**CONCATENATED, "ambiguity": "qpsk"}),
        ("punctured 3/4", 4, {**CONCATENATED, "puncturing": "3/4"}),
        ("punctured 7/8, QPSK", 6, {**CONCATENATED, "puncturing": "7/8", "ambiguity": "qpsk"}),
        ("Reed-Solomon", 8, {"rs_depth": 4, "frame_bytes": 892}),
        ("Reed-Solomon, E = 8", 8, {"rs_depth": 4, "frame_bytes": 956, "rs_errors": 8}),
    ]
    for name, esn0_db, keys in cases:
        count = 2_000_000 // deepspace.FrameCode(deepspace.frame_format(**keys)).period
        signal, noise = (_trial(level, count, **keys)[2] / 1e6 for level in (esn0_db, -40))
        print(f"{name}: {signal:.0f}; on noise {noise:.0f}")


BENCHMARKS = (ldpc, concatenated, hopeless, speeds)
