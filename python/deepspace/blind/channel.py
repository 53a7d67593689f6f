"""One signal of a stream: its demodulator, the search for its coding, and then its frames."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _native
from ..arrays import Floats, Samples
from ..links import Link
from ..packet_layout import with_layout
from .coding import find_coding
from .link import SYMBOL_COUNTS
from .signal import Signal
from .verify import DISCRIMINATED

Row = dict[str, Any]
FIRST_SEARCH = 1 << 12  # locked symbols without a frame; then each time that they have doubled
SHORTEST_BURST = 256  # symbols
LONGEST_PAUSE_S = 30  # between searches for the coding
# Frames that settle a coding early. It takes three to see a counter, and so the randomiser.
ENOUGH_CHECKED, ENOUGH_UNCHECKED = 3, 16
# A frame is late when the next could have ended too, and the loops' blocks have passed.
LATE_FRAMES, LATE_SYMBOLS, LATE_S = 2, 2000, 0.2
MOST_POINTS = 10_000  # of the track, that wait for the first frame
ACQUISITION_S = 3.0  # that the loops may take at first


@dataclass
class Output:
    """What a channel made of some samples. Times are on the stream's clock."""

    symbols: Floats
    clock: list[Any]
    carrier: list[Any]
    subcarrier: list[Any]
    frames: list[Row] = field(default_factory=list)


class Channel:
    """Soft symbols are held until frames come of them, so the search for the coding loses none."""

    def __init__(
        self, signal: Signal, link: Link, demodulator: Any, start_s: float, found_at: int
    ) -> None:
        self.found_at = found_at  # the stream's sample count when it was started
        self.signal, self.demodulator, self.start_s = signal, demodulator, start_s
        self.link = link  # only the modulation's keys, until `coded`
        self.coded = self.locked = self.reviewed = False
        self.framed_until_s: float | None = None  # the end of the last frame
        self.index: int | None = None  # of the signal, once it has given frames
        self.track: deque[Row] = deque(maxlen=MOST_POINTS)
        self._held: deque[tuple[Any, Floats]] = deque()  # each block, with its row
        self._sync: Any = None
        self._sync_first = self._period = self._unframed = self._searched = 0

    def use(self, link: Link) -> list[Row]:
        """Takes this coding from now on, and gives the frames in the symbols that are held."""
        self.link, self.coded = link, True
        self._sync = _native._FrameSync(link.frame_format())
        self._sync_first = self._held[0][0].first if self._held else 0
        self._period = _native.FrameCode(link.frame_format()).period
        given_until_s = (self.framed_until_s or -np.inf) - SHORTEST_BURST / 2 / link.symbol_rate
        return [f for f in self._frames(list(self._held), False) if f["t"] > given_until_s]

    def is_late(self, now_s: float) -> bool:
        """Whether frames should have come by now."""
        since_s = self.framed_until_s or self.start_s + ACQUISITION_S
        symbols = LATE_FRAMES * self._period + LATE_SYMBOLS
        return not self.coded or now_s > since_s + symbols / self.link.symbol_rate + LATE_S

    def push(self, samples: Samples, last: bool) -> Output:
        out = Output(*self.demodulator.push(samples, last))
        self.track += self.demodulator.take_track()
        blocks = []
        for row in (*out.clock, *out.carrier, *out.subcarrier):
            row.t += self.start_s
        for row in (row for row in out.clock if row.count):
            blocks.append((row, out.symbols[row.first - out.clock[0].first :][: row.count]))
            self.locked = row.locked
            if row.locked:
                self._unframed += row.count
                if self.link.modulation not in DISCRIMINATED:
                    self.signal.carrier_hz = row.freq_hz
        self._held += blocks
        if self.coded:
            out.frames = self._frames(blocks, last)
        if self._search_is_due(last) and (link := self._search(last)):
            out.frames += self.use(link) + self._frames([], last)
        most = max(SYMBOL_COUNTS[-1], 4 * self._period)
        while len(self._held) > 1 and self._held[-1][0].first - self._held[1][0].first > most:
            self._held.popleft()
        return out

    def _time_of(self, symbol: int) -> float:
        # The clock in force inside the marker: before a burst, the one before was only coasting.
        while len(self._held) > 1 and self._held[1][0].first <= symbol + 32:
            self._held.popleft()
        row = self._held[0][0]
        return float(row.t + (symbol - row.first) / row.symbol_rate)

    def _frames(self, blocks: list[tuple[Any, Floats]], last: bool) -> list[Row]:
        frames: list[Row] = []
        for row, symbols in blocks:
            self._sync.set_esn0(row.esn0 * row.locked)
            frames += self._sync.push(symbols)
        if last:
            frames += self._sync.push(np.zeros(0, np.float32), True)
        for frame in frames:
            frame["t"] = self._time_of(self._sync_first + frame.pop("position"))
            self.framed_until_s = frame["t"] + self._period / self.link.symbol_rate
            self._unframed = self._searched = 0
        if frames:
            self.signal = self.signal.with_frames()
        return frames

    def _search_is_due(self, last: bool) -> bool:
        fresh = self._unframed - self._searched
        if self._unframed < (LATE_FRAMES + 1) * self._period + SHORTEST_BURST or not fresh:
            return False
        if last or (not self.locked and fresh > self._searched / 4):  # a burst has ended
            return True
        longest = max(LONGEST_PAUSE_S * self.link.symbol_rate, SYMBOL_COUNTS[-1])
        return fresh >= min(max(self._searched, FIRST_SEARCH), longest)

    def _search(self, last: bool) -> Link | None:
        """A coding other than the one in use, if the symbols held settle it."""
        self._searched = self._unframed
        symbols = np.concatenate([symbols for _, symbols in self._held])
        if self.coded:  # they begin with its last frame; QPSK's pairs stay whole
            symbols = symbols[(self._period + self._held[0][0].count) // 2 * 2 :]
        keys = ("name", "modulation", "subcarrier_hz", "symbol_rate", "bt")
        bare = Link(frame_bytes=223, **{key: getattr(self.link, key) for key in keys})
        link = find_coding(bare, symbols[-SYMBOL_COUNTS[-1] :])
        if not link:
            return None
        frames = _native.find_frames(link.frame_format(), symbols)
        link = with_layout(link, [frame["data"] for frame in frames])
        checked = sum(frame["checked"] for frame in frames)
        if checked >= (ENOUGH_CHECKED if self.locked and not last else 1):
            return link
        if self.coded and not checked and self.link.coding() != "uncoded":
            return None  # a fade leaves the markers, and no word that checks
        settled = last or self._unframed >= SYMBOL_COUNTS[0] or len(frames) >= ENOUGH_UNCHECKED
        return link if settled else None
