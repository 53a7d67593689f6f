"""The receiver that needs no link file, for streams."""

from __future__ import annotations

import queue
import threading
from collections import deque
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from ..arrays import Samples
from ..blind.link import Finding, find_link
from ..links import Link, link_text
from ..recordings import from_array, stream_description
from .feeds import Feed
from .hierarchy import receiver_block
from .running import Row, Run
from .telemetry import PORTS, telemetry_receiver

FIRST_TRY, MOST_HELD = 1 << 19, 1 << 24  # samples
_WORK_DONE = -1


def _message(row: Row) -> Any:
    facts = pmt.to_pmt({key: value for key, value in row.items() if key != "hex"})
    if "hex" not in row:
        return facts
    data = list(bytes.fromhex(row["hex"]))
    return pmt.cons(facts, pmt.init_u8vector(len(data), data))


class _blind_sink(gr.sync_block):
    """Hands the samples to a thread that searches them, and then runs the receiver that fits."""

    def __init__(self, sample_rate: float, real: bool) -> None:
        super().__init__("blind_sink", [np.complex64], None)
        for port in (*PORTS, "link"):
            self.message_port_register_out(pmt.intern(port))
        self._rate, self._real = sample_rate, real
        self._chunks: queue.Queue[Samples | None] = queue.Queue(256)
        self._held: deque[Samples] = deque()
        self._input_ended = False
        self._thread = threading.Thread(target=self._receive, daemon=True)
        self.finding: Finding | None = None
        self.error: Exception | None = None

    def start(self) -> bool:
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._put(None)
        self._thread.join()
        return True

    def _put(self, chunk: Samples | None) -> None:
        while self._thread.is_alive():
            try:
                return self._chunks.put(chunk, timeout=0.1)
            except queue.Full:
                continue

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        # The listeners end before stop() is called, so the flush must come here, at the end's tag.
        samples = input_items[0]
        last = bool(self.get_tags_in_window(0, len(samples) - 1, len(samples), pmt.intern("end")))
        self._put(samples[: len(samples) - last].copy())
        return _WORK_DONE if last and self.stop() else len(samples)

    def _more(self) -> bool:
        chunk = None if self._input_ended else self._chunks.get()
        self._input_ended = chunk is None
        if chunk is not None:
            self._held.append(chunk)
        return chunk is not None

    def _search(self) -> int:
        """Tries each time the samples held have doubled. Returns how many were given up."""
        skipped, wanted = 0, FIRST_TRY
        while True:
            count = sum(map(len, self._held))
            while count < wanted and self._more():
                count += len(self._held[-1])
            joined = np.concatenate([np.zeros(0, np.complex64), *self._held])
            self._held = deque([joined])
            part = joined[:wanted]
            self.finding = find_link(from_array(part.real if self._real else part, self._rate))
            if self.finding.link or (self._input_ended and len(joined) <= wanted):
                return skipped
            if wanted == MOST_HELD:
                self._held[0] = joined[wanted // 2 :]
                skipped += wanted // 2
            wanted = min(2 * wanted, MOST_HELD)

    def _fetch(self, first: int, count: int) -> Samples:
        while not (self._held and len(self._held[0])):
            if self._held:
                self._held.popleft()
            elif not self._more():
                return np.zeros((0, 1), np.complex64)
        part, self._held[0] = self._held[0][:count], self._held[0][count:]
        return part[:, None]

    def _receive(self) -> None:
        try:
            offset_s = self._search() / self._rate
            if not self.finding or not (link := self.finding.link):
                return
            self.message_port_pub(
                pmt.intern("link"), pmt.to_pmt({"text": link_text(link.as_dict())})
            )
            stream = stream_description("stream", self._rate)
            stream.fetch = self._fetch
            receiver = telemetry_receiver(self._rate, link, min_freq_hz=0 if self._real else None)
            run = Run(Feed([stream]), receiver)

            def relay(port: str, row: Row) -> None:
                self.message_port_pub(pmt.intern(port), _message({**row, "t": row["t"] + offset_s}))

            for port in PORTS:
                run.on(port, partial(relay, port))
            run.to_the_end()
        except Exception as error:  # kept for whoever runs the flowgraph
            self.error = error
            self.logger.error(str(error))


class autonomous_receiver(receiver_block):
    """Samples in; the ports of `telemetry_receiver` out, and the link file it found on "link".

    It holds up to 2^24 samples while it searches, so the frames in them are not lost. With `real`,
    the input's imaginary part is known to be zero.
    """

    def __init__(self, sample_rate: float, real: bool = False) -> None:
        super().__init__(
            "autonomous_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(0, 0, 0),
        )
        self.sink = _blind_sink(sample_rate, real)
        self.connect(self, _native.timeline(sample_rate, mark_end=True), self.sink)
        for port in (*PORTS, "link"):
            self.relay(self.sink, port)

    @property
    def link(self) -> Link | None:
        return self.sink.finding.link if self.sink.finding else None

    @property
    def error(self) -> Exception | None:
        return self.sink.error
