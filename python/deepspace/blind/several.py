"""Several signals in one band: each that is found is taken out, and the rest is read again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import fft

from ..arrays import Floats, Samples
from .readings import readings
from .signal import Signal, Window
from .spectra import dump, power_of, rounded
from .survey import holds_anything_new, steps_of

MOST_SIGNALS = 8
CELL = 64  # bins of the excerpt's transform, whose mean power is good to an eighth
HARMONICS = 7  # of a subcarrier
LEAST_DENSITY = 0.02  # of the noise's: a sidelobe below this is left
MODEL_MARGIN = 3  # a cell with more than this times the signal's density belongs to another
IMAGE_DB = 12  # an image is weaker than its signal by this, and more


def best_of(signals: Iterable[Signal], verified: bool = True) -> Signal:
    """The first on which the demodulator locks; failing that, the first of those that say most."""
    best = Signal()
    for signal in signals:
        if signal.is_verified if verified else signal.symbol_rate:
            return signal
        best = max(best, signal, key=lambda signal: signal.rank)
    return best


def _envelope(signal: Signal, freqs_hz: Floats, cell_hz: float) -> tuple[Floats, Floats]:
    """The most that its density can be, over the noise's; and where its main lobes lie."""
    offsets = np.abs(freqs_hz - (signal.carrier_hz or 0))
    density, lobes = np.zeros(len(freqs_hz)), offsets < 4 * cell_hz
    if not (width := signal.pulse_rate * (2 if signal.modulation == "pcm/pm/bi-phase" else 1)):
        return density, lobes
    peak = 2 * 10 ** ((10 if signal.esn0_db is None else signal.esn0_db) / 10)
    for harmonic in range(1, HARMONICS + 1) if signal.subcarrier_hz else (1,):
        apart = np.abs(offsets - harmonic * (signal.subcarrier_hz or 0))
        if harmonic % 2:
            density += peak / harmonic**2 / np.maximum(np.pi * apart / width, 1) ** 2
            lobes |= apart < 0.7 * width * (harmonic == 1)
        else:
            lobes |= apart < 4 * cell_hz
    return density, lobes


def without(samples: Samples, rate: float, signals: Sequence[Signal]) -> Samples:
    """With noise in the place of these signals."""
    samples, real = np.nan_to_num(rounded(samples)), not np.iscomplexobj(samples)
    spectrum = fft.rfft(samples) if real else fft.fft(samples, overwrite_x=True)
    freqs = (fft.rfftfreq if real else fft.fftfreq)(len(samples), 1 / rate)
    cells, freqs = dump(power_of(spectrum), CELL), freqs[CELL // 2 :: CELL]
    floor = np.percentile(dump(cells, max(len(cells) // 64, 1)), 30) + 1e-30
    taken = np.zeros(len(cells), bool)
    for signal in signals:
        density, lobes = _envelope(signal, freqs[: len(cells)], CELL * rate / len(samples))
        most = (1 + MODEL_MARGIN * density) * (1 + 4 / np.sqrt(CELL))
        taken |= lobes | ((density > LEAST_DENSITY) & (cells < most * floor))
    noise = np.random.default_rng(0).standard_normal((taken.sum(), 2 * CELL), np.float32)
    rows = spectrum[: len(cells) * CELL].reshape(-1, CELL)
    rows[taken] = noise.view(np.complex64) * np.sqrt(floor / 2)
    return np.asarray(
        fft.irfft(spectrum, len(samples)) if real else fft.ifft(spectrum, overwrite_x=True)
    )


def is_part_of(signal: Signal, other: Signal) -> bool:
    """Whether it is only what is left of the other: a sidelobe, a harmonic or the IQ image."""
    if signal.carrier_hz is None or other.carrier_hz is None:
        return True
    width, spacing = other.pulse_rate, other.subcarrier_hz or 0
    apart = abs(signal.carrier_hz - other.carrier_hz)
    nearest = min(abs(apart - k * spacing) for k in range(HARMONICS + 1))
    mirrored = abs(signal.carrier_hz + other.carrier_hz) <= width / 4
    if not signal.symbol_rate:
        reach = width * (4 if signal.modulation else 0.5) + signal.width_hz
        return mirrored or nearest <= reach
    if abs(signal.pulse_rate - width) > 0.005 * width:
        return False
    if mirrored and (signal.esn0_db or 0) < (other.esn0_db or 0) - IMAGE_DB:
        return True
    return (nearest if signal.modulation == "bpsk" else apart) < width / 4


def every_signal(
    samples: Samples, rate: float, window: Window, known: Sequence[Signal] = ()
) -> Iterator[Signal]:
    """Those beside the `known` ones, roughly from the strongest down."""
    found, removed = list(known), list(known)
    while len(removed) < MOST_SIGNALS:
        rest = without(samples, rate, removed) if removed else samples
        if removed and not holds_anything_new(steps_of(rest, rate), None):
            return
        if not (signal := best_of(readings(rest, rate, window))).rank:
            return
        if not any(is_part_of(signal, other) for other in found):
            found.append(signal)
            yield signal
        if signal.carrier_hz is None or any(
            abs(signal.carrier_hz - (other.carrier_hz or 0)) <= other.pulse_rate / 4
            and signal.is_like(other)
            for other in removed
        ):
            return  # it cannot be taken out
        removed.append(signal)
