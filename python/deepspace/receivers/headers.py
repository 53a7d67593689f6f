"""The headers that GNU Radio's UDP Sink and ZMQ sinks can put before their samples.

Each reader takes a stream of datagrams or messages, and gives their samples' bytes, with the size
of each gap that the headers show. A stream without headers passes unchanged.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from itertools import chain, islice, pairwise

Pieces = Iterator[bytes | int]  # data, or the size of a gap
_PROOF_DATAGRAMS, _LONGEST_STEP = 3, 64  # whose numbers must rise by no more than this
_COUNT_BYTES, _COUNT_AND_SIZE_BYTES = 8, 16
_TAG_MAGIC, _TAG_HEADER = b"\xf0\x5f\x01", struct.Struct("<3sQQ")


def _count(datagram: bytes) -> int:
    return int.from_bytes(datagram[:_COUNT_BYTES], "little")


def without_counts(pieces: Pieces, longest_gap: int) -> Pieces:
    """For the UDP Sink's "64-bit sequence number" and "sequence + 16-bit data size"."""
    first = list(islice(pieces, _PROOF_DATAGRAMS))
    heads = [piece for piece in first if isinstance(piece, bytes) and len(piece) > _COUNT_BYTES]
    steps = [_count(b) - _count(a) for a, b in pairwise(heads)]
    if len(heads) < _PROOF_DATAGRAMS or not all(0 < step <= _LONGEST_STEP for step in steps):
        yield from chain(first, pieces)
        return
    has_size = all(int.from_bytes(head[8:10], "little") == len(head) for head in heads)
    size, expected = _COUNT_AND_SIZE_BYTES if has_size else _COUNT_BYTES, _count(heads[0])
    for piece in chain(first, pieces):
        if isinstance(piece, int):  # the numbers will show that loss too
            continue
        missing, data = _count(piece) - expected, piece[size:]
        if -_LONGEST_STEP <= missing < 0:  # late or repeated, and its place has been filled
            continue
        if 0 < missing * len(data) <= longest_gap:  # otherwise the sender has started again
            yield missing * len(data)
        expected = _count(piece) + 1
        yield data


def _split_tags(message: bytes) -> tuple[int, bytes] | None:
    """The number of the first item, and the samples; None if it has no tag header."""
    import pmt

    if not message.startswith(_TAG_MAGIC) or len(message) < _TAG_HEADER.size:
        return None
    _, offset, tags = _TAG_HEADER.unpack_from(message)
    if tags > len(message):
        return None
    at = _TAG_HEADER.size
    try:
        for _ in range(tags):
            at += 8  # the tag's own offset
            for _ in ("key", "value", "source"):
                at += len(pmt.serialize_str(pmt.deserialize_str(message[at:])))
    except (RuntimeError, ValueError, MemoryError):
        return None
    return offset, message[at:]


def without_tags(pieces: Pieces, longest_gap: int) -> Pieces:
    """For a ZMQ sink with "pass tags". Its offsets count items, of a size that they also show."""
    last: tuple[int, int] | None = None  # offset and bytes
    item_bytes = 0.0
    for piece in pieces:
        if isinstance(piece, int) or not (split := _split_tags(piece)):
            yield piece
            continue
        offset, data = split
        if last and offset > last[0]:
            item_bytes = max(item_bytes, last[1] / (offset - last[0]))
            if 0 < (gap := round((offset - last[0]) * item_bytes) - last[1]) <= longest_gap:
                yield gap
        last = offset, len(data)
        yield data
