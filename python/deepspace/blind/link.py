"""From a recording to a link that decodes it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _native
from ..arrays import Floats
from ..links import Link
from ..receivers.array import array_receiver, start_offsets_s
from ..receivers.running import samples_through
from ..receivers.telemetry import demodulator_settings
from ..recordings import Recording, cut, from_array
from .coding import find_coding, symbol_esn0_db
from .identify import Ladder, Signal, candidates, identify

SYMBOL_COUNTS = (70_000, 400_000)  # three of the longest RS frames; then turbo frames, and bursts
MOST_SIGNALS = 4
MOST_COMBINED = 1 << 24  # samples


@dataclass(frozen=True)
class Finding:
    signal: Signal
    link: Link | None = None

    def keys(self) -> dict[str, Any]:
        """Of a link file; only the modulation's, if no frames were found."""
        if self.link:
            return self.link.as_dict()
        found = self.signal.as_dict()
        return {k: found[k] for k in ("modulation", "subcarrier_hz", "symbol_rate") if found[k]}


def _soft_symbols(recording: Recording, start_s: float, link: Link, count: int) -> Floats:
    rate, part = recording.sample_rate, cut(recording, start_s, count / link.symbol_rate)
    demodulator = _native.demodulator(
        rate, min_freq_hz=None if part.is_complex else 0, **demodulator_settings(rate, link)
    )
    return samples_through(part, [demodulator], np.float32)[0]


def _decoded(
    recording: Recording, signal: Signal, counts: Sequence[int]
) -> tuple[Link, Floats] | None:
    """The link that gives frames from this signal, and the symbols that held them."""
    if not (signal.modulation and signal.symbol_rate):
        return None
    bare = Link(
        name=recording.name,
        modulation=signal.modulation,
        subcarrier_hz=float(f"{signal.subcarrier_hz or 0:.7g}"),
        symbol_rate=min(float(f"{signal.symbol_rate:.6g}"), recording.sample_rate / 2),
        frame_bytes=223,
    )
    # In audio, a tone at a sixteenth of the rate is data or a whistle, as the randomiser decides.
    trials = [bare, replace(bare, randomizer=True)] if bare.modulation == "baseband" else [bare]
    for count in counts:
        for trial in trials:
            symbols = _soft_symbols(recording, signal.start_s, trial, count)
            if link := find_coding(bare, symbols):
                return link, symbols
        if len(symbols) < 0.95 * count:
            break
    return None


def link_for(recording: Recording, signal: Signal) -> Link | None:
    decoded = _decoded(recording, signal, SYMBOL_COUNTS)
    return decoded[0] if decoded else None


def _lookalikes(signal: Signal) -> Iterator[Signal]:
    """What passes for this signal: in bursts, or when frames are filled with one byte."""
    assert signal.symbol_rate
    readings = [(signal.modulation, factor) for factor in (1 / 2, 2, 1 / 3)]
    if signal.modulation == "pcm/pm/nrz":
        readings.insert(0, ("pcm/pm/bi-phase", 1 / 2))
    if signal.modulation == "pcm/pm/bi-phase":
        readings.insert(0, ("pcm/pm/nrz", 2))
    for modulation, factor in readings:
        rate = factor * signal.symbol_rate
        if 4 <= signal.sample_rate / rate <= 1e4 and rate <= (signal.subcarrier_hz or rate):
            yield replace(signal, modulation=modulation, symbol_rate=rate, timing=None)


def find_link(recording: Recording, ladder: Ladder | None = None) -> Finding:
    best = Signal()
    tried = 0
    for signal in candidates(recording, ladder):
        if link := link_for(recording, signal):
            return Finding(signal, link)
        if not best.symbol_rate and (signal.symbol_rate or best.carrier_hz is None):
            best = signal
        tried += bool(signal.symbol_rate)
        if tried == MOST_SIGNALS:
            break
    for other in _lookalikes(best) if best.symbol_rate and not ladder else ():
        if decoded := _decoded(recording, other, SYMBOL_COUNTS[:1]):
            return Finding(replace(other, esn0_db=symbol_esn0_db(decoded[1])), decoded[0])
    return Finding(best)


def find_array_link(recordings: Sequence[Recording]) -> Finding:
    """Searches the start of the antennas' combined signal."""
    if len(recordings) == 1:
        return find_link(recordings[0])
    rate, starts = max(r.sample_rate for r in recordings), start_offsets_s(recordings)
    # One antenna alone often shows the modulation, which helps to combine them.
    signals = (identify(cut(r, 0, (1 << 22) / r.sample_rate)) for r in recordings[:4])
    hint = next((signal for signal in signals if signal.modulation), Signal())
    finding = Finding(hint)
    for count in (MOST_COMBINED // 4, MOST_COMBINED):
        end_s = max(starts) + count / rate
        parts = [cut(r, 0, end_s - start) for r, start in zip(recordings, starts, strict=True)]
        array = array_receiver(
            rate, len(parts), None, "linear", hint.symbol_rate or 0, hint.modulation == "bpsk"
        )
        combined, _ = samples_through(parts, [array], np.complex64, last=count)
        finding = find_link(from_array(combined, rate, recordings[0].name))
        if finding.link or len(combined) < count:
            break
    return finding
