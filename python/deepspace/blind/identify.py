"""Carrier, modulation, subcarrier, symbol rate and Es/N0, with no options."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from .. import _native
from ..arrays import Samples
from ..functions import acquire, estimate_rate
from ..receivers.running import samples_through
from ..recordings import Recording, from_array
from .spectra import (
    Hump,
    dump,
    find_clocks,
    find_humps,
    levelled,
    pass_band,
    power_of,
    without_lines,
)

EXCERPTS = (1 << 20, 1 << 22)  # samples: the longer one is for weak or slow signals
MOST_PLACES = 12
KEYS = ("modulation", "carrier_hz", "subcarrier_hz", "symbol_rate", "esn0_db", "timing")


@dataclass(frozen=True)
class Ladder:
    base_rate: float
    rate_base: int = 2
    max_power: int = 3
    method: str = "best"


@dataclass
class Signal:
    """What was found; None for what is absent. `data` is the evidence, at baseband."""

    modulation: str | None = None
    carrier_hz: float | None = None
    subcarrier_hz: float | None = None
    symbol_rate: float | None = None
    esn0_db: float | None = None
    timing: float | None = None  # of the first edge, in symbols from the recording's first sample
    confidence: float | None = None  # with a ladder
    power: float = 0.0  # that the symbols account for
    on_tone: bool = False
    sample_rate: float = 1.0
    start_s: float = 0.0  # of the excerpt
    data: Samples = field(default_factory=lambda: np.zeros(0), repr=False)
    data_rate: float = 1.0
    data_delay_s: float = 0.0

    @property
    def strength(self) -> float:
        """Ranks explanations: much power in few, clean symbols. A faster clock also holds all the
        power, and a slower one only part. A sine takes only 81% of a square subcarrier."""
        clean = (1 + 10 ** ((self.esn0_db or 0) / 10)) ** 0.25
        power = self.power / (0.81 if self.on_tone else 1)
        return float(clean * power**2 / np.sqrt(self.symbol_rate or 1))

    def description(self) -> str:
        if not self.symbol_rate:
            if self.carrier_hz is None:
                return "No signal was found: only noise."
            return f"A bare carrier at {self.carrier_hz:.1f} Hz, with no symbols."
        parts = [
            self.modulation or "Symbols of unknown modulation",
            f"carrier {self.carrier_hz:.1f} Hz" if self.carrier_hz is not None else "",
            f"subcarrier {self.subcarrier_hz:.2f} Hz" if self.subcarrier_hz else "",
            f"{self.symbol_rate:.6g} symbols/s",
            f"Es/N0 {self.esn0_db:.1f} dB",
        ]
        return ", ".join(filter(None, parts))

    def as_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in KEYS}


def _mix_down(samples: Samples, rate: float, freq_hz: float, length: int) -> Samples:
    """Brings a frequency to 0 Hz and takes means over `length` samples."""
    turn = -2j * np.pi * freq_hz / rate
    rows = samples[: len(samples) // length * length].reshape(-1, length)
    sums = np.einsum("ij,j", rows, np.exp(turn * np.arange(length)).astype(np.complex64) / length)
    return np.asarray(sums * np.exp(turn * length * np.arange(len(sums))).astype(np.complex64))


def _squared_line(data: Samples, rate: float, symbol_rate: float, drifts: bool) -> float | None:
    """Where the suppressed carrier of BPSK lies, in the middle of the data."""
    arms = dump(data, max(int(rate / symbol_rate / 4), 1))
    rate *= len(arms) / len(data)
    taps = max(round(0.9 * rate / symbol_rate), 1)
    squares = np.convolve(arms / np.sqrt(power_of(arms).mean()), np.ones(taps), "same") ** 2
    for segments in (64, 8) if drifts else (1, 8):
        resolution = rate / max(len(squares) // segments, 16)
        reach = min(1.5 * symbol_rate, rate / 2)
        drift = min(4.5 * resolution**2, 3000) if drifts else 0
        settings = {"min_freq_hz": -reach, "max_freq_hz": reach, "use_symmetry": False}
        found = acquire(squares, rate, resolution, drift, 0, false_alarm=1e-4, **settings)
        if found.detected:
            return float(found.freq_hz / 2)
    return None


def _symbols(data: Samples, each: float, timing: float, manchester: bool) -> Samples:
    """The mean over each symbol, of `each` samples."""
    edges = (timing + np.arange(2 * int(len(data) / each - 1) + 1) / 2) * each
    sums = np.append(0, np.cumsum(data, dtype=np.result_type(data, float)))
    halves = np.diff(np.interp(edges, np.arange(len(sums)), sums)) / each
    return np.asarray(halves[::2] + (-1 if manchester else 1) * halves[1::2])


def _confirm(signal: Signal, density: float) -> Signal | None:
    """The SSME must see symbols at a candidate's rate; it also gives Es/N0 and the timing.

    `density` is the mean power a hertz of all the samples, which any sum of them holds by chance.
    """
    assert signal.symbol_rate
    manchester = signal.modulation == "bi-phase"
    length = max(int(signal.data_rate / signal.symbol_rate / 16), 1)
    data, data_rate = dump(signal.data[: length << 22], length), signal.data_rate / length
    delay_s = signal.data_delay_s + (length - 1) / 2 / signal.data_rate
    if signal.symbol_rate > 0.505 * data_rate:
        return None
    rate = min(signal.symbol_rate, data_rate / 2)
    each, pulse = data_rate / rate, "manchester" if manchester else "nrz"
    total = len(data) / each
    for symbols in (2000, 16000, total):  # short parts for bursts, long ones for weak signals
        edges = np.linspace(0, len(data), max(1, int(total / symbols)) + 1).astype(int)
        parts = list(pairwise(edges))[:: len(edges) // 16 + 1]
        guesses = [estimate_rate(data[a:b], data_rate, rate, 2, 0, pulse=pulse) for a, b in parts]
        heard = [(part, g) for part, g in zip(parts, guesses, strict=True) if g.detected]
        if heard and (symbols >= total or max(g.esn0_db for _, g in heard) > -2):
            break
    else:
        return None
    runs = [_symbols(data[a:b], each, g.timing, manchester) for (a, b), g in heard]
    means = np.concatenate(runs)
    power = (power_of(means).mean() - density * rate) / (1 - rate / signal.sample_rate)
    if power <= 0 or np.vdot(means[1:], means[:-1]).real > 0.9 * power * len(means):
        return None  # nothing, or a slow wave rather than data
    products = [(run[1:] * run[:-1].conj()).real for run in runs]
    pairs = np.median([sorted([p[::2].mean(), p[1::2].mean()]) for p in products], 0) / power
    if pairs[1] > 0.6 and pairs[1] - pairs[0] > 0.4 + 4 * products[0].std() / power / np.sqrt(
        len(products[0])
    ):
        return None  # the symbols come in equal pairs: this is twice the rate
    (first, _), guess = heard[0]
    esn0_db = float(np.median([g.esn0_db for _, g in heard]))
    snr = 10 ** (esn0_db / 10) * (1 if np.iscomplexobj(data) else 2)
    power = min(power, 1.2 * power_of(means).mean() * snr / (1 + snr))  # coloured noise is not data
    return replace(
        signal,
        esn0_db=esn0_db,
        timing=(guess.timing + (delay_s + (first - 0.5) / data_rate) * rate) % 1,
        power=power * np.sqrt(len(heard) / len(parts)),
        data=data,
        data_rate=data_rate,
        data_delay_s=delay_s,
    )


def _strongest(signals: Iterable[Signal | None]) -> Signal | None:
    return max(filter(None, signals), key=lambda signal: signal.strength, default=None)


def _on_hump(samples: Samples, rate: float, hump: Hump, drifts: bool) -> Signal | None:
    """Phase-shift keying about a frequency other than 0 Hz, or any in complex samples."""
    real = not np.iscomplexobj(samples)
    length = max(int(rate / hump.width_hz / 16), 1)
    scale = np.float32(np.sqrt(2) if real else 1)
    density = float(power_of(samples).mean() * scale**2) / rate
    rough = scale * _mix_down(samples, rate, hump.centre_hz, length)
    found = []
    for clock in find_clocks(rough, rate / length, hump.width_hz / 5):
        if real and hump.centre_hz < 0.6 * clock:
            continue  # the mirror image overlaps: this is baseband
        offset = _squared_line(rough, rate / length, clock, drifts)
        centre = hump.centre_hz + (offset or 0)
        # Bi-phase is BPSK on a square wave at the symbol rate, and is left to be named so.
        if real and (offset is None or centre < 0.6 * clock or abs(centre / clock - 1) < 0.02):
            continue
        signal = Signal(
            None if offset is None else "bpsk",
            centre,
            symbol_rate=clock,
            sample_rate=rate,
            on_tone=real,
            data=scale * _mix_down(samples, rate, centre, length),
            data_rate=rate / length,
            data_delay_s=(length - 1) / 2 / rate,
        )
        found.append(_confirm(signal, density))
    return _strongest(found)


def _in_real(samples: Samples, rate: float, drifts: bool) -> Signal | None:
    """Data at baseband, or BPSK on a tone, in a real signal."""
    samples = without_lines(samples)
    density = float(power_of(samples).mean()) / rate
    best = _strongest(_on_hump(samples, rate, hump, drifts) for hump in find_humps(samples, rate))
    for clock in find_clocks(samples, rate):
        for pulse, symbol_rate in ("nrz", clock), ("bi-phase", clock), ("bi-phase", clock / 2):
            signal = Signal(
                pulse, symbol_rate=symbol_rate, sample_rate=rate, data=samples, data_rate=rate
            )
            best = _strongest([best, _confirm(signal, density)])
    return best


def _suppressed(samples: Samples, rate: float) -> Signal | None:
    plain = without_lines(samples)
    return _strongest(_on_hump(plain, rate, hump, True) for hump in find_humps(plain, rate, 2))


def _with_carrier(samples: Samples, rate: float, widest_hz: float) -> Signal | None:
    """Locks to a residual carrier, if there is one, and looks at what is in quadrature to it."""
    slow = 32000 * rate / len(samples)  # a symbol rate for which the loop searches long enough
    pll = _native.carrier_pll(rate, symbol_rate=slow, max_bandwidth_hz=widest_hz)
    still, status = samples_through(from_array(samples, rate), [pll], np.complex64, "status")
    locked = [row for row in status if row["locked"]]
    if len(locked) < max(1, len(status) / 5):
        return None
    carrier_hz = float(np.median([row["freq_hz"] for row in locked]))
    least = 0.01  # of the carrier's power: a modulation index of 0.1 rad
    found = _in_real(still.imag.copy(), rate, False)
    # The line may be a spur beside BPSK, which then has only half its power in quadrature.
    beside = _suppressed(still, rate)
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


def _in_excerpt(samples: Samples, rate: float, is_complex: bool) -> Signal:
    if not is_complex:
        found = _in_real(samples.real.copy(), rate, True)
        if found and found.modulation != "bpsk":
            found.modulation = "baseband"
        return found or Signal()
    if not (band := pass_band(samples, rate)):
        return _in_white_noise(samples, rate)
    narrow, narrow_rate, centre_hz = band
    inside = _in_white_noise(narrow, narrow_rate)
    if inside.modulation or (inside.carrier_hz is not None and not inside.symbol_rate):
        return replace(inside, carrier_hz=centre_hz + (inside.carrier_hz or 0))
    whole = _in_white_noise(samples, rate)  # the filter may be as narrow as the signal
    return whole if whole.modulation or inside.symbol_rate else Signal()


def _in_white_noise(samples: Samples, rate: float) -> Signal:
    found = _with_carrier(samples, rate, 30)
    if found and found.modulation != "bpsk" and (found.symbol_rate or 0) < 1000:
        # The loop may have taken slow data out.
        found = _strongest([found, _with_carrier(samples, rate, 1.5)])
    return found or _suppressed(samples, rate) or Signal()


def excerpts(recording: Recording) -> Iterator[tuple[int, Samples]]:
    """The start, then longer, then places spread over the rest."""
    length = recording.length or EXCERPTS[-1]
    count = min(MOST_PLACES, -(-length // EXCERPTS[-1]))
    starts = np.linspace(0, max(length - EXCERPTS[-1], 0), count).astype(int)
    places = [(0, EXCERPTS[0])] if length > 1.5 * EXCERPTS[0] else []
    for first, size in places + [(int(start), EXCERPTS[-1]) for start in starts]:
        samples = np.nan_to_num(recording.read(first, size)[:, 0], posinf=0, neginf=0)
        scale = np.abs(samples[::7]).mean(dtype=float) if len(samples) >= 1024 else 0
        if scale > 0:
            # Static hides a steady signal, but the loud stretches may be the signal's own bursts.
            if (calm := levelled(samples / np.float32(scale))) is not None:
                yield first, calm
                del calm
            yield first, np.asarray(samples / np.float32(scale))


def _on_ladder(signal: Signal, samples: Samples, recording: Recording, ladder: Ladder) -> Signal:
    """The paper's estimate: on the data found, or else on the samples as they are."""
    rate = recording.sample_rate
    highest = ladder.base_rate * ladder.rate_base**ladder.max_power
    at_baseband = signal.modulation in (None, "baseband") or (
        signal.modulation == "bpsk" and abs(signal.carrier_hz or 0) < ladder.base_rate / 20
    )
    data, data_rate, delay_s = signal.data, signal.data_rate, signal.data_delay_s
    if at_baseband or not len(data):
        data, data_rate, delay_s = samples if recording.is_complex else samples.real, rate, 0.0
    elif (repeats := int(np.ceil(2 * highest / data_rate))) > 1:
        ladder = replace(
            ladder,
            max_power=max(
                0, ladder.max_power - int(np.ceil(np.log(repeats) / np.log(ladder.rate_base)))
            ),
        )
    pulse = "manchester" if signal.modulation == "pcm/pm/bi-phase" else "nrz"
    guess = estimate_rate(data, data_rate, **vars(ladder), pulse=pulse)
    if not guess.detected:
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


def candidates(recording: Recording, ladder: Ladder | None = None) -> Iterator[Signal]:
    """What each excerpt shows."""
    for first, samples in excerpts(recording):
        signal = _in_excerpt(samples, recording.sample_rate, recording.is_complex)
        signal.start_s = first / recording.sample_rate
        if signal.timing is not None and signal.symbol_rate:
            signal.timing = (
                signal.timing + (first + 0.5) / recording.sample_rate * signal.symbol_rate
            ) % 1
        yield _on_ladder(signal, samples, recording, ladder) if ladder else signal


def identify(recording: Recording, ladder: Ladder | None = None) -> Signal:
    """Memory and time do not grow with the recording's length."""
    bare = Signal()
    for signal in candidates(recording, ladder):
        if signal.symbol_rate:
            return signal
        bare = signal if bare.carrier_hz is None else bare
    return bare
