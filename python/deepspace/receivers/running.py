"""Runs a receiver on a feed and hands its messages over as they come."""

from __future__ import annotations

import io
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np
from gnuradio import gr

from .. import _native
from ..arrays import Samples
from ..recordings import Recording
from .feeds import Feed
from .hierarchy import receiver_block

Row = dict[str, Any]
# Messages that wait for their handler: a recording pauses at the first number. A radio cannot, so
# at the second the oldest are dropped.
PAUSE_BACKLOG, MOST_BACKLOG = 1 << 12, 1 << 17


class sample_writer(gr.sync_block):
    """Interleaves its inputs into a file. A failure to write is kept in `error`."""

    def __init__(self, file: BinaryIO, dtype: Any = np.complex64, inputs: int = 1) -> None:
        super().__init__("sample_writer", [dtype] * inputs, None)
        self._file = file
        self.error: OSError | None = None

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        count = min(map(len, input_items))
        try:
            if not self.error:
                self._file.write(np.stack([items[:count] for items in input_items], 1).tobytes())
        except OSError as error:
            self.error = error
        return count


class Run:
    """A feed connected to a receiver, through `front` if the feed is an array."""

    def __init__(self, feed: Feed, receiver: Any, front: Any = None) -> None:
        self.feed, self.receiver, self.front = feed, receiver, front
        self.graph = gr.top_block()
        self.each_moment: list[Callable[[], None]] = []  # called about ten times a second
        self._queues: dict[tuple[Any, str], tuple[Any, list[Callable[[Row], None]]]] = {}
        self._writers: list[sample_writer] = []
        for port, output in enumerate(feed.connect(self.graph)):
            self.graph.connect(output, (front or receiver, port))
        if front:
            self.graph.connect(front, receiver)

    def on(self, port: str, handler: Callable[[Row], None], block: Any = None) -> None:
        key = block or self.receiver, port
        if key not in self._queues:
            self._queues[key] = _native.message_queue(MOST_BACKLOG), []
            self.graph.msg_connect(*key, self._queues[key][0], "in")
        self._queues[key][1].append(handler)

    def dropped_messages(self) -> int:
        return sum(queue.dropped() for queue, _ in self._queues.values())

    def save(self, outputs: Sequence[Any], file: BinaryIO, dtype: Any = np.complex64) -> None:
        self._writers.append(sample_writer(file, dtype, len(outputs)))
        for port, output in enumerate(outputs):
            self.graph.connect(output, (self._writers[-1], port))

    def _poll(self) -> None:
        for (_, port), (queue, handlers) in self._queues.items():
            rows = map(_native.row_of, queue.take())
            for row in map(self.feed.restored, rows) if port == "carrier" else rows:
                for handler in handlers[:-1]:
                    handler(dict(row))  # a handler may change its row
                handlers[-1](row)
        self.feed.poll()
        for block in (*self._writers, self.receiver):
            if error := getattr(block, "error", None):
                raise error

    def to_the_end(self, each_moment: Callable[[], None] = lambda: None) -> None:
        queues = [queue for queue, _ in self._queues.values()]
        self.feed.wait_while(lambda: any(queue.waiting() > PAUSE_BACKLOG for queue in queues))
        self.graph.start()
        waiter = threading.Thread(target=self.graph.wait)
        waiter.start()
        try:
            while waiter.is_alive():
                waiter.join(0.1)
                self._poll()
                for action in (*self.each_moment, each_moment):
                    action()
        except BaseException:
            self.feed.wait_while(lambda: False)
            self.feed.end()
            self.graph.stop()
            waiter.join()
            raise
        finally:
            for block in self.receiver, self.front:
                if isinstance(block, receiver_block):
                    block.release()
        self._poll()


def _as_feed(source: Recording | Sequence[Recording] | Feed) -> Feed:
    if isinstance(source, Feed):
        return source
    return Feed([source] if isinstance(source, Recording) else source)


def collect(
    recordings: Recording | Sequence[Recording] | Feed,
    receiver: Any,
    *ports: str,
    front: Any = None,
) -> Mapping[str, list[Row]]:
    """Runs a receiver to the end, behind the array `front` if any, and returns the messages from
    each port."""
    from gnuradio import blocks

    run = Run(_as_feed(recordings), receiver, front)
    if receiver.output_signature().min_streams():
        run.graph.connect(
            receiver, blocks.null_sink(receiver.output_signature().sizeof_stream_item(0))
        )
    rows: dict[str, list[Row]] = {port: [] for port in ports}
    for port in ports:
        run.on(port, rows[port].append)
    run.to_the_end()
    return rows


class _Tail(io.RawIOBase):
    """A file that keeps only the last bytes written to it."""

    def __init__(self, size: int | None) -> None:
        self.data, self._size = bytearray(), size

    def write(self, data: Any) -> int:
        self.data += data
        if self._size:
            del self.data[: -self._size]
        return len(data)


def samples_through(
    recordings: Recording | Sequence[Recording] | Feed,
    chain: Sequence[Any],
    dtype: Any,
    port: str | None = None,
    last: int | None = None,
) -> tuple[Samples, list[Row]]:
    """The output of a chain of blocks, or its `last` items, and the messages of the first."""
    run = Run(_as_feed(recordings), chain[0])
    memory: Any = _Tail(last and last * np.dtype(dtype).itemsize)
    rows: list[Row] = []
    if len(chain) > 1:
        run.graph.connect(*chain)
    if port:
        run.on(port, rows.append)
    run.save([chain[-1]], memory, dtype)
    run.to_the_end()
    return np.frombuffer(memory.data, dtype), rows
