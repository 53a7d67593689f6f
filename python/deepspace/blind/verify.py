"""Puts a hypothesis to the demodulator, which must lock and give symbols of two levels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _native
from ..arrays import Floats, Samples
from ..links import Link
from ..receivers.telemetry import demodulator_settings
from .signal import CONFIDENCE, UNKNOWN, Signal, Window
from .spectra import FEWEST_SYMBOLS

ENOUGH_SYMBOLS = 20_000  # which give Es/N0 to 0.1 dB above 0 dB
DECISIVE_NATS = 8  # by which four levels must beat two: by chance, under once in 3000
# For each symbol. Echoes and fading spread two levels, and four then fit them a little better.
LEAST_NATS_A_SYMBOL = 0.005
PIECE_SAMPLES = 1 << 17


def bare_link(signal: Signal, sample_rate: float, name: str = "unnamed") -> Link:
    """The signal's modulation, with no coding."""
    assert signal.modulation and signal.symbol_rate
    fastest = sample_rate / 2 * signal.symbol_rate / signal.pulse_rate
    return Link(
        name=name,
        modulation=signal.modulation,
        subcarrier_hz=float(f"{signal.subcarrier_hz or 0:.7g}"),
        symbol_rate=min(float(f"{signal.symbol_rate:.6g}"), fastest),
        bt=signal.bt,
        frame_bytes=223,
    )


def demodulator_for(link: Link, sample_rate: float, real: bool, window: Window) -> Any:
    """None if the link does not fit in the band."""
    try:
        settings = demodulator_settings(sample_rate, link)
        return _native._Demodulator(sample_rate, **window.limits(sample_rate, real), **settings)
    except ValueError:
        return None


def _fit_levels(sizes: Floats, levels: Floats) -> tuple[float, float]:
    """Es/N0 and the log-likelihood of these levels, of either sign, in Gaussian noise (by EM)."""
    counts, edges = np.histogram(sizes, 256)
    y, weights = (edges[:-1] + edges[1:])[:, None] / 2, counts[:, None] / len(sizes)
    levels = np.append(levels, -levels)
    power = np.sum(weights * y**2)
    scale, noise = np.sqrt(0.9 * power / np.mean(levels**2)), 0.1 * power
    for _ in range(200):
        density = np.exp(-((y - scale * levels) ** 2) / (2 * noise)) + 1e-300
        shares = weights * density / density.sum(1, keepdims=True)
        scale = np.sum(shares * y * levels) / np.sum(shares * levels**2)
        noise = np.sum(shares * (y - scale * levels) ** 2) + 1e-6 * power
    likelihood = counts @ np.log(density.mean(1) / np.sqrt(noise))
    return float(scale**2 * np.mean(levels**2) / (2 * noise)), float(likelihood)


@dataclass(frozen=True)
class Lock:
    """What the demodulator made of a hypothesis."""

    esn0_db: float
    carrier_hz: float
    is_binary: bool


def demodulate(signal: Signal, samples: Samples, rate: float) -> Lock | None:
    real = not np.iscomplexobj(samples)
    demodulator = demodulator_for(bare_link(signal, rate), rate, real, signal.surroundings())
    blocks, rows = [], []
    for first in range(0, len(samples) if demodulator else 0, PIECE_SAMPLES):
        end = first + PIECE_SAMPLES
        symbols, clock, _, _ = demodulator.push(samples[first:end], end >= len(samples))
        for row in (row for row in clock if row.locked and row.count):
            blocks.append(symbols[row.first - clock[0].first :][: row.count])
            rows.append(row)
        if sum(map(len, blocks)) >= ENOUGH_SYMBOLS:
            break
    if sum(map(len, blocks)) < FEWEST_SYMBOLS:
        return None
    sizes = np.abs(np.concatenate([b / (np.sqrt(np.mean(b**2)) + 1e-30) for b in blocks]))
    two, four = (_fit_levels(sizes, np.array(levels)) for levels in ([1.0], [1.0, 3.0]))
    esn0 = np.median(np.repeat([row.esn0 for row in rows], [row.count for row in rows]))
    return Lock(
        float(10 * np.log10(max(esn0, 1e-3))),
        float(np.median([row.freq_hz for row in rows])),
        four[1] - two[1] < max(DECISIVE_NATS, LEAST_NATS_A_SYMBOL * len(sizes)),
    )


def unnamed(signal: Signal) -> Signal:
    """What is left to say of a signal that is none of ours."""
    return Signal(UNKNOWN, signal.carrier_hz, clock_hz=signal.pulse_rate, power=signal.power)


def verified(signal: Signal, samples: Samples, rate: float) -> Signal:
    """With the Es/N0 behind the demodulator's matched filter; the SSME's is for square pulses."""
    if signal.rank < 3 or signal.confidence:
        return signal
    if not (lock := demodulate(signal, samples, rate)):
        return replace(signal, confidence=CONFIDENCE["moments"])
    if not lock.is_binary:
        return unnamed(signal)
    return replace(signal, esn0_db=lock.esn0_db, confidence=CONFIDENCE["lock"])
