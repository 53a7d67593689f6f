"""Where frames go, beside the results: KISS, UDP and ZeroMQ. None waits for a client."""

from __future__ import annotations

import socket
import time
from contextlib import suppress
from datetime import datetime
from typing import Any, BinaryIO

from .network import address_family, host_and_port

LOOPBACK = "127.0.0.1"
MOST_UNSENT = 4 << 20  # bytes; a client that is further behind is dropped
MOST_CLIENTS = 64
_FLUSH_S = 1.0  # that slow clients are given at the end
_DATA, _TIMESTAMP = b"\x00", b"\x09"  # KISS commands; the second is gr-satellites'


def kiss(data: bytes, when: datetime | None = None) -> bytes:
    """A KISS frame, after one with its time in milliseconds if that is known."""

    def framed(command: bytes, body: bytes) -> bytes:
        escaped = body.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
        return b"\xc0" + command + escaped + b"\xc0"

    if not when or when.year < 1970:
        return framed(_DATA, data)
    stamp = round(1000 * when.timestamp()).to_bytes(8, "big")
    return framed(_TIMESTAMP, stamp) + framed(_DATA, data)


class Outlet:
    def send(self, data: bytes, facts: dict[str, Any], when: datetime | None) -> None:
        raise NotImplementedError

    def poll(self) -> None:
        """Does what has been waiting for a client."""

    def close(self) -> None:
        pass


class KissFile(Outlet):
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def send(self, data: bytes, facts: dict[str, Any], when: datetime | None) -> None:
        self._file.write(kiss(data, when))
        self._file.flush()


class KissServer(Outlet):
    def __init__(self, address: str) -> None:
        host, port = host_and_port(address, LOOPBACK)
        self._server = socket.create_server((host, port), family=address_family(host))
        self._server.setblocking(False)
        self._unsent: dict[socket.socket, bytearray] = {}

    def _accept(self) -> None:
        with suppress(OSError):  # nobody is waiting
            while len(self._unsent) < MOST_CLIENTS:
                client = self._server.accept()[0]
                client.setblocking(False)
                self._unsent[client] = bytearray()

    def send(self, data: bytes, facts: dict[str, Any], when: datetime | None) -> None:
        self._accept()
        for unsent in self._unsent.values():
            unsent += kiss(data, when)
        self.poll()

    def poll(self) -> None:
        self._accept()
        for client, unsent in list(self._unsent.items()):
            try:
                with suppress(BlockingIOError):
                    del unsent[: client.send(unsent)]
                with suppress(BlockingIOError):
                    # Unread input would reset the connection at the end. A client that has shut
                    # its side may still be reading, or have gone: an empty frame finds out which.
                    if (
                        not client.recv(1 << 16)
                        and not unsent
                        and len(self._unsent) == MOST_CLIENTS
                    ):
                        client.send(b"\xc0")
                gone = len(unsent) > MOST_UNSENT
            except OSError:
                gone = True
            if gone:
                del self._unsent[client]
                client.close()

    def close(self) -> None:
        deadline = time.monotonic() + _FLUSH_S
        while any(self._unsent.values()) and time.monotonic() < deadline:
            self.poll()
            time.sleep(0.01)
        for each in (self._server, *self._unsent):
            each.close()


class UdpOutlet(Outlet):
    """One frame a datagram."""

    def __init__(self, address: str) -> None:
        host, port = host_and_port(address, LOOPBACK)
        family = address_family(host)
        self._address = socket.getaddrinfo(host, port, family, socket.SOCK_DGRAM)[0][4]
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def send(self, data: bytes, facts: dict[str, Any], when: datetime | None) -> None:
        with suppress(OSError):  # as for any datagram, nothing says that it arrives
            self._socket.sendto(data, self._address)

    def close(self) -> None:
        self._socket.close()


class ZmqOutlet(Outlet):
    """PDUs on a PUB socket, as GNU Radio's ZMQ SUB Message Source reads them."""

    def __init__(self, address: str) -> None:
        import zmq

        if "://" not in address:
            host, port = host_and_port(address, LOOPBACK)
            address = f"tcp://{f'[{host}]' if ':' in host else host}:{port}"
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUB)
        self._socket.setsockopt(zmq.IPV6, "[" in address)
        self._socket.setsockopt(zmq.LINGER, int(1000 * _FLUSH_S))
        try:
            self._socket.bind(address.replace("//localhost:", f"//{LOOPBACK}:"))
        except zmq.ZMQError as error:
            self.close()
            raise OSError(error.errno, error.strerror) from None

    def send(self, data: bytes, facts: dict[str, Any], when: datetime | None) -> None:
        import pmt

        pdu = pmt.cons(pmt.to_pmt(facts), pmt.init_u8vector(len(data), list(data)))
        self._socket.send(pmt.serialize_str(pdu))

    def close(self) -> None:
        self._socket.close()
        self._context.term()
