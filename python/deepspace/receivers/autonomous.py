"""The receiver that needs no link file, for streams."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from ..arrays import Floats, Samples
from ..blind.channel import Row
from ..blind.link import Finding
from ..blind.signal import Signal, Window
from ..blind.stream import BlindReceiver
from ..links import Link
from .hierarchy import receiver_block

PORTS = ("frames", "carrier", "subcarrier", "symbols", "track")
MONITORS = 4  # soft symbols, frequency, Es/N0 and lock
BUSY_S = 15  # of samples that wait during a replay; the timeline holds 2^22 at most
_WORK_DONE = -1


def _message(row: Row) -> Any:
    facts = pmt.to_pmt({key: value for key, value in row.items() if key != "data"})
    if "data" not in row:
        return facts
    return pmt.cons(facts, pmt.init_u8vector(len(row["data"]), list(row["data"])))


class _blind_block(gr.basic_block):
    """Runs a `BlindReceiver`. The last input item carries an "end" tag, and is no sample."""

    def __init__(
        self, sample_rate: float, real: bool, window: Window, monitor: bool, **more: Any
    ) -> None:
        super().__init__(
            "blind_receiver", [np.complex64], [np.float32] * MONITORS * monitor or None
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for port in (*PORTS, "link"):
            self.message_port_register_out(pmt.intern(port))
        self._waiting: deque[Floats] = deque()  # for room on the outputs
        self._ended = False
        self.commands: deque[Callable[[], None]] = deque()  # from other threads
        self.error: Exception | None = None
        self.kernel = BlindReceiver(
            sample_rate,
            real,
            window,
            self._publish,
            self._waiting.append if monitor else None,
            **more,
        )

    def _publish(self, port: str, row: Row) -> None:
        self.message_port_pub(pmt.intern(port), _message(row))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._waiting else 1]

    def _send(self, outputs: list[Floats]) -> int:
        sent, room = 0, min(map(len, outputs), default=0)
        while self._waiting and sent < room:
            block = self._waiting.popleft()
            if block.shape[1] > room - sent:
                self._waiting.appendleft(block[:, room - sent :])
                block = block[:, : room - sent]
            for output, values in zip(outputs, block, strict=True):
                output[sent : sent + len(values)] = values
            sent += block.shape[1]
        return sent

    def _receive(self, samples: Samples) -> None:
        while self.commands:
            self.commands.popleft()()
        count = len(samples)
        last = bool(count and self.get_tags_in_window(0, count - 1, count, pmt.intern("end")))
        # One step a call, so that the room is given back before the next analysis begins.
        used = self.kernel.push(samples[: count - last]) if count > last else 0
        if last and used == count - 1:
            self.kernel.finish()
            self._ended = True
        self.consume(0, used)

    def general_work(self, input_items: list[Samples], output_items: list[Floats]) -> int:
        if not (self._waiting or self._ended):
            try:
                self._receive(input_items[0])
            except Exception as error:  # kept for whoever runs the flowgraph
                self.error, self._ended = error, True
                self.logger.error(str(error))
        sent = self._send(output_items)
        return _WORK_DONE if self._ended and not sent else sent


class autonomous_receiver(receiver_block):
    """Samples in; frames and status as `telemetry_receiver` gives them, and each "link" found.

    A "link" message has `text` (a link file), `t` (s, of its first frame) and `signal`. The
    receiver holds 2^23 samples and 400,000 symbols while it searches, so the frames in them are
    not lost, and it searches again whenever frames stop.

    sample_rate: in samples/s.
    real: the input's imaginary part is known to be zero.
    min_freq_hz, max_freq_hz: where the carrier is looked for, in Hz from the centre.
    monitor: gives float outputs at the symbol rate, of which any may be left open: soft symbols,
        the carrier's frequency (Hz), Es/N0 (dB), and 1 while locked. They pause during a search.
    first_link: a Link, or what `find_link` gave, to be tried from the first sample on.
    every_signal: decodes all the signals in the band, and gives each frame the index `signal`.
        The status ports and the monitor follow one of them, and `first_link` is not used.
    repaired: the input has been through a `timeline` and can wait, so it needs no buffer here.
    interval_s: between the points on "track". They follow the first signal that gives frames.
    """

    def __init__(
        self,
        sample_rate: float,
        real: bool = False,
        min_freq_hz: float | None = None,
        max_freq_hz: float | None = None,
        monitor: bool = False,
        first_link: Finding | Link | None = None,
        every_signal: bool = False,
        repaired: bool = False,
        interval_s: float = 0.5,
    ) -> None:
        outputs = MONITORS * bool(monitor)
        super().__init__(
            "autonomous_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(outputs, outputs, gr.sizeof_float),
        )
        timeline = _native.timeline(sample_rate, mark_end=True, buffer_s=0 if repaired else BUSY_S)
        self._window = partial(Window.of, sample_rate, real)
        self.sink = _blind_block(
            sample_rate,
            real,
            self._window(min_freq_hz, max_freq_hz),
            bool(monitor),
            first_link=first_link,
            every=bool(every_signal),
            interval_s=interval_s,
        )
        self.connect(self, timeline, self.sink)
        self.expose(self.sink, outputs)
        for name in (*PORTS, "link"):
            self.relay(self.sink, name)

    def search_again(self) -> None:
        """Lets go of the signal and its link, and starts anew."""
        self.sink.commands.append(self.sink.kernel.search_again)

    def set_frequency_limits(self, min_hz: float | None, max_hz: float | None) -> None:
        """A signal that is held outside the new limits is dropped. None is the band's edge."""
        window = self._window(min_hz, max_hz)
        self.sink.commands.append(partial(self.sink.kernel.set_window, window))

    @property
    def link(self) -> Link | None:
        """The latest that has given frames."""
        return self.sink.kernel.link

    @property
    def links(self) -> dict[int, Link]:
        """The latest of each signal, in one dictionary that is kept up to date."""
        return self.sink.kernel.links

    @property
    def signal(self) -> Signal:
        """The best that has been seen, whether or not it gave frames."""
        return self.sink.kernel.signal

    @property
    def error(self) -> Exception | None:
        return self.sink.error
