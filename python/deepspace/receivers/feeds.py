"""Where a receiver's samples come from: recordings, or a live radio."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from gnuradio import gr

from .. import _native
from ..recordings import Recording, stream_description
from ..recordings.source import recording_source


class Feed:
    """One or more streams, each through a `timeline`. `recordings` describes them."""

    live = False

    def __init__(self, recordings: Sequence[Recording], sources: Sequence[Any] = ()) -> None:
        self.recordings = list(recordings)
        self._sources = list(sources) or [(recording_source(r), 0) for r in recordings]
        self.origin_s = self.first.offset_s  # the time of the receiver's first sample
        self.outputs = [
            _native.timeline(
                r.sample_rate, r.full_scale, rate_tags="follow", buffer_s=r.length is None
            )
            for r in recordings
        ]

    @property
    def first(self) -> Recording:
        return self.recordings[0]

    @property
    def sample_rate(self) -> float:
        """The highest; an array resamples the others."""
        return max(recording.sample_rate for recording in self.recordings)

    def connect(self, graph: gr.top_block) -> None:
        for source, output in zip(self._sources, self.outputs, strict=True):
            graph.connect(source, output)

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
        return dict(total)


@dataclass(frozen=True)
class Radio:
    driver: str  # usrp or soapy
    args: str
    centre_hz: float
    sample_rate: float
    gain_db: float | None = None
    clock: str | None = None  # internal, external or gpsdo
    antenna: str | None = None
    channels: int = 1


def _open_usrp(radio: Radio) -> tuple[Any, float]:
    from gnuradio import uhd

    channels = list(range(radio.channels))
    source = uhd.usrp_source(radio.args, uhd.stream_args(cpu_format="fc32", channels=channels))
    if radio.clock:
        source.set_clock_source(radio.clock, uhd.ALL_MBOARDS)
        source.set_time_source(radio.clock, uhd.ALL_MBOARDS)
    source.set_samp_rate(radio.sample_rate)
    for channel in channels:
        source.set_center_freq(radio.centre_hz, channel)
    if radio.clock in ("external", "gpsdo"):  # name the next pulse by the computer's clock
        time.sleep(1.2 - time.time() % 1)
        source.set_time_next_pps(uhd.time_spec(math.floor(time.time()) + 1.0))
        time.sleep(1)
    else:
        source.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
    return source, source.get_samp_rate()


def _open_soapy(radio: Radio) -> tuple[Any, float]:
    from gnuradio import soapy

    blank = [""] * radio.channels
    source = soapy.source(radio.args, "fc32", radio.channels, "", "", blank, blank)
    if radio.clock:
        source.set_clock_source(radio.clock)
    for channel in range(radio.channels):
        source.set_sample_rate(channel, radio.sample_rate)
        source.set_frequency(channel, radio.centre_hz)
    return source, source.get_sample_rate(0)


class RadioFeed(Feed):
    live = True

    def __init__(self, radio: Radio, duration_s: float | None = None) -> None:
        if not radio.args.strip():  # the driver would look for devices on the network
            raise ValueError(f"--{radio.driver} needs the device's arguments, such as serial=...")
        usrp = radio.driver == "usrp"
        try:
            source, rate = (_open_usrp if usrp else _open_soapy)(radio)
            for channel in range(radio.channels):
                for setter, value in ("set_gain", radio.gain_db), ("set_antenna", radio.antenna):
                    if value is not None:
                        getattr(source, setter)(*((value, channel) if usrp else (channel, value)))
        except RuntimeError as error:
            raise ValueError(f"cannot open the radio {radio.args!r}: {error}") from None
        described = [stream_description(f"{radio.driver}:{i}", rate) for i in range(radio.channels)]
        for recording in described:
            recording.full_scale = 0.999
            recording.centre_hz, recording.start_time = radio.centre_hz, datetime.now(UTC)
        if rate != radio.sample_rate:
            described[0].notes.append(f"the radio runs at {rate:.3f} samples/s")
        super().__init__(described, [(source, channel) for channel in range(radio.channels)])
        self._duration_s = duration_s or math.inf

    def poll(self) -> None:
        stamp = self.outputs[0].start_time()
        if stamp and stamp[0] > 1e9:  # the radio's own clock is closer than the computer's
            self.first.start_time = datetime.fromtimestamp(stamp[0], UTC) + timedelta(0, stamp[1])
        if self.seconds_read() >= self._duration_s:
            self.end()
