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
from .signal import UNKNOWN, Signal, Window
from .spectra import (
    FEWEST_SYMBOLS,
    Hump,
    averaged_spectrum,
    band_of,
    dump,
    find_clocks,
    find_humps,
    mix_down,
    power_of,
    whitened,
    without_lines,
)
from .verify import OPEN_EYE, cleanest, locked, unnamed
from .waveform import GMSK_BTS

LINE_FALSE_ALARM = 1e-4
SEGMENTS = (8, 64)  # into which the data are cut: the shorter allow more drift
BRIEF_WIDTHS = 2000  # a hump's width times the length of a burst
MOST_DRIFT_HZ_S = 3000  # of a squared carrier: that of a low orbit at X band
PAIR_BALANCE_DB = 4  # between the two lines of offset keying
CENTRE_LINE_DB = 10  # BPSK has them too, and one between them that is never so much less clear
MOST_WIDTHS = 1 << 16  # a hump's width times the time for which it is examined, for speed
MOST_CLOCK_WIDTHS = 1 << 18  # the same for its clock, which the weakest turbo links need
# A demodulator's Es/N0 may fall this far short of the SSME's; above AMPLE_DB, distortion sets both.
SHORTFALL_DB, AMPLE_DB = 3, 10
TONE_REACH, LEAST_TONE_SHARE = 0.03, 0.1  # in symbol rates; BPSK has 0.03 of its power there
WIDEST_FSK = 8  # in widths of one tone's hump
SKIRT = 0.05  # of a signal's power, on either side of its main lobe
SIDELOBE = 0.25  # of a signal's power: a weaker hump may be part of it
LEAST_HEIGHT, STOP_BAND = 1.2, 100  # a hump higher still, if Gaussian, is a filter's pass band
LEAST_KURTOSIS, KURTOSIS_DEVIATIONS = 0.05, 6  # by which an envelope must differ from noise's


def _line(
    squares: Samples, rate: float, low: float, high: float, segments: int, drifts: bool
) -> Any:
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
        flat = whitened(squares)
        for segments in SEGMENTS if drifts else (1, 8):
            # The strongest line is the carrier's, and those a symbol rate away may be the clearest.
            if not (peak := _line(squares, rate, -reach, reach, segments, drifts)):
                continue
            low, high = peak.freq_hz - symbol_rate / 2, peak.freq_hz + symbol_rate / 2
            if found := _line(flat, rate, low, high, segments, drifts):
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
    samples: Samples, plain: Samples, rate: float, hump: Hump, drifts: bool, clock_hz: float = 0
) -> Signal | None:
    """Phase-shift keying about a frequency other than 0 Hz, or any in complex samples.

    `plain` is the samples without their spectral lines. The clock is found, unless it is given.
    """
    real, count = not np.iscomplexobj(samples), int(MOST_CLOCK_WIDTHS * rate / hump.width_hz)
    samples, plain = samples[:count], plain[:count]
    length = max(int(rate / hump.width_hz / 16), 1)
    rough = mix_down(plain, rate, hump.centre_hz, length)
    found = []
    for clock in [clock_hz] if clock_hz else find_clocks(rough, rate / length, hump.width_hz / 5):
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


def _near(
    samples: Samples, rate: float, hump: Hump, widths: float, each: float
) -> tuple[Samples, float]:
    """A band `widths` as wide as a hump, at a rate of `each` times its width, and that rate."""
    count, length = int(MOST_WIDTHS * rate / hump.width_hz), max(int(rate / hump.width_hz / 16), 1)
    first = max(len(samples) - count, 0) // 2
    rough = mix_down(samples[first : first + count], rate, hump.centre_hz, length)
    near, rate = band_of(rough, rate / length, widths * hump.width_hz, each * hump.width_hz)
    return near / (np.sqrt(power_of(near).mean()) + 1e-30), rate


def _is_brief(samples: Samples, rate: float, hump: Hump) -> bool:
    return bool(len(samples) / rate * hump.width_hz < BRIEF_WIDTHS)


def _offset_keying(plain: Samples, rate: float, hump: Hump) -> Signal | None:
    """The square of OQPSK or GMSK has two lines, a bit rate apart, and none between them."""
    near, rate = _near(plain, rate, hump, 1.6, 5)
    squares, width = whitened(near**2), hump.width_hz
    # A burst's lines need all of its length, and cannot drift far in it.
    for segments in ((2,) * _is_brief(near, rate, hump) + SEGMENTS) if len(squares) >= 1024 else ():
        upper = _line(squares, rate, 0.5 * width, 1.8 * width, segments, True)
        lower = upper and _line(squares, rate, -1.8 * width, -0.5 * width, segments, True)
        if not lower or abs(upper.cn0_dbhz - lower.cn0_dbhz) > PAIR_BALANCE_DB:
            continue
        middle, apart = (upper.freq_hz + lower.freq_hz) / 2, upper.freq_hz - lower.freq_hz
        centre = _line(squares, rate, middle - apart / 4, middle + apart / 4, segments, True)
        if centre and centre.cn0_dbhz > upper.cn0_dbhz - CENTRE_LINE_DB:
            return None
        return Signal("oqpsk", hump.centre_hz + middle / 2, symbol_rate=apart)
    return None


def _discriminated(samples: Samples, rate: float, hump: Hump) -> list[Signal]:
    """FSK at each clock that a discriminator shows."""
    near, near_rate = _near(samples, rate, hump, 1.5, 6)
    turns = np.angle(near[1:] * near[:-1].conj())
    centre_hz = hump.centre_hz + float(turns.mean()) / (2 * np.pi) * near_rate
    clocks = find_clocks(turns - turns.mean(), near_rate, hump.width_hz / 20)
    clocks = [clock for clock in clocks if clock <= min(rate / 2, 3 * hump.width_hz)]
    harmonics = [
        c for c in clocks if any(abs(c / k / f - 1) < 0.002 for f in clocks for k in (2, 3))
    ]
    return [Signal("fsk", centre_hz, symbol_rate=c) for c in clocks if c not in harmonics]


def _height_db(hump: Hump) -> float:
    return float(10 * np.log10(max(hump.height - 1, 1e-3)))


def _a_pulse_db(signal: Signal) -> float:
    return float(
        (signal.esn0_db or 0) + 10 * np.log10((signal.symbol_rate or 1) / signal.pulse_rate)
    )


def _has_open_eye(signal: Signal) -> bool:
    return bool(_a_pulse_db(signal) > 10 * np.log10(OPEN_EYE))


def _has_two_tones(psk: Signal, samples: Samples, rate: float) -> bool:
    """FSK of index 1 is BPSK and two lines, half its rate either side, with half the power."""
    near, near_rate = _near(samples, rate, Hump(psk.carrier_hz or 0, psk.pulse_rate, 1), 2, 2)
    power = power_of(np.fft.fft(near))
    offsets = np.fft.fftfreq(len(near), psk.pulse_rate / near_rate)
    tones = (power[abs(offsets - side) < TONE_REACH].sum() for side in (-0.5, 0.5))
    return bool(min(tones) > LEAST_TONE_SHARE * power.sum())


def _phase_keyed(psk: Signal, samples: Samples, rate: float, hump: Hump) -> Signal | None:
    """BPSK if its square had a line, or else QPSK."""
    if psk.modulation and _has_two_tones(psk, samples, rate):
        rival = Signal("fsk", psk.carrier_hz, symbol_rate=psk.pulse_rate)
        # So is BPSK whose data mostly alternate, but only it has an open eye.
        clear = (s for s in locked([psk], samples, rate) if _has_open_eye(s))
        return cleanest(locked([rival], samples, rate)) or cleanest(clear)
    qpsk = replace(psk, modulation="qpsk", symbol_rate=2 * psk.pulse_rate, timing=None)
    # The right one comes near the Es/N0 a pulse that the SSME and the spectrum show.
    least_db = max((psk.esn0_db or 0) - SHORTFALL_DB, _height_db(hump) - 2 * SHORTFALL_DB)
    for found in locked([psk, qpsk] if psk.modulation else [qpsk], samples, rate):
        if _a_pulse_db(found) < min(least_db, AMPLE_DB):
            continue
        # A part of FSK of any index can pass for BPSK.
        rival = Signal("fsk", hump.centre_hz, symbol_rate=found.pulse_rate)
        for other in locked([rival], samples, rate):
            if (other.esn0_db or 0) > (found.esn0_db or 0) - SHORTFALL_DB:
                return other
        return found
    return None


def _at_clock(samples: Samples, rate: float, hump: Hump, clock_hz: float) -> Signal | None:
    """For a burst too brief to show more than a clock by its moments. Only an open eye counts."""
    factors = ("bpsk", 1), ("qpsk", 2), ("oqpsk", 1), ("oqpsk", 2)
    trials = (Signal(name, hump.centre_hz, symbol_rate=k * clock_hz) for name, k in factors)
    found = locked(trials, samples, rate)
    return cleanest(signal for signal in found if _has_open_eye(signal))


def _keyed(samples: Samples, plain: Samples, rate: float, hump: Hump) -> Signal | None:
    """The modulation of one hump; unknown if only its clock shows.

    The hypotheses compete by the Es/N0 that the demodulator gets from them.
    """
    offset = _offset_keying(plain, rate, hump)
    gaussian = [replace(offset, modulation="gmsk", bt=bt) for bt in GMSK_BTS] if offset else []
    if found := cleanest(locked([offset, *gaussian] if offset else [], samples, rate)):
        return found
    # With such lines FSK of index 1.5 also passes for BPSK, a quarter of its rate from a tone.
    fsk = _discriminated(samples, rate, hump) if offset else None
    if fsk and (found := cleanest(locked(fsk, samples, rate))):
        return found
    psk = on_hump(samples, plain, rate, hump, True)
    if psk and (found := _phase_keyed(psk, samples, rate, hump)):
        return found
    fsk = _discriminated(samples, rate, hump) if fsk is None else fsk
    # A rounded pulse's clock may show in its phase before it does in its envelope.
    if not psk and fsk and (psk := on_hump(samples, plain, rate, hump, True, fsk[-1].pulse_rate)):
        found = _phase_keyed(psk, samples, rate, hump)
    if psk and not any(abs(other.pulse_rate / psk.pulse_rate - 1) < 0.01 for other in fsk):
        fsk = [Signal("fsk", hump.centre_hz, symbol_rate=psk.pulse_rate), *fsk]
    found = found or cleanest(locked(fsk, samples, rate))
    if not found and fsk and _is_brief(samples, rate, hump):
        found = _at_clock(samples, rate, hump, fsk[-1].pulse_rate)
    clocked = psk or offset or (fsk[-1] if fsk and stands_out(plain, rate, hump) else None)
    return found or (clocked and unnamed(clocked))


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
    narrow = hump.width_hz < rate / 8 and hump.height < STOP_BAND
    return narrow or not is_gaussian(plain, rate, hump)


def _both_tones(humps: list[Hump]) -> Iterator[Hump]:
    """Wide FSK shows as two humps of one width."""
    if len(humps) > 1 and 0.5 < humps[0].width_hz / humps[1].width_hz < 2:
        a, b = humps[:2]
        width = abs(a.centre_hz - b.centre_hz) + max(a.width_hz, b.width_hz)
        alike = 2 / 3 < a.density / b.density < 3 / 2
        if alike and not a.overlaps(b) and width < WIDEST_FSK * a.width_hz:
            yield Hump((a.centre_hz + b.centre_hz) / 2, width, a.height)


def filling(samples: Samples, rate: float) -> Signal | None:
    """A signal that fills a receiver's audio, and so stands out from nothing. They are analytic."""
    power = averaged_spectrum(samples, 1 << max(int(np.log2(len(samples) / 16)), 5))
    shares = np.cumsum(power, dtype=float) / (power.sum() + 1e-30)
    low, high = (np.searchsorted(shares, [SKIRT, 1 - SKIRT]) + [-0.5, 0.5]) / len(power) - 0.5
    hump = Hump((low + high) / 2 * rate, (high - low) * rate, 1)
    if len(samples) * (high - low) < FEWEST_SYMBOLS or is_gaussian(samples, rate, hump):
        return None
    return _keyed(samples, without_lines(samples), rate, hump)


def suppressed(samples: Samples, rate: float, window: Window) -> Signal | None:
    """The strongest signal in complex samples that needs no carrier."""
    plain = without_lines(samples)
    humps = find_humps(plain, rate, 2, window)
    for hump in _both_tones(humps):
        if signal := cleanest(locked(_discriminated(samples, rate, hump), samples, rate)):
            return signal
    clocked: Signal | None = None
    least_power = 0.0
    # A narrow signal stands out the most, but a wide one beside it may be the stronger.
    for hump in sorted(humps, key=lambda h: h.overlaps(humps[0]) or h.power <= humps[0].power):
        # A band that takes in a signal must account for that signal's strength.
        height = max(h.height for h in humps if h is hump or hump.holds(h))
        is_sidelobe = hump.power < least_power
        signal = None if is_sidelobe else _keyed(samples, plain, rate, replace(hump, height=height))
        if (
            signal
            and window.holds(signal.carrier_hz)
            and not (clocked and clocked.rules_out(signal))
        ):
            if signal.symbol_rate:
                return signal
            clocked, least_power = clocked or signal, max(least_power, SIDELOBE * hump.power)
    others = (
        Signal(UNKNOWN, hump.centre_hz, width_hz=hump.width_hz)
        for hump in humps
        if stands_out(plain, rate, hump)
    )
    return clocked or next(others, None)
