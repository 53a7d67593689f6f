"""Live radios through UHD and SoapySDR, as feeds."""

from __future__ import annotations

import math
import re
import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..arrays import Samples
from ..recordings import stream_description
from ..recordings.pace import PaceWatch
from . import usrp_clock
from .feeds import Feed

USB_USRPS = ("b100", "b200", "usrp1")  # UHD's types that are never sought on the network
SILENT_DRIVERS = ("driver=plutosdr", "driver=lime")  # which never report an overflow
FURTHEST_START_S = 60  # of a USRP's first sample from the time to which its clock was set
RESCALED_SHARE = 0.1  # of the date, by which only a change of the master clock puts it out
WATCH_STEP_S = 0.01  # how closely an overflow is placed
EARLIEST_UTC_S = 1e9  # a radio's clock that says less has only counted since it was switched on


@dataclass(frozen=True)
class Radio:
    """What is asked of a radio. `centre_hz` is what it is tuned to, behind any downconverter."""

    driver: str  # usrp or soapy
    args: str
    centre_hz: float
    sample_rate: float
    gain_db: float | None = None
    clock: str | None = None  # the frequency reference: internal, external or gpsdo
    antenna: str | None = None
    channels: int = 1
    lo_hz: float | None = None  # of a downconverter; negative for high-side injection
    time_source: str | None = None  # computer, external (a pulse per second) or gpsdo

    def __post_init__(self) -> None:
        if not self.args.strip():  # the driver would look for devices on the network
            example = "type=b200 or addr=192.168.10.2" if self.driver == "usrp" else "driver=rtlsdr"
            raise ValueError(f"--{self.driver} needs the device's arguments, such as {example}")
        if self.time_source and self.time_source not in usrp_clock.TIME_SOURCES:
            allowed = ", ".join(usrp_clock.TIME_SOURCES)
            raise ValueError(f"unknown time source {self.time_source!r}: use {allowed}")
        if self.driver != "usrp" and self.time_source not in (None, "computer"):
            raise ValueError("SoapySDR has no common way to check a time source: use --usrp")
        if self.lo_hz and -self.centre_hz <= self.lo_hz < 0:
            raise ValueError("a high-side LO must lie above the frequency that the radio tunes")

    def searches(self) -> str | None:
        """How the driver will search for the device, if its arguments leave it to."""
        keys = dict(re.findall(r"([a-z_]+)\d*\s*=\s*([^,\s]*)", self.args))
        if self.driver == "soapy":
            return None if "driver" in keys else "without driver=, every SoapySDR driver searches"
        if {"addr", "resource"} & keys.keys() or keys.get("type") in USB_USRPS:
            return None
        return "UHD broadcasts on the network unless it is given addr=, or type=b200 for USB"


@dataclass(frozen=True)
class _Opened:
    """A source block, and what the device really set."""

    source: Any
    sample_rate: float
    tuned_hz: float
    ref_locked: bool | None
    set_to_s: float = 0.0  # the Unix time that a USRP's clock had when it was opened


def _open_usrp(radio: Radio) -> _Opened:
    from gnuradio import uhd

    channels = list(range(radio.channels))
    source = uhd.usrp_source(radio.args, uhd.stream_args(cpu_format="fc32", channels=channels))
    locked = usrp_clock.set_reference(source, radio.clock) if radio.clock else None
    source.set_samp_rate(radio.sample_rate)
    if radio.channels > 1:
        usrp_clock.fix_master_clock(source, radio.sample_rate)
    for channel in channels:
        source.set_center_freq(radio.centre_hz, channel)
        if radio.gain_db is not None:
            source.set_gain(radio.gain_db, channel)
        if radio.antenna is not None:
            source.set_antenna(radio.antenna, channel)
    # Last, since a new sample rate can change the master clock that counts the time.
    now_s = usrp_clock.set_time(source, radio.time_source or "computer")
    return _Opened(source, source.get_samp_rate(), source.get_center_freq(0), locked, now_s)


def _open_soapy(radio: Radio) -> _Opened:
    from gnuradio import soapy

    blank = [""] * radio.channels
    source = soapy.source(radio.args, "fc32", radio.channels, "", "", blank, blank)
    if radio.clock:
        source.set_clock_source(radio.clock)
    for channel in range(radio.channels):
        source.set_sample_rate(channel, radio.sample_rate)
        source.set_frequency(channel, radio.centre_hz)
        if radio.gain_db is not None:
            source.set_gain(channel, radio.gain_db)
        if radio.antenna is not None:
            source.set_antenna(channel, radio.antenna)
    # gr-soapy's read_sensor gives the value in the sensor's description, which many drivers leave
    # at false. So false means "unknown".
    locked = (
        radio.clock not in (None, "internal")
        and "ref_locked" in source.list_sensors()
        and source.read_sensor("ref_locked") is True
    )
    return _Opened(source, source.get_sample_rate(0), source.get_frequency(0), locked or None)


class _overflow_watch(gr.sync_block):
    """Counts overflows by the rx_rate tag that follows each, in a stream thinned to one sample
    every `step_s`. An overflow is timed if it comes with an rx_time that has moved on."""

    def __init__(self, step_s: float) -> None:
        super().__init__("overflow_watch", [np.complex64], None)
        self._step_s = step_s
        self._last_time: tuple[int, float] = (-1, 0.0)
        self.starts = 0  # of the stream, and then after each overflow
        self.untimed_from_s: float | None = None

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        count, times = len(input_items[0]), 0
        tags = [gr.tag_to_python(tag) for tag in self.get_tags_in_window(0, 0, count)]
        for tag in sorted(tags, key=lambda tag: (tag.offset, tag.key != "rx_time")):
            if tag.key == "rx_time":
                times += tag.value > self._last_time
                self._last_time = tag.value
            elif tag.key == "rx_rate":
                if self.starts and not times and self.untimed_from_s is None:
                    self.untimed_from_s = max(tag.offset - 1, 0) * self._step_s
                self.starts, times = self.starts + 1, max(times - 1, 0)
        return count


class RadioFeed(Feed):
    """`facts` holds what the results should say of the radio, and is current after each `poll`."""

    live = True

    def __init__(self, radio: Radio, duration_s: float | None = None) -> None:
        try:
            opened = (_open_usrp if radio.driver == "usrp" else _open_soapy)(radio)
        except (RuntimeError, LookupError) as error:
            raise ValueError(f"cannot open the radio {radio.args!r}: {error}") from None
        rate, lo_hz = opened.sample_rate, radio.lo_hz or 0.0
        if abs(opened.tuned_hz - radio.centre_hz) > rate / 2:  # drivers clip to their range
            raise ValueError(
                f"the radio tuned to {opened.tuned_hz / 1e6:.6f} MHz, "
                f"not {radio.centre_hz / 1e6:.6f}: "
                "behind a downconverter, give the IF as --centre-freq, and --lo"
            )
        described = [stream_description(f"{radio.driver}:{i}", rate) for i in range(radio.channels)]
        for recording in described:
            recording.full_scale = 0.999
            recording.centre_hz = abs(lo_hz + opened.tuned_hz)
            recording.start_time = datetime.now(UTC)
        described[0].pace = self._pace = PaceWatch()
        self._last_read_s, self._last_arrival_s = 0.0, time.monotonic()
        described[0].notes += _notes(radio, opened)

        self._source = opened.source
        # High-side injection mirrors the spectrum.
        self._mirrors = [blocks.conjugate_cc() for _ in described if lo_hz < 0]
        outputs = [(opened.source, channel) for channel in range(radio.channels)]
        super().__init__(described, [(mirror, 0) for mirror in self._mirrors] or outputs)
        self._thinning = max(round(rate * WATCH_STEP_S), 1)
        self._watch = _overflow_watch(self._thinning / rate)
        self._duration_s = duration_s or math.inf
        self._sets_time = radio.driver == "usrp"
        self._set_to_s, self._set_at_s = opened.set_to_s, time.monotonic()
        self._stamp_warnings: list[str] = []
        self._started = False
        self._hides_overflows = any(name in radio.args.lower() for name in SILENT_DRIVERS)
        self.facts: dict[str, Any] = {
            "time_source": usrp_clock.TIME_SOURCES[radio.time_source or "computer"],
            "times_doubtful_from_s": None,
            "radio": {
                "tuned_hz": opened.tuned_hz,
                "lo_hz": radio.lo_hz,
                "clock": radio.clock,
                "ref_locked": opened.ref_locked,
                "overflows": None,
            },
        }

    def connect(self, graph: gr.top_block) -> list[Any]:
        for channel, mirror in enumerate(self._mirrors):
            graph.connect((self._source, channel), mirror)
        thinned = blocks.keep_one_in_n(gr.sizeof_gr_complex, self._thinning)
        graph.connect((self._source, 0), thinned, self._watch)
        return super().connect(graph)

    def end(self) -> None:
        super().end()
        # A source learns of the end when its buffer fills, which a stalled radio's never does.
        if isinstance(self._source, gr.block):
            self._source._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))

    def _stamp_holds(self, stamp_s: float, read_s: float) -> bool:
        """Checks a USRP's first time stamp against the time that its clock was set to."""
        expected_s = self._set_to_s + time.monotonic() - self._set_at_s - read_s
        if not self._sets_time or abs(error_s := stamp_s - expected_s) < FURTHEST_START_S:
            return True
        is_rescaled = abs(error_s) > RESCALED_SHARE * expected_s
        outcome = "so the computer's clock was used" if is_rescaled else "so all times are doubtful"
        self._stamp_warnings.append(
            f"The radio's first time stamp is {error_s:+.0f} s from what was set, {outcome}."
        )
        if is_rescaled:
            self.facts["time_source"] = "computer"
        return not is_rescaled

    def _note_start(self, read_s: float) -> None:
        stamp = self.outputs[0].start_time()
        if stamp and self._stamp_holds(sum(stamp), read_s) and stamp[0] > EARLIEST_UTC_S:
            start = datetime.fromtimestamp(stamp[0], UTC) + timedelta(seconds=stamp[1])
            if not self._sets_time:
                self.facts["time_source"] = "radio"
        else:
            start = datetime.now(UTC) - timedelta(seconds=read_s)
        for recording in self.recordings:
            recording.start_time = start
        self._started = True

    def poll(self) -> None:
        read_s = self.seconds_read()
        if read_s > 0 and not self._started:
            self._note_start(read_s)
        if read_s > self._last_read_s:
            now = time.monotonic()
            self._pace.add(now - self._last_arrival_s, read_s - self._last_read_s)
            self._last_read_s, self._last_arrival_s = read_s, now
        # An older gr-soapy writes no tags, and then nothing is known.
        if self._watch.starts > self._hides_overflows:
            self.facts["radio"]["overflows"] = self._watch.starts - 1
        self.facts["times_doubtful_from_s"] = self.doubtful_from_s()
        if read_s >= self._duration_s:
            self.end()

    def doubtful_from_s(self) -> float | None:
        times = self._watch.untimed_from_s, super().doubtful_from_s()
        return min((t for t in times if t is not None), default=None)

    def warnings(self) -> list[str]:
        """What the operator should know after the run."""
        return [*self._stamp_warnings, *self._overflow_warnings(), *super().warnings()]

    def _overflow_warnings(self) -> list[str]:
        overflows, from_s = self.facts["radio"]["overflows"], self._watch.untimed_from_s
        if overflows is None and self._started:
            return ["This driver does not report overflows, so times may be early."]
        if from_s is None:
            return []
        return [
            f"Overflows: {overflows}. The radio does not say how much was lost, "
            f"so times after {from_s:.2f} s are early by an unknown amount."
        ]


def _notes(radio: Radio, opened: _Opened) -> list[str]:
    notes = [radio.searches()]
    if opened.sample_rate != radio.sample_rate:
        notes.append(f"the radio runs at {opened.sample_rate:.3f} samples/s")
    if opened.tuned_hz != radio.centre_hz:
        notes.append(f"the radio is tuned to {opened.tuned_hz:.3f} Hz")
    if radio.clock not in (None, "internal") and not opened.ref_locked:
        notes.append(
            f"the radio does not confirm that it has locked to the {radio.clock} reference"
        )
    return [note for note in notes if note]
