"""Where a receiver's samples come from: recordings, a pipe or the network."""

from __future__ import annotations

import importlib
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr

from .. import _native
from ..recordings import Recording
from ..recordings.source import recording_source
from .network import NetworkStream

_PIPE_SAMPLES = 1 << 20


class Feed:
    """One or more streams, each through a `timeline`. `recordings` describes them."""

    live = False

    def __init__(
        self, recordings: Sequence[Recording], sources: Sequence[Any] = (), live: bool = False
    ) -> None:
        self.live = self.live or live
        self._removers: list[Any] = []
        self.facts: dict[str, Any] = {}  # for the results
        self.recordings = list(recordings)
        self._sources = list(sources) or [(recording_source(r), 0) for r in recordings]
        self.origin_s = self.first.offset_s  # the time of the receiver's first sample
        self.outputs = [
            _native.timeline(
                r.sample_rate, r.full_scale, rate_tags="follow", buffer_s=self._buffer_s(r)
            )
            for r in recordings
        ]

    def _buffer_s(self, recording: Recording) -> float:
        """What is kept while the receiver is busy. A pipe can wait, and a radio cannot."""
        can_wait = isinstance(self._sources[0][0], recording_source)
        return self.live * min(1.0, _PIPE_SAMPLES / recording.sample_rate if can_wait else 1.0)

    @property
    def first(self) -> Recording:
        return self.recordings[0]

    @property
    def sample_rate(self) -> float:
        """The highest; an array resamples the others."""
        return max(recording.sample_rate for recording in self.recordings)

    def remove_doppler(self, times_s: Any, freqs_hz: Any) -> None:
        """Takes a table's Doppler out of every stream. Its times count from `origin_s`."""
        rates = (recording.sample_rate for recording in self.recordings)
        self._removers = [_native.doppler_remover(rate, times_s, freqs_hz) for rate in rates]

    def restored(self, row: dict[str, Any]) -> dict[str, Any]:
        """A carrier's report, with the Doppler that was taken out put back."""
        if not self._removers or row.get("freq_hz") is None:
            return row
        return {**row, "freq_hz": row["freq_hz"] + self._removers[0].freq_hz(row["t"])}

    def restored_point(self, point: dict[str, Any], interval_s: float) -> dict[str, Any]:
        """The same for a track point."""
        if not self._removers or not point["locked"]:
            return point
        t, removed = point["t"], self._removers[0]
        turned = removed.phase_cycles(t + interval_s / 2) - removed.phase_cycles(t - interval_s / 2)
        added = {
            "freq_hz": removed.freq_hz(t),
            "rate_hz_s": removed.rate_hz_s(t),
            "phase_cycles": removed.phase_cycles(t),
            "mean_freq_hz": turned / interval_s,
        }
        return point | {key: point[key] + added[key] for key in added if point[key] is not None}

    def connect(self, graph: gr.top_block) -> list[Any]:
        """Gives the blocks from which a receiver takes its streams."""
        for source, output in zip(self._sources, self.outputs, strict=True):
            graph.connect(source, output)
        for output, remover in zip(self.outputs, self._removers, strict=False):
            graph.connect(output, remover)
        return self._removers or self.outputs

    def wait_while(self, condition: Callable[[], bool]) -> None:
        """Holds back the sources that can wait."""
        for source, _ in self._sources:
            if isinstance(source, recording_source):
                source.must_wait = condition

    def end(self) -> None:
        """Ends the streams now; the receiver then flushes as at the end of a file."""
        for recording, output in zip(self.recordings, self.outputs, strict=True):
            recording.interrupt()
            output.end()

    def poll(self) -> None:
        """Raises what a source has met."""
        for source, _ in self._sources:
            if error := getattr(source, "error", None):
                raise error

    def _pauses(self) -> list[tuple[float, float]]:
        """Where a live source fell behind the clock for good, and by how much."""
        return self.first.pace.gaps if self.first.pace else []

    def doubtful_from_s(self) -> float | None:
        """From when times may be early, since samples were lost without a count."""
        return min((t for t, _ in self._pauses()), default=None)

    def warnings(self) -> list[str]:
        if not (pauses := self._pauses()):
            return []
        return [
            f"The source fell {sum(length for _, length in pauses):.1f} s behind the clock. If it "
            f"lost those samples, times after {pauses[0][0]:.2f} s are early by up to that much."
        ]

    def seconds_read(self) -> float:
        faults = self.outputs[0].faults()
        return float(faults["samples"] + faults["dropped"]) / self.first.sample_rate

    def faults(self) -> dict[str, int]:
        total: Counter[str] = Counter()
        for recording, output in zip(self.recordings, self.outputs, strict=True):
            total.update(output.faults())
            gaps = min(recording.dropped, total["silent"])  # a file's gaps arrive as silence
            total.update(dropped=gaps, silent=-gaps)
        del total["samples"]
        if self.first.pace:
            total["pauses"] = len(self._pauses())
        return dict(total)


class NetworkFeed(Feed):
    def __init__(self, recordings: Sequence[Recording], stream: NetworkStream) -> None:
        super().__init__(recordings, live=True)
        self._stream = stream

    def poll(self) -> None:
        super().poll()
        if self.first.duration_s:
            self._stream.end_if_overdue(self.first.offset_s + self.first.duration_s)
        if not self.first.start_time and self._stream.first_arrival:
            self.first.start_time = self._stream.first_arrival
            self.facts["time_source"] = "computer"

    def warnings(self) -> list[str]:
        return [*self._stream.warnings, *super().warnings()]

    def faults(self) -> dict[str, int]:
        stream = self._stream
        self.first.dropped = stream.lost_samples
        return {
            **super().faults(),
            "lost_datagrams": stream.lost_datagrams,
            "overflows": stream.overflows,
        }


def __getattr__(name: str) -> Any:
    """The radios' feed can be imported from here too."""
    if name in ("Radio", "RadioFeed"):
        return getattr(importlib.import_module(f"{__package__}.radios"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
