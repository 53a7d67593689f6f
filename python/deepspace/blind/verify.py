"""Puts a hypothesis to the demodulator, which must lock and give symbols of two levels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _native
from ..arrays import Floats, Samples
from ..links import Link
from ..receivers.telemetry import demodulator_settings
from .confirm import repeats
from .signal import CONFIDENCE, UNKNOWN, Signal, Window
from .spectra import FEWEST_SYMBOLS

ENOUGH_SYMBOLS = 20_000  # which give Es/N0 to 0.1 dB above 0 dB
DECISIVE_NATS = 8  # by which four levels must beat two: by chance, under once in 3000
# Of the larger symbols to the smaller: two levels, two that interfere with each other, and four.
LEVEL_RATIOS = (1.0, 1.7, 3.0)
RUN_SYMBOLS = 2000  # within which the clock is unlikely to slip
FINE_SAMPLING = 8  # samples a pulse. With fewer, square pulses lose more than the SSME allows for
MOST_SAMPLING_LOSS_DB = 2
DISCRIMINATED = ("baseband", "fsk")
LEAST_EYE_DB = 2  # Es/N0 behind a discriminator, where any signal with a clock has a kind of eye
LEAST_ENERGY = 1500  # Es/N0 times the symbols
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


def _likelihood(sizes: Floats, levels: Floats) -> float:
    """The log-likelihood of these levels, of either sign, in Gaussian noise (by EM)."""
    counts, edges = np.histogram(sizes, 128)
    y, weights = (edges[:-1] + edges[1:])[:, None] / 2, counts[:, None] / len(sizes)
    levels = np.append(levels, -levels)
    power = np.sum(weights * y**2)
    scale, noise = np.sqrt(0.9 * power / np.mean(levels**2)), 0.1 * power
    for _ in range(100):
        density = np.exp(-((y - scale * levels) ** 2) / (2 * noise)) + 1e-300
        shares = weights * density / density.sum(1, keepdims=True)
        scale = np.sum(shares * y * levels) / np.sum(shares * levels**2)
        noise = np.sum(shares * (y - scale * levels) ** 2) + 1e-6 * power
    return float(counts @ np.log(density.mean(1) / np.sqrt(noise)))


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
    symbols = np.concatenate([b / (np.sqrt(np.mean(b**2)) + 1e-30) for b in blocks])
    *two, four = (_likelihood(np.abs(symbols), np.array([1, ratio])) for ratio in LEVEL_RATIOS)
    esn0 = np.median(np.repeat([row.esn0 for row in rows], [row.count for row in rows]))
    runs = np.array_split(symbols, max(len(symbols) // RUN_SYMBOLS, 1))
    # Behind a discriminator a tone, or a slower signal, opens an eye at twice its rate too.
    paired = signal.modulation in DISCRIMINATED and any(
        repeats(list(runs), max(2 * esn0 / (1 + 2 * esn0), 0.5), sign) for sign in (1, -1)
    )
    # FSK of index 1 or 1.5 passes for MSK at a multiple of its rate, and QPSK for itself at
    # twice its rate, but each axis then repeats.
    if signal.modulation in ("qpsk", "oqpsk", "gmsk"):
        share = 2 * esn0 / (1 + 2 * esn0)
        paired = abs(np.mean(symbols[2:] * symbols[:-2])) > share / 3
    # Phase steps of any size pass for FSK, unless the eye is open or the symbols are many.
    # So does QAM for QPSK below 0 dB.
    is_easily_mimicked = signal.modulation == "fsk" or (signal.modulation == "qpsk" and esn0 < 1)
    is_doubtful = is_easily_mimicked and len(symbols) * esn0 < LEAST_ENERGY
    # Resampled noise has a clock and an eye by the split symbols, but only one Gaussian level.
    one = -len(symbols) / 2 * (1 + np.log(np.mean(symbols.astype(float) ** 2)))
    is_doubtful |= bool(esn0 > 1 and max(two) - one < DECISIVE_NATS)
    return Lock(
        float(10 * np.log10(max(esn0, 1e-3))),
        float(np.median([row.freq_hz for row in rows])),
        four - max(two) < DECISIVE_NATS and not paired and not is_doubtful,
    )


def _esn0_db(signal: Signal, lock: Lock, samples: Samples, rate: float) -> float:
    """The demodulator's, which has the matched filter. The SSME's is for square pulses only."""
    coarse = np.iscomplexobj(samples) and rate < FINE_SAMPLING * signal.pulse_rate
    if coarse and signal.modulation != "qpsk" and signal.esn0_db is not None:
        return float(np.clip(signal.esn0_db, lock.esn0_db, lock.esn0_db + MOST_SAMPLING_LOSS_DB))
    return lock.esn0_db


def locked(hypotheses: Iterable[Signal], samples: Samples, rate: float) -> Iterator[Signal]:
    """Those that the demodulator bears out."""
    for signal in hypotheses:
        lock, discriminated = demodulate(signal, samples, rate), signal.modulation in DISCRIMINATED
        if lock and lock.is_binary and (lock.esn0_db > LEAST_EYE_DB or not discriminated):
            yield replace(
                signal,
                esn0_db=_esn0_db(signal, lock, samples, rate),
                carrier_hz=signal.carrier_hz if discriminated else lock.carrier_hz,
                confidence=CONFIDENCE["lock"],
            )


def cleanest(signals: Iterable[Signal | None]) -> Signal | None:
    return max(filter(None, signals), key=lambda signal: signal.esn0_db or 0, default=None)


def unnamed(signal: Signal) -> Signal:
    """What is left to say of a signal that is none of ours."""
    return Signal(UNKNOWN, signal.carrier_hz, clock_hz=signal.pulse_rate, power=signal.power)


def verified(signal: Signal, samples: Samples, rate: float) -> Signal:
    """With the confidence and the Es/N0 that the demodulator gives it."""
    if signal.rank < 3 or signal.confidence:
        return signal
    if not (lock := demodulate(signal, samples, rate)):
        if signal.modulation == "bpsk" and (signal.esn0_db or 0) < LEAST_EYE_DB:
            return unnamed(signal)
        return replace(signal, confidence=CONFIDENCE["moments"])
    if not lock.is_binary:
        return unnamed(signal)
    esn0_db = _esn0_db(signal, lock, samples, rate)
    return replace(signal, esn0_db=esn0_db, confidence=CONFIDENCE["lock"])
