"""Raw samples from the network: we listen on UDP, connect to TCP, and subscribe to ZeroMQ."""

from __future__ import annotations

import socket
import struct
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime
from urllib.parse import urlsplit

import numpy as np

from ..arrays import Samples
from ..recordings import Recording
from ..recordings.base import Encoding
from ..recordings.pace import PaceWatch
from .headers import without_counts, without_tags

SCHEMES = ("udp", "tcp", "zmq+tcp")
MOST_WAITING = 64 << 20  # bytes that a busy receiver may fall behind by; what follows is dropped
LONGEST_GAP_S = 600  # that is filled, where a header shows one
_SOCKET_BYTES = 32 << 20  # asked of the kernel, to bridge the moments in which Python is busy
_WAKE_S = 0.1  # how often a waiting thread looks whether it should end
_CONNECT_S = _SILENT_S = 5  # that a sender is waited for
_SO_RCVBUFFORCE, _SO_RXQ_OVFL = 33, 40  # Linux's
_SPLIT = (
    "the sender splits samples between datagrams or messages. Unless they are numbered, a lost one "
    "can swap I and Q, and mirror all later frequencies"
)


def is_address(name: object) -> bool:
    return isinstance(name, str) and "://" in name


def host_and_port(text: str, default_host: str | None = None) -> tuple[str, int]:
    """From HOST:PORT; or from PORT alone, if there is a default host."""
    try:
        parts = urlsplit("//" + (text if ":" in text else f":{text}"))
        host, port = parts.hostname or default_host, parts.port
    except ValueError:
        host = port = None
    if not (host and port):
        raise ValueError(f"{text!r} is not HOST:PORT, with a port from 1 to 65535")
    return host, port


def address_family(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


class NetworkStream:
    """A thread takes what arrives. What is lost becomes silence, so that times stay right."""

    def __init__(self, url: str, encoding: Encoding, sample_rate: float) -> None:
        scheme, _, address = url.partition("://")
        if scheme not in SCHEMES:
            raise ValueError(f"{url}: the address must begin with {'://, '.join(SCHEMES)}://")
        host, port = host_and_port(address, "127.0.0.1")
        self.lost_datagrams = self.overflows = self._lost_bytes = 0
        self._encoding, self._reliable = encoding, scheme == "tcp"
        self._waiting: deque[bytes | int] = deque()  # data, or the size of a gap
        self._size = self._position = 0
        self._part = b""  # of a sample
        self.warnings: list[str] = []
        self._first_s = self._last_s = time.monotonic()
        self._open, self._changed = True, threading.Condition()
        opener = {"udp": self._datagrams, "tcp": self._connection}.get(scheme, self._messages)
        pieces = opener(host, port)
        try:
            next(pieces)  # which opens the socket
        except OSError as error:
            raise ValueError(f"cannot open {url}: {error.strerror or error}") from None
        self._bytes_a_second, self._pace = sample_rate * encoding.frame_bytes, PaceWatch()
        if reader := {"udp": without_counts, "zmq+tcp": without_tags}.get(scheme):
            pieces = reader(filter(None, pieces), int(LONGEST_GAP_S * self._bytes_a_second))
        self.recording = Recording(
            url,
            self._fetch,
            None,
            encoding.is_complex,
            encoding.channels,
            sample_rate,
            full_scale=encoding.full_scale,
            interrupt=self.end,
            pace=self._pace,
        )
        self.first_arrival: datetime | None = None
        threading.Thread(target=self._take_in, args=[pieces], daemon=True).start()

    @property
    def lost_samples(self) -> int:
        return self._lost_bytes // self._encoding.frame_bytes

    def end_if_overdue(self, duration_s: float) -> None:
        """A sender that vanishes says nothing, so a run of a set length ends by the clock too."""
        now = time.monotonic()
        if self._open and now > max(self._first_s + duration_s, self._last_s + _SILENT_S):
            self.warnings.append(f"no samples came for the last {now - self._last_s:.0f} s")
            self.end()

    def end(self) -> None:
        self._open = False

    def _datagrams(self, host: str, port: int) -> Iterator[bytes | int]:
        with socket.socket(address_family(host), socket.SOCK_DGRAM) as udp:
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BYTES)
            if sys.platform == "linux":
                udp.setsockopt(socket.SOL_SOCKET, _SO_RXQ_OVFL, 1)
                with suppress(PermissionError):
                    udp.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _SOCKET_BYTES)
            udp.bind((host, port))
            udp.settimeout(_WAKE_S)
            yield b""
            while self._open:
                try:
                    data, notes, _, _ = udp.recvmsg(1 << 16, socket.CMSG_SPACE(4))
                except TimeoutError:
                    continue
                if not data:  # as GNU Radio's UDP Sink ends a stream
                    return
                for _, _, count in notes:  # of all that the kernel has had no room for
                    lost = struct.unpack("I", count)[0] - self.lost_datagrams
                    self.lost_datagrams += lost
                    yield lost * len(data)
                yield data

    def _connection(self, host: str, port: int) -> Iterator[bytes | int]:
        with socket.create_connection((host, port), _CONNECT_S) as tcp:
            tcp.settimeout(_WAKE_S)
            yield b""
            while self._open:
                try:
                    data = tcp.recv(1 << 20)
                except TimeoutError:
                    continue
                except OSError as error:
                    self.warnings.append(f"the connection broke: {error.strerror}")
                    return
                if not data:
                    return
                yield data

    def _messages(self, host: str, port: int) -> Iterator[bytes | int]:
        import zmq

        with zmq.Context() as context, closing(context.socket(zmq.SUB)) as subscriber:
            subscriber.setsockopt(zmq.RCVHWM, 0)  # it would drop without a word
            subscriber.setsockopt(zmq.LINGER, 0)
            subscriber.setsockopt(zmq.IPV6, ":" in host)
            subscriber.subscribe(b"")
            try:
                subscriber.connect(f"tcp://{f'[{host}]' if ':' in host else host}:{port}")
            except zmq.ZMQError as error:
                raise OSError(error.errno, error.strerror) from None
            yield b""
            while self._open:
                if subscriber.poll(1000 * _WAKE_S):
                    yield subscriber.recv_multipart()[-1]  # a key may come first

    def _take_in(self, pieces: Iterator[bytes | int]) -> None:
        try:
            for piece in (each for each in pieces if each):
                size = piece if isinstance(piece, int) else len(piece)
                self._pace.add(time.monotonic() - self._last_s, size / self._bytes_a_second)
                self._last_s = time.monotonic()
                if not self.first_arrival:
                    self.first_arrival, self._first_s = datetime.now(UTC), self._last_s
                with self._changed:
                    while self._reliable and self._open and self._size > MOST_WAITING:
                        self._last_s = time.monotonic()
                        self._changed.wait(_WAKE_S)
                    self._note_split(size)
                    self._keep(piece)
                    self._changed.notify()
        finally:
            self._open = False

    def _note_split(self, size: int) -> None:
        if size % self._encoding.frame_bytes and not self._reliable and _SPLIT not in self.warnings:
            self.warnings.append(_SPLIT)

    def _keep(self, piece: bytes | int) -> None:
        if isinstance(piece, bytes) and self._size <= MOST_WAITING:
            self._size += len(piece)
            return self._waiting.append(piece)
        size = piece if isinstance(piece, int) else len(piece)
        self._lost_bytes += size
        if self._waiting and isinstance(before := self._waiting[-1], int):
            self._waiting[-1] = before + size
        else:
            self.overflows += isinstance(piece, bytes)
            self._waiting.append(size)

    def _next(self, most: int) -> bytes | int:
        """Up to `most` bytes of data or of a gap; nothing only at the end."""
        with self._changed:
            while self._open and not self._waiting:
                self._changed.wait(_WAKE_S)
            if self._waiting and isinstance(gap := self._waiting[0], int):
                self._waiting.popleft()
                if gap > most:
                    self._waiting.appendleft(gap - most)
                return min(gap, most)
            pieces = []
            while most > 0 and self._waiting and isinstance(piece := self._waiting[0], bytes):
                self._waiting.popleft()
                if len(piece) > most:
                    self._waiting.appendleft(piece[most:])
                pieces.append(piece[:most])
                most -= len(pieces[-1])
                self._size -= len(pieces[-1])
            self._changed.notify()
        return b"".join(pieces)

    def _fetch(self, first: int, count: int) -> Samples:
        """Gives what has arrived, without waiting for all of `count`."""
        size, channels = self._encoding.frame_bytes, self._encoding.channels
        if first < self._position:
            raise ValueError("a network stream cannot be read twice")
        while more := self._next(
            min(count, first - self._position or count) * size - len(self._part)
        ):
            data = self._part + (bytes(more) if isinstance(more, int) else more)
            samples = self._encoding.decode(data)
            self._part = data[len(samples) * size :]
            wanted, self._position = self._position == first, self._position + len(samples)
            if wanted and len(samples):
                return np.zeros_like(samples) if isinstance(more, int) else samples
        return np.zeros((0, channels), np.complex64)
