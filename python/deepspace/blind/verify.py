"""Puts a hypothesis to the demodulator, which must lock and give symbols of two levels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from .. import _native
from ..arrays import Floats, Samples
from ..links import Link
from ..receivers.telemetry import FEWEST_SAMPLES_A_PAIR, PAIRED, demodulator_settings
from . import eye, waveform
from .signal import CONFIDENCE, LEAST_EYE_DB, UNKNOWN, Signal, Window
from .spectra import FEWEST_SYMBOLS

ENOUGH_SYMBOLS = 20_000  # which give Es/N0 to 0.1 dB above 0 dB
FINE_SAMPLING = 8  # samples a pulse. With fewer, square pulses lose more than the SSME allows for
MOST_SAMPLING_LOSS_DB = 2
DISCRIMINATED = ("baseband", "fsk")
IN_QUADRATURE = ("qpsk", "oqpsk", "gmsk")
OPEN_EYE = 5  # Es/N0 a pulse, above which the symbols' levels tell the modulation
CLEAREST_MIMIC = 15  # Es/N0 that a BPSK demodulator can get from FSK of an index near 1
LEAST_ENERGY = 1500  # Es/N0 times the symbols, which tells weak QPSK from QAM
MOST_LOPSIDED_DB = 4  # between the halves of a main lobe, by the slope of a receiver's filter
MOST_UNEXPLAINED_DB = 2  # of the main lobe's power: more than a demodulator loses
STOP_BAND = 100  # a main lobe so far above its shoulders may be a filter's pass band
ACQUISITION_PULSES = 600  # on fewer the loops may not start
INDEX_TOLERANCE = 0.08  # of FSK's modulation index, which a Gaussian filter makes hard to measure
SAME_CARRIER = 0.05  # of the symbol rate
LEAST_LINE = 0.05  # of a main lobe's power: a residual carrier's at an index of 1.35 rad
PIECE_SAMPLES = 1 << 17


def bare_link(signal: Signal, sample_rate: float, name: str = "unnamed") -> Link:
    """The signal's modulation, with no coding."""
    assert signal.modulation and signal.symbol_rate
    fewest = FEWEST_SAMPLES_A_PAIR if signal.modulation in PAIRED else 2
    fastest = sample_rate / fewest * signal.symbol_rate / signal.pulse_rate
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


@dataclass(frozen=True)
class Lock:
    """What the demodulator made of a hypothesis."""

    esn0_db: float
    carrier_hz: float
    symbol_rate: float
    is_borne_out: bool  # by the symbols and the samples
    near: Samples  # a stretch of the signal, as `waveform.about` gives it
    fsk_index: float = 0.0


def _locked_blocks(signal: Signal, samples: Samples, rate: float) -> list[tuple[Any, Floats]]:
    """The clock's rows, each with its symbols at unit power."""
    real = not np.iscomplexobj(samples)
    demodulator = demodulator_for(bare_link(signal, rate), rate, real, signal.surroundings())
    blocks = []
    for first in range(0, len(samples) if demodulator else 0, PIECE_SAMPLES):
        end = first + PIECE_SAMPLES
        symbols, clock, _, _ = demodulator.push(samples[first:end], end >= len(samples))
        for row in (row for row in clock if row.locked and row.count):
            block = symbols[row.first - clock[0].first :][: row.count]
            blocks.append((row, block / (np.sqrt(np.mean(block**2)) + 1e-30)))
        if sum(row.count for row, _ in blocks) >= ENOUGH_SYMBOLS:
            break
    return blocks if sum(row.count for row, _ in blocks) >= FEWEST_SYMBOLS else []


def _played_twice(signal: Signal, samples: Samples, rate: float) -> list[tuple[Any, Floats]]:
    """For a burst too brief for the loops. Only one playing's worth is kept as evidence."""
    pulses = int(len(samples) / rate * signal.pulse_rate)
    if not FEWEST_SYMBOLS <= pulses < ACQUISITION_PULSES:
        return []
    once = samples[: round(pulses // 2 * 2 * rate / signal.pulse_rate)]  # so the clock runs on
    blocks = _locked_blocks(signal, np.tile(once, 2), rate)
    return [(row, block) for row, block in blocks if row.t < blocks[0][0].t + len(once) / rate]


def _longest_run(rows: list[Any]) -> list[Any]:
    breaks = [i for i, (a, b) in enumerate(pairwise(rows), 1) if b.first > a.first + a.count]
    runs = (rows[first:end] for first, end in pairwise([0, *breaks, len(rows)]))
    return max(runs, key=lambda run: sum(row.count for row in run))


def _end_s(row: Any) -> float:
    return float(row.t + row.count / row.symbol_rate)


def _heard_rate(run: list[Any]) -> float:
    return float(sum(row.count for row in run) / (_end_s(run[-1]) - run[0].t))


def _stretch(signal: Signal, run: list[Any], samples: Samples, rate: float) -> Samples:
    """The middle of a lock, with the carrier at rest."""
    first, end = run[0].t * rate, _end_s(run[-1]) * rate
    count = int(min(end - first, waveform.MOST_PULSES * rate / signal.pulse_rate, len(samples)))
    count = max(count, min(int(FEWEST_SYMBOLS * rate / signal.pulse_rate), len(samples)))
    start = int(np.clip((first + end - count) / 2, 0, len(samples) - count))
    pulse_rate = replace(signal, symbol_rate=_heard_rate(run)).pulse_rate
    part = samples[start : start + count]
    if signal.modulation in DISCRIMINATED:
        return waveform.about(part, rate, signal.carrier_hz or 0, pulse_rate)
    track = [row.t + row.count / row.symbol_rate / 2 for row in run], [row.freq_hz for row in run]
    centre_hz = float(np.interp((start + count / 2) / rate, *track))
    near = waveform.about(part, rate, centre_hz, pulse_rate)
    times = np.linspace(start, start + count, len(near), endpoint=False) / rate
    turns = np.cumsum(np.interp(times, *track) - centre_hz) * count / rate / len(near)
    return np.asarray(near * np.exp(-2j * np.pi * turns))


def _share(esn0: float) -> float:
    """The signal's, of the soft symbols' power."""
    return 2 * esn0 / (1 + 2 * esn0)


def _symbols_fit(signal: Signal, symbols: Floats, esn0: float) -> bool:
    modulation, share = signal.modulation, _share(esn0)
    if modulation in IN_QUADRATURE:
        # FSK of index 1 or 1.5 passes for MSK at a multiple of its rate, and QPSK for itself at
        # twice its rate.
        is_scant = 2 * esn0 < OPEN_EYE and len(symbols) * esn0 < LEAST_ENERGY
        if (is_scant and modulation == "qpsk") or eye.repeat_on_each_axis(symbols, share):
            return False
    elif eye.are_parts_of_pulses(symbols, share):
        return False
    # Behind a discriminator a tone, or a slower signal, opens an eye at twice its rate too.
    if modulation in DISCRIMINATED:
        are_data = eye.hold_data if esn0 > 10 ** (LEAST_EYE_DB / 10) else eye.are_white
        is_plain = min(esn0, 10 ** ((signal.esn0_db or 0) / 10)) > OPEN_EYE  # to the SSME too
        if eye.are_paired(symbols, share) or not (is_plain or are_data(symbols, share)):
            return False
    return eye.has_two_levels(symbols, esn0)


def _spectrum_fits(modulation: str | None, near: Samples, esn0: float) -> bool:
    """Of phase-shift keying with a narrow eye, which a part of another signal can give."""
    a_pulse = esn0 * (2 if modulation in IN_QUADRATURE else 1)
    if modulation not in ("bpsk", *IN_QUADRATURE) or a_pulse > OPEN_EYE:
        return True
    if waveform.lopsidedness_db(near) > MOST_LOPSIDED_DB:
        return False
    shown, most = waveform.spectral_esn0(near), (1 + a_pulse) * 10 ** (MOST_UNEXPLAINED_DB / 10) - 1
    return modulation == "bpsk" or not most < shown < STOP_BAND


def demodulate(signal: Signal, samples: Samples, rate: float) -> Lock | None:
    if not (
        blocks := _locked_blocks(signal, samples, rate) or _played_twice(signal, samples, rate)
    ):
        return None
    rows, symbols = [row for row, _ in blocks], np.concatenate([block for _, block in blocks])
    esn0 = max(np.median(np.repeat([r.esn0 for r in rows], [r.count for r in rows])), 1e-3)
    run = _longest_run(rows)
    near, index = _stretch(signal, run, samples, rate), 0.0
    fits = _symbols_fit(signal, symbols, esn0)
    fits = fits and _spectrum_fits(signal.modulation, near, esn0)
    if fits and signal.modulation == "fsk":
        advantage, index = waveform.as_fsk(near)
        # The beat of the two tones passes for a clock, at which the index is 1.
        is_beat = abs(index - 1) < INDEX_TOLERANCE and eye.outlast_the_clock(symbols, _share(esn0))
        fits = advantage > eye.DECISIVE_NATS and not is_beat
    elif fits and signal.modulation == "bpsk" and esn0 < CLEAREST_MIMIC:
        fits = waveform.as_fsk(near)[0] < eye.DECISIVE_NATS
    carrier_hz = float(np.median([row.freq_hz for row in rows]))
    return Lock(float(10 * np.log10(esn0)), carrier_hz, _heard_rate(run), fits, near, index)


def _esn0_db(signal: Signal, lock: Lock, samples: Samples, rate: float) -> float:
    """The demodulator's, which has the matched filter. The SSME's is for square pulses only."""
    coarse = np.iscomplexobj(samples) and rate < FINE_SAMPLING * signal.pulse_rate
    if coarse and signal.modulation != "qpsk" and signal.esn0_db is not None:
        return float(np.clip(signal.esn0_db, lock.esn0_db, lock.esn0_db + MOST_SAMPLING_LOSS_DB))
    return lock.esn0_db


def _twins(signal: Signal, lock: Lock) -> list[Signal]:
    """What else the samples may be, of the modulations that this one's demodulator takes too."""
    if signal.modulation == "fsk" and abs(lock.fsk_index - 0.5) < INDEX_TOLERANCE:
        return [replace(signal, modulation="gmsk")]
    if signal.modulation == "bpsk" and waveform.line_share(lock.near, SAME_CARRIER) > LEAST_LINE:
        halved = replace(signal, symbol_rate=signal.pulse_rate / 2, esn0_db=None, timing=None)
        return [
            replace(signal, modulation="pcm/pm/nrz"),
            replace(halved, modulation="pcm/pm/bi-phase"),
        ]
    return []


def _accepted(signal: Signal, lock: Lock, samples: Samples, rate: float) -> Signal:
    found = replace(
        signal,
        esn0_db=_esn0_db(signal, lock, samples, rate),
        carrier_hz=signal.carrier_hz if signal.modulation in DISCRIMINATED else lock.carrier_hz,
        confidence=CONFIDENCE["lock"],
    )
    if signal.modulation in ("oqpsk", "gmsk"):  # which differ only in their pulses
        bt = waveform.gaussian_bt(lock.near)
        # The lines of the square, which gave the rate, may have drifted apart.
        found = replace(found, symbol_rate=lock.symbol_rate)
        return replace(found, modulation="gmsk" if bt else "oqpsk", bt=bt or found.bt)
    twins = _twins(found, lock)
    other = cleanest(locked(twins, samples, rate))
    if other and (other.esn0_db or 0) > lock.esn0_db - MOST_UNEXPLAINED_DB:
        found = other
    # A line beside BPSK's carrier may be a spur, and a spur may have hidden a residual carrier.
    is_contested = twins and signal.modulation == "bpsk"
    return replace(found, confidence=CONFIDENCE["contested"]) if is_contested else found


def locked(hypotheses: Iterable[Signal], samples: Samples, rate: float) -> Iterator[Signal]:
    """Those that the demodulator bears out."""
    for signal in hypotheses:
        lock = demodulate(signal, samples, rate)
        is_unconfirmed = signal.modulation == "baseband" and signal.esn0_db is None
        if lock and lock.is_borne_out and (lock.esn0_db > LEAST_EYE_DB or not is_unconfirmed):
            yield _accepted(signal, lock, samples, rate)


def cleanest(signals: Iterable[Signal | None]) -> Signal | None:
    return max(filter(None, signals), key=lambda signal: signal.esn0_db or 0, default=None)


def unnamed(signal: Signal) -> Signal:
    """What is left to say of a signal that is none of ours."""
    return Signal(UNKNOWN, signal.carrier_hz, clock_hz=signal.pulse_rate, power=signal.power)


def verified(signal: Signal, samples: Samples, rate: float) -> Signal:
    """With the confidence and the Es/N0 that the demodulator gives it."""
    if signal.rank < 3 or signal.confidence:
        return signal
    if lock := demodulate(signal, samples, rate):
        return _accepted(signal, lock, samples, rate) if lock.is_borne_out else unnamed(signal)
    # Symbols in quadrature to a carrier are evidence. Elsewhere speech passes the SSME too.
    is_on_carrier = (signal.modulation or "").startswith("pcm")
    return replace(signal, confidence=CONFIDENCE["moments"]) if is_on_carrier else unnamed(signal)
