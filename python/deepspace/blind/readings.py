"""What one excerpt shows: carrier, modulation, subcarrier, symbol rate and Es/N0."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Samples
from .bursts import SHORTEST, find_bursts
from .residual import in_real, on_carrier
from .signal import UNKNOWN, Signal, Window
from .spectra import analytic, find_clocks, levelled, pass_band, rounded
from .suppressed import filling, suppressed
from .verify import SAME_CARRIER, cleanest, locked, unnamed, verified

CLEAN_DB = 7  # Es/N0 by the SSME, which a wrong reading seldom reaches
LINE_BINS = 4  # of the spectrogram: a change this narrow may be a carrier that drifts or fades


def _explains(phased: Signal, found: Signal) -> bool:
    """Whether a signal on a carrier is the better reading. Its sidebands pass for BPSK."""
    if not (rate := phased.symbol_rate):
        return False
    if found.carrier_hz is None or abs((found.symbol_rate or 0) / rate - 1) > 0.01:
        return (phased.esn0_db or 0) > (found.esn0_db or 0) + 3
    apart_hz = abs(found.carrier_hz - (phased.carrier_hz or 0))
    sideband_hz = phased.subcarrier_hz or rate * (phased.modulation == "pcm/pm/bi-phase")
    return abs(apart_hz - sideband_hz) < rate / 20


def _is_about_a_tone(signal: Signal | None, window: Window) -> bool:
    """Baseband data that are too weak to be confirmed are not."""
    carrier_hz = (signal and signal.carrier_hz) or 0
    return bool(signal and carrier_hz > signal.pulse_rate / 2 and window.holds(carrier_hz))


def _named_in_audio(signal: Signal, samples: Samples, rate: float) -> Signal:
    if signal.modulation == "bi-phase":  # no link has it at baseband
        return unnamed(signal)
    modulation = "baseband" if signal.modulation == "nrz" else signal.modulation
    return verified(replace(signal, modulation=modulation), samples, rate)


def _unconfirmed(samples: Samples, whole: Samples, rate: float, window: Window) -> Signal | None:
    """What only the demodulator can show. A receiver's filters can leave too little of the split
    symbols' difference to measure, and no noise beside the signal."""
    clocks = find_clocks(samples, rate)
    found = cleanest(locked((Signal("baseband", symbol_rate=c) for c in clocks), samples, rate))
    if not found and (other := filling(whole, rate)) and _is_about_a_tone(other, window):
        return other
    return found


def _in_audio(samples: Samples, rate: float, window: Window) -> Iterator[Signal]:
    found = in_real(samples, rate, True, lambda signal: window.holds(signal.carrier_hz))
    phased = on_carrier(whole := analytic(samples), rate, window)
    if phased and found and _explains(phased, found):
        found, phased = phased, found
    seen = [_named_in_audio(s, samples, rate) for s in (found, phased) if s and s.symbol_rate]
    yield from (signal for signal in seen if signal.symbol_rate)
    if any(signal.is_verified for signal in seen):
        return
    # Clean bi-phase is also the waveform of FSK on two tones an octave apart.
    is_bi_phase = found and found.modulation == "bi-phase" and (found.esn0_db or 0) > CLEAN_DB
    other = None if is_bi_phase else _unconfirmed(samples, whole, rate, window)
    if not (seen or (other and other.symbol_rate)):
        beside = suppressed(whole, rate, window)
        rest = [beside if _is_about_a_tone(beside, window) else None, other, phased, Signal()]
        other = max(filter(None, rest), key=lambda signal: signal.rank)
    if other and (other.symbol_rate or not seen):
        yield other
    yield from (signal for signal in seen if not signal.symbol_rate)


def _beside_line(keyed: Signal, line: Signal, samples: Samples, rate: float) -> Signal:
    """A line on the very carrier of BPSK makes it phase or amplitude modulation."""
    if abs((keyed.carrier_hz or 0) - (line.carrier_hz or 0)) > SAME_CARRIER * keyed.pulse_rate:
        return keyed
    if line.is_amplitude_modulated:
        return replace(unnamed(keyed), in_phase_power=line.in_phase_power)
    hypotheses = [replace(keyed, modulation="pcm/pm/nrz")] if keyed.symbol_rate else []
    phased = cleanest(locked(hypotheses, samples, rate))
    return phased if phased and (phased.esn0_db or 0) > (keyed.esn0_db or 0) - 2 else keyed


def _in_band(samples: Samples, rate: float, window: Window) -> Signal:
    found = on_carrier(samples, rate, window) or Signal()
    if found.symbol_rate:
        return found
    other = suppressed(samples, rate, window) or Signal()
    if (other.modulation == "bpsk" or other.clock_hz) and found.carrier_hz is not None:
        return _beside_line(other, found, samples, rate)
    if found.rank == 1 and other.rank == 2 and not other.clock_hz:
        return found  # whose sidebands have been looked for, with its own smear out of the way
    return max(other, found, key=lambda signal: signal.rank)


def _in_pass_band(samples: Samples, rate: float, window: Window) -> Signal:
    band = pass_band(samples, rate)
    if not band or len(band[0]) < SHORTEST or not window.holds(band[2], 0.45 * band[1]):
        return _in_band(samples, rate, window)
    narrow, narrow_rate, centre_hz = band
    inside = _in_band(narrow, narrow_rate, window.shifted(-centre_hz))
    if inside.carrier_hz is not None:
        inside = replace(inside, carrier_hz=centre_hz + inside.carrier_hz)
    if inside.symbol_rate:
        return inside
    del band, narrow
    whole = _in_band(samples, rate, window)  # the filter may be as narrow as the signal
    is_more = whole.symbol_rate or whole.clock_hz or (whole.modulation and not inside.rank)
    return whole if is_more and not inside.rules_out(whole) else inside


def _in_iq(samples: Samples, rate: float, window: Window) -> Iterator[Signal]:
    found = _in_pass_band(samples, rate, window)
    if found.modulation == UNKNOWN and not found.symbol_rate:
        # At under two samples a pulse there is no split symbol, and only the demodulator can tell.
        clocks = [clock for clock in find_clocks(samples, rate, rate / 2) if clock > rate / 2]
        trials = (Signal("qpsk", found.carrier_hz, symbol_rate=2 * clock) for clock in clocks)
        found = cleanest(locked(trials, samples, rate)) or found
    yield found
    # The carrier may have been a spur.
    other = (found.modulation or "").startswith("pcm") and suppressed(samples, rate, window)
    if other and other.symbol_rate:
        yield other


def _in_part(samples: Samples, part: slice, rate: float, window: Window) -> Iterator[Signal]:
    """With times counted from the excerpt's start, and not the part's."""
    inside = rounded(samples[part])
    if not (scale := np.abs(inside[::7]).mean()) > 0:
        return
    if not 0.5 < scale < 2:
        inside = inside / scale
    for signal in (_in_iq if np.iscomplexobj(inside) else _in_audio)(inside, rate, window):
        signal = verified(signal, inside, rate)
        start_s = part.start / rate
        signal = signal.later(start_s + 0.5 / rate)  # a sample's time is that of its middle
        yield replace(signal, sample_rate=rate, start_s=start_s, length_s=len(inside) / rate)


def _as_a_whole(samples: Samples, rate: float, window: Window) -> Iterator[Signal]:
    for index, signal in enumerate(_in_part(samples, slice(0, len(samples)), rate, window)):
        # A signal that fills little of an excerpt is easily misnamed: read that part by itself.
        if index == 0 and signal.span_s:
            first, end = (max(round(t * rate), 0) for t in signal.span_s)
            if SHORTEST < end - first < len(samples) / 2:
                near = _in_part(samples, slice(first, end), rate, window)
                yield from (reading for reading in near if reading.symbol_rate)
        yield signal


def _bursts_then_whole(samples: Samples, rate: float, window: Window) -> Iterator[Signal]:
    samples = np.nan_to_num(samples, posinf=0, neginf=0)
    if len(samples) < SHORTEST or not (scale := np.abs(samples[::7]).mean(dtype=float)) > 0:
        return
    samples /= np.float32(scale)
    bursts = find_bursts(samples)
    keyed_hz = None  # a line that comes and goes is not shown to be bare
    for part in bursts.parts if bursts else ():
        for signal in _in_part(samples, part, rate, window):
            if signal.rank > 1:
                yield signal
            keyed_hz = keyed_hz or signal.carrier_hz
    # Static hides a steady signal, but the loud stretches may be the signal's own bursts.
    calm = levelled(samples)
    for version in [samples] if calm is None else [calm, samples]:
        for signal in _as_a_whole(version, rate, window):
            keyed_hz = None if signal.rank else keyed_hz
            yield signal
    if keyed_hz or (bursts and bursts.bins > LINE_BINS and window == Window()):
        yield Signal(UNKNOWN, keyed_hz, sample_rate=rate)


def readings(samples: Samples, rate: float, window: Window) -> Iterator[Signal]:
    """The likeliest first, and at times others. Bursts are read alone, before the whole."""
    unknown: list[Signal] = []
    for signal in _bursts_then_whole(samples, rate, window):
        if not any(earlier.rules_out(signal) for earlier in unknown):
            unknown += [signal] if signal.clock_hz else []
            yield signal
