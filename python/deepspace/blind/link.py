"""From a recording to a link that decodes it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..links import Link
from ..receivers.array import array_receiver, start_offsets_s
from ..receivers.running import samples_through
from ..receivers.telemetry import carrier_loops, symbol_loop
from ..recordings import Recording, cut, from_array
from .coding import find_coding
from .identify import Ladder, Signal, candidates, identify

SYMBOL_COUNTS = (70_000, 400_000)  # three of the longest RS frames; then turbo frames, and bursts
MOST_SIGNALS = 3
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


def link_for(recording: Recording, signal: Signal) -> Link | None:
    if not (signal.modulation and signal.symbol_rate):
        return None
    rate = recording.sample_rate
    bare = Link(
        name=recording.name,
        modulation=signal.modulation,
        subcarrier_hz=float(f"{signal.subcarrier_hz or 0:.7g}"),
        symbol_rate=min(float(f"{signal.symbol_rate:.6g}"), rate / 2),
        frame_bytes=223,
    )
    for count in SYMBOL_COUNTS:
        part = cut(recording, signal.start_s, count / bare.symbol_rate)
        loops, decimation = carrier_loops(rate, bare, min_freq_hz=None if part.is_complex else 0)
        symbols, _ = samples_through(
            part, [*loops, symbol_loop(rate, bare, decimation)], np.float32
        )
        link = find_coding(bare, symbols)
        if link or len(symbols) < 0.95 * count:
            return link
    return None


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
    if best.symbol_rate and not ladder:  # in bursts, a clock's second harmonic can be the clearer
        slower = replace(best, symbol_rate=best.symbol_rate / 2, timing=None)
        if link := link_for(recording, slower):
            return Finding(replace(slower, esn0_db=(best.esn0_db or 0) + 3), link)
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
