"""Carrier, modulation, subcarrier, symbol rate and Es/N0, with no options."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import _native
from ..arrays import Floats, Samples
from ..functions import acquire, estimate_rate
from ..receivers.running import samples_through
from ..recordings import Recording, from_array
from .confirm import confirm, is_credible
from .signal import Signal
from .spectra import (
    Hump,
    analytic,
    dump,
    find_clocks,
    find_humps,
    levelled,
    pass_band,
    power_of,
    rounded,
    without_lines,
)

EXCERPTS = (1 << 20, 1 << 22)  # samples: the longer one is for weak or slow signals
MOST_PLACES = 12


@dataclass(frozen=True)
class Ladder:
    base_rate: float
    rate_base: int = 2
    max_power: int = 3
    method: str = "best"


def _mix_down(samples: Samples, rate: float, freq_hz: float, length: int) -> Samples:
    """Brings a frequency to 0 Hz and takes means over `length` samples.

    Real samples keep their power, although half of it goes to the other sideband.
    """
    turn, gain = -2j * np.pi * freq_hz / rate, 1 if np.iscomplexobj(samples) else np.sqrt(2)
    rows = samples[: len(samples) // length * length].reshape(-1, length)
    sums = np.einsum(
        "ij,j", rows, (gain / length * np.exp(turn * np.arange(length))).astype(np.complex64)
    )
    phasors = np.exp(turn * length * np.arange(min(len(sums), 1 << 14)))
    for first in range(0, len(sums), 1 << 14):
        part = sums[first : first + (1 << 14)]
        part *= phasors[: len(part)] * np.exp(turn * length * first)
    return np.asarray(sums, np.complex64)


def _squared_line(data: Samples, rate: float, symbol_rate: float, drifts: bool) -> float | None:
    """Where the suppressed carrier of BPSK lies, as near the middle of the data as it shows."""
    length = max(int(rate / symbol_rate / 4), 1)
    arms, rate = dump(data, length), rate / length
    taps = max(round(0.9 * rate / symbol_rate), 1)
    pulse = np.full(taps, power_of(arms).mean() ** -0.5, np.float32)
    reach = min(1.5 * symbol_rate, rate / 2)
    settings = {"min_freq_hz": -reach, "max_freq_hz": reach, "use_symmetry": False}
    pieces = np.array_split(arms, -(-len(arms) // (1 << 20)) | 1)
    for index in sorted(range(len(pieces)), key=lambda i: abs(i - len(pieces) // 2)):
        squares = np.convolve(pieces[index], pulse, "same") ** 2
        for segments in (64, 8) if drifts else (1, 8):
            resolution = rate / max(len(squares) // segments, 16)
            drift = min(4.5 * resolution**2, 3000) if drifts else 0
            found = acquire(squares, rate, resolution, drift, 0, false_alarm=1e-4, **settings)
            if found.detected:
                return float(found.freq_hz / 2)
    return None


def _strongest(signals: Iterable[Signal | None]) -> Signal | None:
    return max(filter(None, signals), key=lambda signal: signal.strength, default=None)


def _fundamentals(signals: Iterable[Signal | None]) -> list[Signal]:
    """Of one pulse shape: all but the harmonics of a clock at which timing matters more."""
    found = list(filter(None, signals))

    def is_harmonic(signal: Signal, of: Signal) -> bool:
        ratio = (signal.symbol_rate or 0) / (of.symbol_rate or 1)
        return ratio > 1.5 and abs(ratio / round(ratio) - 1) < 0.002 and of.swing > signal.swing

    return [signal for signal in found if not any(is_harmonic(signal, of) for of in found)]


def _on_hump(
    samples: Samples, plain: Samples, rate: float, hump: Hump, drifts: bool
) -> Signal | None:
    """Phase-shift keying about a frequency other than 0 Hz, or any in complex samples.

    `plain` is the samples without their spectral lines.
    """
    real = not np.iscomplexobj(samples)
    length = max(int(rate / hump.width_hz / 16), 1)
    rough = _mix_down(plain, rate, hump.centre_hz, length)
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
            data=_mix_down(plain, rate, centre, length),
            data_rate=rate / length,
            data_delay_s=(length - 1) / 2 / rate,
        )
        found.append(confirm(signal, partial(_mix_down, samples, rate, centre, length)))
    return _strongest(_fundamentals(found))


def _in_real(samples: Samples, rate: float, drifts: bool) -> Signal | None:
    """Data at baseband, or BPSK on a tone, in a real signal."""
    plain = without_lines(samples)
    found = [_on_hump(samples, plain, rate, hump, drifts) for hump in find_humps(plain, rate)]
    clocks = find_clocks(plain, rate)

    def at(pulse: str, symbol_rate: float) -> Signal | None:
        signal = Signal(pulse, symbol_rate=symbol_rate, data=plain, data_rate=rate)
        return confirm(signal, lambda: samples)

    found += _fundamentals(at("nrz", clock) for clock in clocks)
    found += [at("bi-phase", clock / chips) for clock in clocks for chips in (1, 2)]
    return _strongest(found)


def _suppressed(samples: Samples, rate: float) -> Signal | None:
    plain = without_lines(samples)
    humps = find_humps(plain, rate, 2)
    return _strongest(_on_hump(samples, plain, rate, hump, True) for hump in humps)


def _mute_false_locks(still: Samples, locked_at: Floats) -> None:
    """On a faint, false line the loop's gain is so high that a moment outweighs the signal."""
    blocks = still[: len(still) // 1024 * 1024].reshape(-1, 1024)
    power = power_of(blocks[:, ::4]).mean(1)
    usual = np.median(power[np.clip(locked_at // 1024 - 1, 0, len(power) - 1).astype(int)])
    blocks[power > 5 * usual] = 0


def _with_carrier(samples: Samples, rate: float, widest_hz: float) -> Signal | None:
    """Locks to a residual carrier, if there is one, and looks at what is in quadrature to it."""
    slow = 32000 * rate / len(samples)  # a symbol rate for which the loop searches long enough
    pll = _native.carrier_pll(rate, symbol_rate=slow, max_bandwidth_hz=widest_hz)
    still, status = samples_through(from_array(samples, rate), [pll], np.complex64, "status")
    del pll
    locked = [row for row in status if row["locked"]]
    if len(locked) < max(1, len(status) / 5):
        return None
    carrier_hz = float(np.median([row["freq_hz"] for row in locked]))
    _mute_false_locks(still, np.array([row["t"] * rate for row in locked]))
    least = 0.01  # of the carrier's power: a modulation index of 0.1 rad
    found = _in_real(still.imag.copy(), rate, False)
    # The line may be a spur beside BPSK, which then has only half its power in quadrature.
    still -= still.mean()
    beside = _suppressed(still, rate)
    del still
    if beside and beside.power > least and (not found or found.strength < 0.45 * beside.strength):
        moved = replace(beside, carrier_hz=carrier_hz + (beside.carrier_hz or 0))
        return _suppressed(samples, rate) or moved  # the loop has disturbed what it passed on
    if not found or found.power < least:
        return Signal(carrier_hz=carrier_hz)
    if found.modulation == "bpsk":
        return replace(
            found, modulation="pcm/psk/pm", carrier_hz=carrier_hz, subcarrier_hz=found.carrier_hz
        )
    return replace(found, modulation=f"pcm/pm/{found.modulation}", carrier_hz=carrier_hz)


def _explains(phased: Signal, found: Signal) -> bool:
    """Whether a signal on a carrier is the better reading. Its sidebands pass for BPSK."""
    if not (rate := phased.symbol_rate):
        return False
    if found.carrier_hz is None or abs((found.symbol_rate or 0) / rate - 1) > 0.01:
        return (phased.esn0_db or 0) > (found.esn0_db or 0) + 3
    apart_hz = abs(found.carrier_hz - (phased.carrier_hz or 0))
    sideband_hz = phased.subcarrier_hz or rate * (phased.modulation == "pcm/pm/bi-phase")
    return abs(apart_hz - sideband_hz) < rate / 20


def _in_audio(samples: Samples, rate: float) -> Iterator[Signal]:
    found = _in_real(samples, rate, True)
    if found and found.modulation != "bpsk":
        found.modulation = "baseband"
    phased = _on_carrier(analytic(samples), rate)
    if phased and not (phased.modulation or "pcm").startswith("pcm"):
        phased = None
    if phased and (not found or _explains(phased, found)):
        found, phased = phased, found
    yield found or Signal()
    if phased and phased.symbol_rate:
        yield phased


def _in_iq(samples: Samples, rate: float) -> Iterator[Signal]:
    found = _in_pass_band(samples, rate)
    yield found
    # The carrier may have been a spur.
    if (found.modulation or "").startswith("pcm") and (other := _suppressed(samples, rate)):
        yield other


def _in_pass_band(samples: Samples, rate: float) -> Signal:
    if not (band := pass_band(samples, rate)):
        return _in_band(samples, rate)
    narrow, narrow_rate, centre_hz = band
    inside = _in_band(narrow, narrow_rate)
    bare = inside.carrier_hz is not None and not inside.symbol_rate
    inside = replace(inside, carrier_hz=centre_hz + (inside.carrier_hz or 0))
    if inside.modulation:
        return inside
    del band, narrow
    whole = _in_band(samples, rate)  # the filter may be as narrow as the signal
    if whole.modulation or inside.symbol_rate:
        return whole
    return inside if bare else Signal()


def _on_carrier(samples: Samples, rate: float) -> Signal | None:
    found = _with_carrier(samples, rate, 30)
    if found and found.modulation != "bpsk" and (found.symbol_rate or 0) < 1000:
        # The loop may have taken slow data out.
        return _strongest([found, _with_carrier(samples, rate, 1.5)])
    return found


def _in_band(samples: Samples, rate: float) -> Signal:
    found = _on_carrier(samples, rate)
    if found and found.symbol_rate:
        return found
    return _suppressed(samples, rate) or found or Signal()


def excerpts(recording: Recording) -> Iterator[tuple[int, Samples]]:
    """The start, then longer, then places spread over the rest."""
    length = recording.length or EXCERPTS[-1]
    count = min(MOST_PLACES, -(-length // EXCERPTS[-1]))
    starts = np.linspace(0, max(length - EXCERPTS[-1], 0), count).astype(int)
    places = [(0, EXCERPTS[0])] if length > 1.5 * EXCERPTS[0] else []
    for first, size in places + [(int(start), EXCERPTS[-1]) for start in starts]:
        samples = recording.read(first, size)[:, 0]
        samples = np.nan_to_num(
            samples if recording.is_complex else samples.real, posinf=0, neginf=0
        )
        scale = np.abs(samples[::7]).mean(dtype=float) if len(samples) >= 1024 else 0
        if scale > 0:
            samples /= np.float32(scale)
            # Static hides a steady signal, but the loud stretches may be the signal's own bursts.
            if (calm := levelled(samples)) is not None:
                yield first, calm
                del calm
            yield first, samples


def _on_ladder(signal: Signal, samples: Samples, rate: float, ladder: Ladder) -> Signal:
    """The paper's estimate: on the data found, or else on the samples as they are."""
    highest = ladder.base_rate * ladder.rate_base**ladder.max_power
    at_baseband = signal.modulation in (None, "baseband") or (
        signal.modulation == "bpsk" and abs(signal.carrier_hz or 0) < ladder.base_rate / 20
    )
    data, data_rate, delay_s = signal.data, signal.data_rate, signal.data_delay_s
    if at_baseband or not len(data):
        data, data_rate, delay_s = samples, rate, 0.0
    elif (repeats := int(np.ceil(2 * highest / data_rate))) > 1:
        ladder = replace(
            ladder,
            max_power=max(
                0, ladder.max_power - int(np.ceil(np.log(repeats) / np.log(ladder.rate_base)))
            ),
        )
    pulse = "manchester" if signal.modulation == "pcm/pm/bi-phase" else "nrz"
    guess = estimate_rate(data, data_rate, **vars(ladder), pulse=pulse)
    if not is_credible(data, data_rate, guess):
        return Signal(carrier_hz=signal.carrier_hz)
    timing = (
        guess.timing + (signal.start_s + delay_s + 0.5 / rate - 0.5 / data_rate) * guess.symbol_rate
    )
    return replace(
        signal,
        symbol_rate=guess.symbol_rate,
        esn0_db=guess.esn0_db,
        timing=timing % 1,
        confidence=guess.confidence,
        data=data,
        data_rate=data_rate,
    )


def _readings(samples: Samples, rate: float, closer: bool = True) -> Iterator[tuple[slice, Signal]]:
    """Each with the part of the samples that gave it."""
    for signal in (_in_iq if np.iscomplexobj(samples) else _in_audio)(rounded(samples), rate):
        # A signal that fills little of an excerpt is easily misnamed: read that part by itself.
        if closer and signal.span_s:
            first, end = (max(round(t * rate), 0) for t in signal.span_s)
            if 1024 < end - first < len(samples) / 2:
                for _, near in _readings(samples[first:end], rate, False):
                    if near.modulation:
                        yield slice(first, end), near
        closer = False
        yield slice(0, len(samples)), signal


def candidates(recording: Recording, ladder: Ladder | None = None) -> Iterator[Signal]:
    """What each excerpt shows: the likeliest reading, and at times others."""
    rate = recording.sample_rate
    for excerpt_at, samples in excerpts(recording):
        for part, signal in _readings(samples, rate):
            first = excerpt_at + part.start
            signal.sample_rate, signal.start_s = rate, first / rate
            if signal.timing is not None and signal.symbol_rate:
                signal.timing = (signal.timing + (first + 0.5) / rate * signal.symbol_rate) % 1
            yield _on_ladder(signal, samples[part], rate, ladder) if ladder else signal


def identify(recording: Recording, ladder: Ladder | None = None) -> Signal:
    """Memory and time do not grow with the recording's length."""
    bare = Signal()
    for signal in candidates(recording, ladder):
        if signal.symbol_rate:
            return signal
        bare = signal if bare.carrier_hz is None else bare
    return bare
