"""Finds what a link does not say about its frames' layout, from where the packets fit."""

from __future__ import annotations

from binascii import crc_hqx
from dataclasses import replace
from itertools import product
from typing import Any

from .links import Link
from .packets import EncapsulationPacket, Packet, PacketExtractor

LONGEST_ZONE = 32  # bytes of an insert zone or a secondary header; known missions have up to 15
MOST_FRAMES = 32  # that are held, not counting idle ones, before the usual layout is taken
# A packet fits a wrong layout by a chance of about one in a thousand, and some 70 are tried.
LEAST_FITS = 2
_UNUSUAL_VERSIONS = (1, 2, 3, 5, 6)
Layout = dict[str, Any]  # the keys of a link that were found
Packets = list[Packet | EncapsulationPacket]


def extractor_for(link: Link, layout: Layout) -> PacketExtractor:
    keys = ("crc16", "insert_zone_bytes", "ocf", "secondary_header_bytes", "packet_version")
    crc16, insert, ocf, *others = (layout.get(key, getattr(link, key)) for key in keys)
    return PacketExtractor(crc16, insert or 0, bool(ocf), *others)


def _layouts(link: Link, frame: bytes) -> list[Layout]:
    """Those that the link and this frame's header leave open, the usual one first."""
    kind, sizes = frame[0] >> 6, range(1, LONGEST_ZONE + 1)
    is_tm, is_aos = kind == 0, kind == 1
    open_keys = {
        "insert_zone_bytes": sizes if not is_tm else (),
        "ocf": (True,) if is_aos else (),
        "secondary_header_bytes": sizes if is_tm and frame[4] >> 7 else (),
    }
    choices = [
        [{}, *({key: value} for value in values if getattr(link, key) is None)]
        for key, values in open_keys.items()
    ]
    layouts = [a | b | c for a, b, c in product(*choices)]
    if link.packet_version is None:
        layouts += [{"packet_version": version} for version in _UNUSUAL_VERSIONS]
    has_crc = not link.crc16 and crc_hqx(frame, 0xFFFF) == 0
    return [{"crc16": True} | layout for layout in layouts if has_crc] + layouts


def _is_idle(frame: bytes) -> bool:
    if frame[0] >> 6 == 0:
        return int.from_bytes(frame[4:6], "big") & 0x7FF == 2046
    return frame[0] >> 6 == 1 and frame[1] & 63 == 63


class LayoutFinder:
    """Takes packets out of a link's frames, and holds the first ones back until the layout shows.

    `layout` is None until then, and afterwards has the keys in which it is not the usual one.
    """

    def __init__(self, link: Link) -> None:
        self._link, self._frames = link, 0
        self._trials: list[tuple[Layout, PacketExtractor, Packets]] = []
        self.layout: Layout | None = None
        self.extractor = extractor_for(link, {})

    def add(self, frame: bytes, t: float = 0.0) -> Packets:
        if self.layout is not None:
            return self.extractor.add_any(frame, t)
        if len(frame) < 6 or (_is_idle(frame) and not self._trials):
            return []
        self._trials = self._trials or [
            (layout, extractor_for(self._link, layout), [])
            for layout in _layouts(self._link, frame)
        ]
        for _, extractor, packets in self._trials:
            packets += extractor.add_any(frame, t)
        self._frames += not _is_idle(frame)
        best = max(self._trials, key=lambda trial: trial[1].fits - trial[1].damaged)
        if best[1].fits - best[1].damaged >= LEAST_FITS:
            return self._settle(best)
        return self.finish() if self._frames >= MOST_FRAMES or len(self._trials) == 1 else []

    def finish(self) -> Packets:
        """Gives what is still held, in the usual layout."""
        return self._settle(self._trials[0]) if self._trials else []

    def _settle(self, trial: tuple[Layout, PacketExtractor, Packets]) -> Packets:
        (self.layout, self.extractor, packets), self._trials = trial, []
        return packets


def with_layout(link: Link, frames: list[bytes]) -> Link:
    """With the layout that these frames' packets show, if it is not the usual one."""
    finder = LayoutFinder(link)
    for frame in frames[:MOST_FRAMES]:
        finder.add(frame)
    layout = finder.layout or {}
    if "insert_zone_bytes" in layout or "ocf" in layout:
        layout = {"insert_zone_bytes": 0, "ocf": False} | layout
    return replace(link, **layout)
