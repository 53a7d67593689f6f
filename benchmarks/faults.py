"""What goes wrong at a station, as changes to ten frames at 64 kS/s. The tests use these too."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio.deepspace.links import Link, ReedSolomon

RATE = 64e3
MIDDLE = 350_000  # in the sixth of ten frames
BASE = Link(
    modulation="bpsk",
    symbol_rate=4000,
    convolutional="ccsds",
    reed_solomon=ReedSolomon(),
    frame_bytes=223,
    randomizer=True,
)
LINKS = [
    BASE,
    replace(BASE, modulation="pcm/pm/nrz"),
    replace(BASE, modulation="pcm/pm/bi-phase"),
    replace(BASE, modulation="pcm/psk/pm", subcarrier_hz=16000),
]


def noise(count: int, seed: int = 0) -> Any:
    """Complex, of unit power."""
    parts = np.random.default_rng(seed).standard_normal(2 * count, np.float32)
    return parts.view(np.complex64) * np.float32(0.5**0.5)


def _put(x: Any, length: int, value: Any) -> Any:
    x[MIDDLE : MIDDLE + length] = value
    return x


def with_tones(x: Any, size: float, *freqs_hz: float, first: int = 0) -> Any:
    t = np.arange(len(x)) / RATE
    tones = sum(np.exp(2j * np.pi * hz * t + 1j * i) for i, hz in enumerate(freqs_hz))
    return x + size * tones * (t >= first / RATE)


def _stepped(x: Any) -> Any:
    return x * np.exp(2j * np.pi * 300 / RATE * np.maximum(np.arange(len(x)) - MIDDLE, 0))


def with_radar(x: Any, rate: float = RATE, pulses_a_second: float = 400) -> Any:
    """Chirped pulses of 2.4% duty, 30 dB over the noise."""
    into = np.arange(len(x)) / rate * pulses_a_second % 1 / 0.024
    sweep = 0.024 * rate / pulses_a_second * 0.4 * (into - 0.5) ** 2
    return x + (into < 1) * 10**1.5 * np.exp(2j * np.pi * sweep)


def with_static(x: Any, rate: float = RATE) -> Any:
    """Bursts of noise of 2 ms, ten times a second, 20 dB over the noise."""
    return x + ((np.arange(len(x)) / rate + 0.037) % 0.1 < 0.002) * 10 * noise(len(x), 7)


# Each with the number of frames that it touches.
FAULTS: dict[str, tuple[Callable[[Any], Any], int]] = {
    "nan": (lambda x: _put(x, 3000, np.nan), 1),
    "inf": (lambda x: _put(x, 3, np.inf), 0),
    "spark": (lambda x: _put(x, 1, 1e4), 0),
    "silence": (lambda x: _put(x, 30_000, 0), 1),
    "clipping": (lambda x: np.clip(x.real, -0.6, 0.6) + 1j * np.clip(x.imag, -0.6, 0.6), 0),
    "dropped": (lambda x: np.delete(x, slice(MIDDLE, MIDDLE + 1237)), 1),
    "step": (_stepped, 1),
    "noise first": (lambda x: np.append(noise(1_234_567, 8), x), 0),
    "noise and a spur first": (lambda x: np.append(noise(1_234_567, 8), x) + 1, 0),
    "noise and a tone first": (
        lambda x: with_tones(np.append(noise(1_234_567, 8), x), 1, -7100),
        0,
    ),
    "fade": (lambda x: _put(x, 40_000, noise(40_000, 9)), 1),
    "tiny": (lambda x: 1e-6 * x, 0),
    "huge": (lambda x: 1e6 * x, 0),
    "gain step": (lambda x: x * np.where(np.arange(len(x)) < MIDDLE, 1, 10), 1),
    "dc": (lambda x: x + 2, 0),
    "image": (lambda x: x + 0.089 * np.conj(x), 0),
    "tone": (lambda x: with_tones(x, 1.5, 3111), 0),
    "tone on a sideband": (lambda x: with_tones(x, 1.5, 18_100), 0),
    "tone by the carrier": (lambda x: with_tones(x, 1.5, 1580), 0),
    "tone crossed": (lambda x: with_tones(x, 1, 1512), 1),
    "close tones": (lambda x: with_tones(x, 1.5, 2600, 2607), 0),
    "five tones": (lambda x: with_tones(x, 1, -9000, -720, 0, 2345, 16_800), 0),
    "a tone starts": (lambda x: with_tones(x, 1.5, 2345, first=MIDDLE), 1),
    "mirrored": (np.conj, 0),
    "radar": (with_radar, 0),
    "static": (with_static, 0),
}
