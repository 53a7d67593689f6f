"""What an AOS header does not say, from where the packets fit."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

from ..links import Link
from ..packets import PacketExtractor

LONGEST_INSERT_ZONE = 32  # bytes; those of the missions that we know have up to 8
MOST_FRAMES = 32
LEAST_JOINS = 2  # each is a chance of under one in a thousand, and 66 layouts are tried


def _joins(frames: list[bytes], crc16: bool, insert_zone_bytes: int, ocf: bool) -> int:
    """The packets that run on into a later frame and end at its pointer, less those that do not."""
    extractor = PacketExtractor(crc16, insert_zone_bytes, ocf)
    joined = sum(packet.data not in frame for frame in frames for packet in extractor.add(frame))
    return joined - extractor.damaged


def with_layout(link: Link, frames: list[bytes]) -> Link:
    """With an insert zone or a control field, if these frames' packets show one."""
    frames = frames[:MOST_FRAMES]
    layouts = product(range(LONGEST_INSERT_ZONE + 1), (False, True))
    scores = {layout: _joins(frames, link.crc16, *layout) for layout in layouts}
    insert, ocf = max(scores, key=scores.__getitem__)
    if scores[insert, ocf] < LEAST_JOINS or not (insert or ocf):
        return link
    return replace(link, insert_zone_bytes=insert, ocf=ocf)
