"""Signals with no residual carrier: phase-shift and frequency-shift keying."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Samples
from ..functions import acquire
from .confirm import confirm
from .signal import CONFIDENCE, UNKNOWN, Signal, Window
from .spectra import (
    Hump,
    band_of,
    dump,
    find_clocks,
    find_humps,
    mix_down,
    power_of,
    without_lines,
)
from .verify import demodulate, unnamed

LINE_FALSE_ALARM = 1e-4
MOST_DRIFT_HZ_S = 3000  # of a squared carrier: that of a low orbit at X band
PAIR_BALANCE_DB = 4  # between the two lines of offset keying; BPSK's centre line is further above
MOST_WIDTHS = 1 << 16  # a hump's width times the time for which it is examined, for speed
LEAST_FSK_DB = 0  # Es/N0 behind the detector: noise alone has a kind of eye below this
LEAST_HEIGHT, STOP_BAND = 1.2, 100  # a hump higher still, if Gaussian, is a filter's pass band
LEAST_KURTOSIS, KURTOSIS_DEVIATIONS = 0.05, 6  # by which an envelope must differ from noise's


def _line(squares: Samples, rate: float, low: float, high: float, segments: int, drifts: bool) -> Any:
    """The strongest line between two frequencies, or None."""
    resolution = rate / max(len(squares) // segments, 16)
    drift = min(4.5 * resolution**2, MOST_DRIFT_HZ_S) if drifts else 0
    settings = {"min_freq_hz": low, "max_freq_hz": high, "use_symmetry": False}
    found = acquire(squares, rate, resolution, drift, 0, false_alarm=LINE_FALSE_ALARM, **settings)
    return found if found.detected else None


def _squared_line(data: Samples, rate: float, symbol_rate: float, drifts: bool) -> float | None:
    """Where the suppressed carrier of BPSK lies, as near the middle of the data as it shows."""
    length = max(int(rate / symbol_rate / 4), 1)
    arms, rate = dump(data, length), rate / length
    taps = max(round(0.9 * rate / symbol_rate), 1)
    pulse = np.full(taps, power_of(arms).mean() ** -0.5, np.float32)
    reach = min(1.5 * symbol_rate, rate / 2)
    pieces = np.array_split(arms, -(-len(arms) // (1 << 20)) | 1)
    for index in sorted(range(len(pieces)), key=lambda i: abs(i - len(pieces) // 2)):
        squares = np.convolve(pieces[index], pulse, "same") ** 2
        for segments in (64, 8) if drifts else (1, 8):
            if found := _line(squares, rate, -reach, reach, segments, drifts):
                return float(found.freq_hz / 2)
    return None


def strongest(signals: Iterable[Signal | None]) -> Signal | None:
    return max(filter(None, signals), key=lambda signal: signal.strength, default=None)


def fundamentals(signals: Iterable[Signal | None]) -> list[Signal]:
    """Of one pulse shape: all but the harmonics of a clock at which timing matters more."""
    found = list(filter(None, signals))

    def is_harmonic(signal: Signal, of: Signal) -> bool:
        ratio = (signal.symbol_rate or 0) / (of.symbol_rate or 1)
        return ratio > 1.5 and abs(ratio / round(ratio) - 1) < 0.002 and of.swing > signal.swing

    return [signal for signal in found if not any(is_harmonic(signal, of) for of in found)]


def on_hump(
    samples: Samples, plain: Samples, rate: float, hump: Hump, drifts: bool
) -> Signal | None:
    """Phase-shift keying about a frequency other than 0 Hz, or any in complex samples.

    `plain` is the samples without their spectral lines.
    """
    real = not np.iscomplexobj(samples)
    length = max(int(rate / hump.width_hz / 16), 1)
    rough = mix_down(plain, rate, hump.centre_hz, length)
    found = []
    for clock in find_clocks(rough, rate / length, hump.width_hz / 5):
        if real and hump.centre_hz < 0.6 * clock:
            continue  # the mirror image overlaps: this is baseband
        offset = _squared_line(rough, rate / length, clock, drifts)
        centre = hump.centre_hz + (offset or 0)
        if real and (offset is None or not 0.6 * clock < centre < rate / 2 - 0.25 * clock):
            continue
        # Bi-phase is BPSK on a square wave at the symbol rate, and is left to be named so.
        if real and abs(centre / clock - 1) < 0.02:
            continue
        signal = Signal(
            None if offset is None else "bpsk",
            centre,
            symbol_rate=clock,
            on_tone=real,
            data=mix_down(plain, rate, centre, length),
            data_rate=rate / length,
            data_delay_s=(length - 1) / 2 / rate,
        )
        found.append(confirm(signal, partial(mix_down, samples, rate, centre, length)))
    return strongest(fundamentals(found))


def _near(samples: Samples, rate: float, hump: Hump, widths: float, each: float) -> tuple[Samples, float]:
    """A band `widths` as wide as a hump, at a rate of `each` times its width, and that rate."""
    count, length = int(MOST_WIDTHS * rate / hump.width_hz), max(int(rate / hump.width_hz / 16), 1)
    first = max(len(samples) - count, 0) // 2
    rough = mix_down(samples[first : first + count], rate, hump.centre_hz, length)
    near, rate = band_of(rough, rate / length, widths * hump.width_hz, each * hump.width_hz)
    return near / (np.sqrt(power_of(near).mean()) + 1e-30), rate


def _locked(hypotheses: Iterable[Signal], samples: Samples, rate: float) -> Iterator[Signal]:
    for signal in hypotheses:
        if (lock := demodulate(signal, samples, rate)) and lock.is_binary:
            yield replace(
                signal,
                esn0_db=lock.esn0_db,
                carrier_hz=signal.carrier_hz if signal.modulation == "fsk" else lock.carrier_hz,
                confidence=CONFIDENCE["lock"],
            )


def _cleanest(signals: Iterable[Signal | None]) -> Signal | None:
    return max(filter(None, signals), key=lambda signal: signal.esn0_db or 0, default=None)


def _offset_keying(plain: Samples, rate: float, hump: Hump) -> Signal | None:
    """The square of OQPSK or GMSK has two lines, a bit rate apart, and none between them."""
    near, rate = _near(plain, rate, hump, 1.6, 5)
    squares, width = near**2, hump.width_hz
    for segments in (64, 8) if len(squares) >= 1024 else ():
        upper = _line(squares, rate, 0.5 * width, 1.8 * width, segments, True)
        lower = upper and _line(squares, rate, -1.8 * width, -0.5 * width, segments, True)
        if not lower or abs(upper.cn0_dbhz - lower.cn0_dbhz) > PAIR_BALANCE_DB:
            continue
        middle, apart = (upper.freq_hz + lower.freq_hz) / 2, upper.freq_hz - lower.freq_hz
        centre = _line(squares, rate, middle - apart / 4, middle + apart / 4, segments, True)
        if centre and centre.cn0_dbhz > upper.cn0_dbhz - PAIR_BALANCE_DB:
            return None
        return Signal("oqpsk", hump.centre_hz + middle / 2, symbol_rate=apart)
    return None


def _frequency_keying(samples: Samples, rate: float, hump: Hump) -> Signal | None:
    """A discriminator shows the clock of FSK."""
    near, near_rate = _near(samples, rate, hump, 1.5, 6)
    turns = np.angle(near[1:] * near[:-1].conj())
    centre_hz = hump.centre_hz + float(turns.mean()) / (2 * np.pi) * near_rate
    clocks = find_clocks(turns - turns.mean(), near_rate, hump.width_hz / 20)
    hypotheses = (Signal("fsk", centre_hz, symbol_rate=clock) for clock in clocks)
    found = _cleanest(_locked(hypotheses, samples, rate))
    return found if found and (found.esn0_db or 0) > LEAST_FSK_DB else None


def _keyed(samples: Samples, plain: Samples, rate: float, hump: Hump) -> Signal | None:
    """The modulation of one hump; unknown if only its clock shows."""
    if offset := _offset_keying(plain, rate, hump):
        pulses = [offset, *(replace(offset, modulation="gmsk", bt=bt) for bt in (0.5, 0.25))]
        offset = _cleanest(_locked(pulses, samples, rate))
    if offset:
        # FSK of index 1 is also MSK at twice the rate, with its bits in equal pairs.
        fsk = _frequency_keying(samples, rate, hump)
        slower = fsk and (fsk.symbol_rate or 0) < 0.6 * (offset.symbol_rate or 0)
        return fsk if slower else _cleanest([offset, fsk])
    found = on_hump(samples, plain, rate, hump, True)
    if found and found.modulation:
        return found
    if found and found.symbol_rate:
        paired = replace(found, modulation="qpsk", symbol_rate=2 * found.symbol_rate)
        if qpsk := _cleanest(_locked([paired], samples, rate)):
            return replace(qpsk, timing=None)
    return _frequency_keying(samples, rate, hump) or (found and unnamed(found))


def is_gaussian(plain: Samples, rate: float, hump: Hump) -> bool:
    """The fourth moment of complex noise is twice the square of its power."""
    near, near_rate = _near(plain, rate, hump, 1.2, 2)
    power = power_of(near[len(near) // 32 : -len(near) // 32])  # whose ends have been tapered
    deviation = 2 / np.sqrt(len(power) * hump.width_hz / near_rate)
    excess = np.mean(power**2) / (np.mean(power) ** 2 + 1e-30) - 2
    return bool(abs(excess) < max(KURTOSIS_DEVIATIONS * deviation, LEAST_KURTOSIS))


def stands_out(plain: Samples, rate: float, hump: Hump) -> bool:
    """Whether a hump is a signal of some kind, rather than the colour of the noise."""
    if hump.height < LEAST_HEIGHT:
        return False
    narrow = hump.width_hz < rate / 4 and hump.height < STOP_BAND
    return narrow or not is_gaussian(plain, rate, hump)


def _both_tones(humps: list[Hump]) -> Iterator[Hump]:
    """Wide FSK shows as two humps of one width."""
    if len(humps) > 1 and 0.5 < humps[0].width_hz / humps[1].width_hz < 2:
        a, b = humps[:2]
        width = abs(a.centre_hz - b.centre_hz) + max(a.width_hz, b.width_hz)
        yield Hump((a.centre_hz + b.centre_hz) / 2, width, a.height)


def suppressed(samples: Samples, rate: float, window: Window) -> Signal | None:
    """The strongest signal in complex samples that needs no carrier."""
    plain = without_lines(samples)
    humps, found = find_humps(plain, rate, 2, window), []
    for hump in humps:
        if (signal := _keyed(samples, plain, rate, hump)) and window.holds(signal.carrier_hz):
            found.append(signal)
            if signal.confidence and len(found) == 1:
                return signal
    if named := [signal for signal in found if signal.symbol_rate]:
        return next((signal for signal in named if signal.confidence), strongest(named))
    for hump in _both_tones(humps):
        if signal := _frequency_keying(samples, rate, hump):
            return signal
    others = (
        Signal(UNKNOWN, hump.centre_hz, width_hz=hump.width_hz)
        for hump in humps
        if stands_out(plain, rate, hump)
    )
    return found[0] if found else next(others, None)
