"""Blind decoding of a stream, as a plain object: samples go in, and messages come out."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ..arrays import Floats, Samples
from ..links import Link, link_text
from ..recordings import Recording
from .channel import ACQUISITION_S, Channel, Output, Row
from .link import SYMBOL_COUNTS, Finding, link_among
from .readings import readings
from .schedule import LONGEST_DWELL, SearchSchedule
from .several import MOST_SIGNALS, best_of, every_signal
from .signal import Signal, Window
from .status import StatusReporter
from .track import TrackJoiner
from .verify import bare_link, demodulator_for

HISTORY = 2 * LONGEST_DWELL  # samples, 64 MB: from which a signal that has been found is replayed
MOST_UNPROVEN = 2  # channels that have given no frame, when one signal is wanted
PATIENCE_S = 5.0  # for which the search rests, at least, while a new channel gathers symbols
# An analysis is given this long for each sample that it reads, which is twice what it needs.
ANALYSIS_S_A_SAMPLE = 1e-6
LAST_POINT_S = 60.0  # by which a channel's track may trail its samples
SAME_FRAME_SYMBOLS = 8  # two channels that start one frame this close hear one signal


class BlindReceiver:
    """Surveys the stream, starts a channel for each signal that it finds, and keeps those that
    give frames. When the frames stop it searches again, and replays from the last of them.

    It works in steps of a fixed length, so the results do not depend on how the input is cut.
    An analysis runs on a thread of its own while the samples flow on. Its result is taken up at a
    sample that is fixed beforehand, so the results do not depend on the machine's speed either.
    `publish(port, row)` takes the messages, and `monitor` four rows of values for each symbol.
    """

    def __init__(
        self,
        sample_rate: float,
        real: bool,
        window: Window,
        publish: Callable[[str, Row], None],
        monitor: Callable[[Floats], None] | None = None,
        first_link: Finding | Link | None = None,
        every: bool = False,
        interval_s: float = 0.5,
    ) -> None:
        self._rate, self._real, self._window, self._every = sample_rate, real, window, every
        self._publish, self._status = publish, StatusReporter(publish, monitor)
        self._track = TrackJoiner(publish, interval_s)
        self._worker = ThreadPoolExecutor(1, "blind analysis")
        # Each with the sample at which it is due, and what takes up its result.
        self._analyses: deque[tuple[int, Future[Any], Callable[[Any, bool], None]]] = deque()
        self._schedule = SearchSchedule(sample_rate)
        self._history = np.empty(HISTORY, np.complex64)
        self._stored = self._end = self._oldest = 0
        self._channels: list[Channel] = []
        self._current: list[Channel] = []  # those whose frames are on time
        self._recent: deque[tuple[float, bytes, Channel]] = deque(maxlen=1024)
        self.links: dict[int, Link] = {}
        self.link: Link | None = None  # the latest
        self.signal = Signal()  # the best that has been seen
        if isinstance(first_link, Link):
            keys = first_link.modulation, None, first_link.subcarrier_hz, first_link.symbol_rate
            first_link = Finding(Signal(*keys, sample_rate=sample_rate), first_link)
        if first_link and not every:
            self.signal = first_link.signal
            if first_link.link:
                self._start(first_link.signal, first_link.link, 0, False)

    def push(self, samples: Samples) -> int:
        """Takes samples up to the end of a step, and says how many."""
        count = min(len(samples), self._end + self._schedule.step - self._stored)
        self._history[self._stored % HISTORY :][:count] = samples[:count]
        self._stored += count
        if self._stored == self._end + self._schedule.step:
            self._step(False)
        return count

    def finish(self) -> None:
        self._step(True)
        self._track.unlocked_until(self._end / self._rate)
        self._worker.shutdown()

    def search_again(self) -> None:
        """Lets go of every signal, and of the past."""
        self._drop(list(self._channels))
        self._analyses.clear()
        self._oldest = self._end
        self._schedule.restart()

    def set_window(self, window: Window) -> None:
        if window == self._window:
            return
        self._window = window
        self._analyses.clear()
        self._drop([c for c in self._channels if not window.holds(c.signal.carrier_hz)])
        for channel in self._channels:
            self._aim(channel)
        self._oldest = self._end
        self._schedule.restart()

    def _read(self, first: int, end: int) -> Samples:
        at, count = first % HISTORY, max(end - first, 0)
        if at + count <= HISTORY:
            return self._history[at : at + count]
        return np.concatenate([self._history[at:], self._history[: at + count - HISTORY]])

    def _step(self, last: bool) -> None:
        samples, self._end = self._read(self._end, self._stored), self._stored
        self._oldest = max(self._oldest, self._end + self._schedule.step - HISTORY)
        for channel in list(self._channels):
            if channel in self._channels:
                self._take(channel, channel.push(samples, last))
        now_s = self._end / self._rate
        current = [channel for channel in self._channels if not channel.is_late(now_s)]
        if any(channel not in current for channel in self._current):
            self._schedule.restart()
        self._current = current
        if current and not self._every and any(c.framed_until_s for c in current):
            self._analyses.clear()
        self._take_up_analyses(last)
        if self._every or not current:
            self._schedule.observe(samples.real if self._real else samples, self._end)
        if self._every or not current or (last and not any(c.framed_until_s for c in current)):
            self._search(last)
        if not self._channels:
            self._status.searching(self._schedule.earliest(self._end) / self._rate)
        trail_s = LAST_POINT_S + 2 * self._track.interval_s if self._channels else 0
        self._track.unlocked_until(self._oldest / self._rate - trail_s)

    def _beside_the_stream(
        self, work: Callable[[], Any], first: int, count: int, take_up: Callable[[Any, bool], None]
    ) -> None:
        """Begins to analyse `count` samples, to be done before the history loses `first`."""
        allowed = int(count * ANALYSIS_S_A_SAMPLE * self._rate)
        due = min(self._end + allowed, first + HISTORY - 3 * self._schedule.step)
        self._analyses.append((due, self._worker.submit(work), take_up))

    def _take_up_analyses(self, last: bool) -> None:
        while self._analyses and (last or self._analyses[0][0] <= self._end):
            _, future, take_up = self._analyses.popleft()
            take_up(future.result(), last)

    def _is_promising(self, channel: Channel) -> bool:
        """A channel that is gathering symbols is worth waiting for, while the history lasts."""
        age_s = (self._end - channel.found_at) / self._rate
        if channel.coded or channel.reviewed or not (channel.locked or age_s < ACQUISITION_S):
            return False
        enough_s = 2 * SYMBOL_COUNTS[0] / channel.link.symbol_rate
        return age_s < min(enough_s, max(PATIENCE_S, LONGEST_DWELL / self._rate / 2))

    def _search(self, last: bool) -> None:
        while not self._analyses and (last or not any(map(self._is_promising, self._channels))):
            if channel := next((c for c in self._channels if not (c.coded or c.reviewed)), None):
                self._review(channel)
            elif due := self._schedule.take(self._oldest, self._end, last):
                earliest = min(due[0].earliest, self._schedule.earliest(self._end))
                self._analyse(due[1], earliest)
            else:
                return
            self._take_up_analyses(last)
            if not self._every and any(
                c.framed_until_s and c in self._current for c in self._channels
            ):
                return self._schedule.restart()

    def _analyse(self, part: slice, earliest: int) -> None:
        samples = self._read(part.start, part.stop)
        samples = samples.real if self._real else samples
        if self._every:
            known = [c for c in self._channels if c in self._current or not c.coded]
        else:  # the clearest signal need not be the spacecraft's
            known = [c for c in self._channels if c.locked and not c.coded]
        window, others = self._window, [replace(channel.signal) for channel in known]

        def work() -> list[Signal]:
            if not (self._every or others):
                return [best_of(readings(samples, self._rate, window))]
            found = every_signal(samples, self._rate, window, others)
            return list(islice(found, None if self._every else 1))

        first = min(part.start, max(earliest, self._oldest))
        take_up = partial(self._start_each, part.start, earliest)
        self._beside_the_stream(work, first, len(samples), take_up)

    def _start_each(self, start: int, earliest: int, signals: list[Signal], last: bool) -> None:
        for signal in signals:
            signal = replace(signal.later(start / self._rate), data=np.zeros(0))
            self.signal = max(signal, self.signal, key=lambda signal: signal.rank)
            rivals = [channel for channel in self._channels if self._shares_band(channel, signal)]
            if any(signal.is_like(channel.signal) for channel in rivals):
                continue
            # A new mode begins where the frames of the last one ended.
            ends = [c.framed_until_s or c.start_s for c in rivals]
            first = min(
                [earliest, *(int(end_s * self._rate) - self._schedule.step for end_s in ends)]
            )
            if signal.symbol_rate:
                self._start(signal, None, first, last)
            elif signal.clock_hz:
                self._try_lookalikes(signal, first)

    def _shares_band(self, channel: Channel, signal: Signal) -> bool:
        return not self._every or channel.signal.surroundings().holds(signal.carrier_hz)

    def _review(self, channel: Channel) -> None:
        channel.reviewed = True
        self._try_lookalikes(channel.signal, int(channel.start_s * self._rate))

    def _try_lookalikes(self, signal: Signal, first: int) -> None:
        """On the history, as for a recording."""
        first = max(first, self._oldest)

        def fetch(at: int, count: int) -> Samples:
            return self._read(first + at, first + at + count)[:, None]

        past = Recording("stream", fetch, self._end - first, not self._real, sample_rate=self._rate)
        work = partial(link_among, past, [replace(signal, start_s=0)], self._window_for(signal))

        def take_up(finding: Finding, last: bool) -> None:
            if finding.link:
                self._start(finding.signal, finding.link, first, last)

        self._beside_the_stream(work, first, self._end - first, take_up)

    def _window_for(self, signal: Signal) -> Window:
        if not self._every:
            return self._window
        near = signal.surroundings()
        return Window(
            max(near.low_hz, self._window.low_hz), min(near.high_hz, self._window.high_hz)
        )

    def _aim(self, channel: Channel) -> None:
        window = self._window_for(channel.signal)
        if window.low_hz < window.high_hz:
            channel.demodulator.set_frequency_limits(
                *window.limits(self._rate, self._real).values()
            )

    def _start(self, signal: Signal, link: Link | None, first: int, last: bool) -> None:
        """A channel for this signal, which is given the history from sample `first` on."""
        bare, first = link or bare_link(signal, self._rate, "stream"), max(first, self._oldest)
        demodulator = demodulator_for(bare, self._rate, self._real, self._window_for(signal))
        if not demodulator:
            return
        unproven = [channel for channel in self._channels if channel.index is None]
        if len(unproven) >= (MOST_SIGNALS if self._every else MOST_UNPROVEN):
            self._channels.remove(min(unproven, key=lambda c: (c.coded, c.locked)))
        demodulator.start_track(self._track.interval_s, first / self._rate)
        channel = Channel(replace(signal), bare, demodulator, first / self._rate, self._end)
        self._channels.append(channel)
        if link:
            channel.use(link)
        step = self._schedule.step
        for at in range(first, self._end, step):
            if channel in self._channels:
                samples = self._read(at, min(at + step, self._end))
                self._take(channel, channel.push(samples, last and at + step >= self._end))

    def _drop(self, channels: list[Channel]) -> None:
        """After they have given what they hold."""
        for channel in channels:
            if channel.index is not None and channel in self._channels:
                self._take(channel, channel.push(np.zeros(0, np.complex64), True))
        self._channels = [channel for channel in self._channels if channel not in channels]

    def _is_repeat(self, frame: Row, channel: Channel) -> Channel | None:
        """The other channel that has given this frame, if any has."""
        slack_s = SAME_FRAME_SYMBOLS / channel.link.symbol_rate
        for t, data, other in self._recent:
            if other is not channel and abs(t - frame["t"]) < slack_s and data == frame["data"]:
                return other
        return None

    def _take(self, channel: Channel, out: Output) -> None:
        frames = out.frames
        if channel.index is None:
            frames = [frame for frame in frames if not self._is_repeat(frame, channel)]
            if out.frames and not frames and self._every:
                self._channels.remove(channel)  # an image or a sideband of another
                return
        if frames:
            self._settle(channel, frames[0]["t"])
        for frame in frames:
            self._recent.append((frame["t"], frame["data"], channel))
            self._publish("frames", {**frame, "signal": channel.index} if self._every else frame)
        leader = min(self._channels, key=lambda c: (c not in self._current, not c.locked))
        if channel is leader:
            self._status.report(out)
        if channel.index == 0:
            self._track.take(channel)

    def _settle(self, channel: Channel, t: float) -> None:
        """It has given frames, so it takes the place of the others in its band."""
        rivals = [c for c in self._channels if c is not channel]
        rivals = [c for c in rivals if self._shares_band(c, channel.signal)]
        if self._every:
            rivals = [c for c in rivals if c.index is None or (c.framed_until_s or 0) <= t + 1e-3]
            self._aim(channel)  # which follows the Doppler
        if channel.index is None:
            taken_over = [c.index for c in rivals if c.index is not None]
            channel.index = taken_over[0] if taken_over else len(self.links) * self._every
        self._channels = [c for c in self._channels if c not in rivals]
        if channel not in self._current:
            self._current.append(channel)
        self._current = [c for c in self._current if c not in rivals]
        if self.links.get(channel.index) != channel.link:
            self.link = self.links[channel.index] = channel.link
            self.signal = channel.signal
            row: dict[str, Any] = {"text": link_text(channel.link.as_dict()), "t": t}
            self._publish("link", {**row, "signal": channel.index})
