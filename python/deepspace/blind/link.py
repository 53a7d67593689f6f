"""From a recording to a link that decodes it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from .. import _native
from ..arrays import Floats
from ..links import Link
from ..packet_layout import with_layout
from ..recordings import Recording, cut, from_array
from .coding import find_coding, symbol_esn0_db
from .identify import EXCERPTS, candidates, identify, identify_all
from .ladder import Ladder
from .several import best_of, every_signal
from .signal import EVERYWHERE, Signal, Window
from .verify import PIECE_SAMPLES, bare_link, demodulator_for

SYMBOL_COUNTS = (70_000, 400_000)  # three of the longest RS frames; then turbo frames, and bursts
LEAD_SYMBOLS = 1000  # before a burst, whose start is known only roughly
MOST_TRIED = 4
# Other modulations, and the factor on the rate.
_PASSES_FOR: dict[str, list[tuple[str | None, float]]] = {
    "pcm/pm/nrz": [("pcm/pm/bi-phase", 1 / 2)],
    "pcm/pm/bi-phase": [("pcm/pm/nrz", 2)],
    "gmsk": [("fsk", 1)],
    "oqpsk": [("fsk", 1)],
}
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


def _soft_symbols(
    recording: Recording, start_s: float, link: Link, count: int, window: Window
) -> Floats:
    rate = recording.sample_rate
    if not (demodulator := demodulator_for(link, rate, not recording.is_complex, window)):
        return np.zeros(0, np.float32)
    start = round(start_s * rate)
    end, parts = start + int(count / link.symbol_rate * rate), []
    for first in range(start, end, PIECE_SAMPLES):
        samples = recording.read(first, min(PIECE_SAMPLES, end - first))[:, 0]
        last = len(samples) < PIECE_SAMPLES or first + PIECE_SAMPLES == end
        parts.append(demodulator.push(samples, last)[0])
        if last:
            break
    return np.concatenate(parts)


def _decoded(
    recording: Recording, signal: Signal, counts: Sequence[int], window: Window
) -> tuple[Link, Floats] | None:
    """The link that gives frames from this signal, and the symbols that held them."""
    if not (signal.modulation and signal.symbol_rate):
        return None
    bare = bare_link(signal, recording.sample_rate, recording.name)
    # In audio, a tone at a sixteenth of the rate is data or a whistle, as the randomiser decides.
    trials = [bare, replace(bare, randomizer=True)] if bare.modulation == "baseband" else [bare]
    start_s = max(signal.start_s - LEAD_SYMBOLS / signal.symbol_rate, 0)
    for count in counts:
        for trial in trials:
            symbols = _soft_symbols(recording, start_s, trial, count, window)
            if link := find_coding(bare, symbols):
                frames = _native.find_frames(link.frame_format(), symbols)
                return with_layout(link, [frame["data"] for frame in frames]), symbols
        if len(symbols) < 0.95 * count:
            break
    return None


def link_for(recording: Recording, signal: Signal, window: Window = EVERYWHERE) -> Link | None:
    decoded = _decoded(recording, signal, SYMBOL_COUNTS, window)
    return decoded[0] if decoded else None


def _lookalikes(signal: Signal) -> Iterator[Signal]:
    """What passes for this signal: in bursts, when weak, or in frames filled with one byte."""
    if signal.symbol_rate:
        others = _PASSES_FOR.get(signal.modulation or "", [])
        readings = [*others, *((signal.modulation, factor) for factor in (1 / 2, 2, 1 / 3))]
    elif signal.carrier_hz is None:
        readings = [("baseband", 1), ("baseband", 2)]
    else:
        readings = [("bpsk", 1), ("qpsk", 2), ("oqpsk", 2), ("fsk", 1)]
    for modulation, factor in readings:
        rate = factor * (signal.symbol_rate or signal.clock_hz or 0)
        other = replace(signal, modulation=modulation, symbol_rate=rate, timing=None)
        least = 4 if modulation == signal.modulation else 2  # samples a pulse
        fits = rate and least <= signal.sample_rate / other.pulse_rate <= 1e4
        if fits and rate <= (signal.subcarrier_hz or rate):
            yield other


def _proven(signal: Signal, link: Link) -> Finding:
    return Finding(signal.with_frames(), link)


def link_among(
    recording: Recording, signals: Iterable[Signal], window: Window, lookalikes: bool = True
) -> Finding:
    """The first of these readings that gives frames, or else what passes for the best of them."""
    seen: list[Signal] = []
    tried: list[Signal] = []
    for signal in signals:
        seen.append(replace(signal, data=signal.data[:0]) if best_of(seen).is_verified else signal)
        if not signal.symbol_rate or any(_was_covered(signal, other) for other in tried):
            continue
        if link := link_for(recording, signal, window):
            return _proven(signal, link)
        tried.append(seen[-1])
        if len(tried) == MOST_TRIED:
            break
    best = best_of(seen, lookalikes)
    for other in _lookalikes(best) if lookalikes else ():
        if decoded := _decoded(recording, other, SYMBOL_COUNTS[:1], window):
            return _proven(replace(other, esn0_db=symbol_esn0_db(decoded[1])), decoded[0])
    return Finding(best)


def _was_covered(signal: Signal, tried: Signal) -> bool:
    later = (signal.start_s - tried.start_s) * (signal.symbol_rate or 0)
    return signal.is_like(tried) and -LEAD_SYMBOLS <= later < SYMBOL_COUNTS[-1] / 2


def find_link(
    recording: Recording,
    ladder: Ladder | None = None,
    min_freq_hz: float | None = None,
    max_freq_hz: float | None = None,
) -> Finding:
    """The `signal` in a recording and, if frames were found in it, the `link` that gives them.

    With frequency limits (Hz from the centre), only a carrier between them is taken.
    """
    window = Window.of(recording.sample_rate, not recording.is_complex, min_freq_hz, max_freq_hz)
    finding = link_among(recording, candidates(recording, ladder, window), window, not ladder)
    if finding.link or ladder or not finding.signal.is_verified:
        return finding
    # The clearest signal need not be the spacecraft's.
    rate, known = recording.sample_rate, finding.signal
    first = round(known.start_s * rate)
    samples = recording.read(first, min(round(known.length_s * rate), EXCERPTS[0]))[:, 0]
    others = every_signal(samples if recording.is_complex else samples.real, rate, window, [known])
    for other in islice(others, MOST_TRIED):
        if link := link_for(recording, other := other.later(first / rate), window):
            return _proven(other, link)
    return finding


def find_links(
    recording: Recording, min_freq_hz: float | None = None, max_freq_hz: float | None = None
) -> list[Finding]:
    """The same for every signal in the band."""
    signals = identify_all(recording, min_freq_hz, max_freq_hz)
    return [link_among(recording, [signal], signal.surroundings()) for signal in signals]


def find_array_link(
    recordings: Sequence[Recording],
    min_freq_hz: float | None = None,
    max_freq_hz: float | None = None,
) -> Finding:
    """Searches the start of the antennas' combined signal."""
    limits: dict[str, Any] = {"min_freq_hz": min_freq_hz, "max_freq_hz": max_freq_hz}
    if len(recordings) == 1:
        return find_link(recordings[0], **limits)
    from ..receivers.array import array_receiver, start_offsets_s
    from ..receivers.running import samples_through

    rate, starts = max(r.sample_rate for r in recordings), start_offsets_s(recordings)
    # One antenna alone often shows the modulation, which helps to combine them.
    signals = (identify(cut(r, 0, (1 << 22) / r.sample_rate), **limits) for r in recordings[:4])
    hint = next((signal for signal in signals if signal.symbol_rate), Signal())
    finding = Finding(hint)
    for count in (MOST_COMBINED // 4, MOST_COMBINED):
        end_s = max(starts) + count / rate
        parts = [cut(r, 0, end_s - start) for r, start in zip(recordings, starts, strict=True)]
        array = array_receiver(
            rate, len(parts), None, "linear", hint.symbol_rate or 0, hint.modulation == "bpsk"
        )
        combined, _ = samples_through(parts, [array], np.complex64, last=count)
        finding = find_link(from_array(combined, rate, recordings[0].name), **limits)
        if finding.link or len(combined) < count:
            break
    return finding
