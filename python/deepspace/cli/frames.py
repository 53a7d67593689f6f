"""Where `decode` sends its frames, and what it says of them."""

from __future__ import annotations

from collections import deque
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from ..links import Link, link_text
from ..receivers import outlets
from ..receivers.failure import Lock
from ..receivers.feeds import Feed
from ..receivers.running import Row, Run
from ..reports.decode_figure import draw_decoding
from ..reports.headers import HeaderSummary
from ..reports.tables import Table
from .output import Output, shown
from .packets import PacketReport

FILES = ("frames.csv", "frames.bin", "symbols.f32", "link.yaml", "decode.png")
COLUMNS = ("t", "checked", "corrected_bytes", "corrected_symbols", "partial", "hex")
STAGES = ("carrier", "subcarrier", "symbols")
_SHOWN_FRAMES = 5  # of a recording


def _open_outlets(given: Any, output: Output) -> list[outlets.Outlet]:
    opened: list[outlets.Outlet] = []
    if given.kiss:
        folder = output.claim(given.kiss.parent, [given.kiss.name])
        opened.append(outlets.KissFile(folder.open(given.kiss.name, "wb")))
    kinds = {"kiss_server": outlets.KissServer, "udp": outlets.UdpOutlet, "zmq": outlets.ZmqOutlet}
    for name, kind in kinds.items():
        if address := getattr(given, name):
            try:
                opened.append(kind(address))
            except OSError as error:
                flag = "--" + name.replace("_", "-")
                raise ValueError(f"{flag} {address}: {error.strerror or error}") from None
            output.callback(opened[-1].close)
    return opened


class FrameReport:
    """`links` holds the link of each signal; a lone one is signal 0."""

    def __init__(self, feed: Feed, given: Any, output: Output) -> None:
        self._feed, self._output = feed, output
        self.frames = output.table("frames", (*COLUMNS, *(("signal",) if given.all else ())))
        self.links: dict[int, Link] = {}
        self.locks = {port: Lock() for port in STAGES}
        self._carrier = Table(("t", "freq_hz", "locked"), whole=False)
        self._clock = Table(("t", "esn0_db", "locked", "slips"), whole=False)
        self._binary = output.folder.open("frames.bin", "wb") if output.folder else None
        self._packets = PacketReport(output) if given.packets else None
        self._outlets = _open_outlets(given, output)
        self._headers = HeaderSummary()
        self.checked = self._slips = 0
        self.last_frame_s = 0.0  # from the first sample that was read
        self.failed: deque[bytes] = deque(maxlen=_SHOWN_FRAMES)  # the latest whose CRC is wrong

    def listen(self, run: Run, stages: tuple[str, ...] = STAGES) -> None:
        run.on("frames", self._add_frame)
        for port in stages:
            run.on(port, partial(self._add_status, port))
        for outlet in self._outlets:
            run.each_moment.append(outlet.poll)

    def _timed(self, row: Row) -> Row:
        return {**row, "t": round(row["t"] + self._feed.origin_s, 9)}

    def _add_status(self, port: str, row: Row) -> None:
        self.locks[port].add(row)
        if port == "symbols":
            self._clock.add(self._timed(row))
            self._slips = row["slips"]
        elif port == "carrier" and (self._output.folder or self._output.keep):  # for the figure
            self._carrier.add(self._timed(row))

    def _add_frame(self, row: Row) -> None:
        self.last_frame_s = row["t"]
        row, data = self._timed(row), bytes.fromhex(row["hex"])
        if self._feed.live or len(self.frames) < _SHOWN_FRAMES:
            mark = "checked" if row["checked"] else "partial" if row["partial"] else "unchecked"
            self._output.say(f"{row['t']:12.6f} s  {row['hex'][:40]}...  {mark}")
        self.frames.add(row)
        self._headers.add(data)
        self.checked += row["checked"]
        if self._binary:
            self._binary.write(data)
            self._binary.flush()
        link = self.links[row.get("signal", 0)]
        if row["partial"] or (link.crc16 and not row["checked"]):
            return self.failed.append(data)  # packets and outlets could not mark it as damaged
        if self._packets:
            self._packets.add(row, data, link)
        for outlet in self._outlets:
            start, facts = self._feed.first.start_time, {k: row[k] for k in row if k != "hex"}
            outlet.send(data, facts, start and start + timedelta(seconds=row["t"]))

    def _draw(self, link: Link | None, path: Any) -> Any:
        name, soft = self._feed.first.name, self._output.path("symbols.f32")
        kind = link and (link.modulation if link.name == name else link.name)
        return draw_decoding(
            path,
            f"{name}: {kind or 'unknown link'}",
            self._carrier.thinned(),
            self._clock.thinned(),
            self.frames.thinned(),
            soft if soft and soft.exists() else None,
        )

    def finish(
        self,
        link: Link | None,
        diagnosis: dict[str, str] | None,
        esn0_db: float | None = None,
        **more: Any,
    ) -> None:
        """`esn0_db` stands in if the symbols were never locked."""
        output, count = self._output, len(self.frames)
        if levels := [row["esn0_db"] for row in self._clock.thinned() if row["locked"]]:
            esn0_db = float(np.median(levels))
        output.say(
            f"{count} frames, {self.checked} checked" if count else "No frame was found.",
            f"Es/N0 {shown(esn0_db, '{:.2f} dB')}, {self._slips} symbol slips",
            *self._headers.lines(),
        )
        if self._packets:
            self._packets.finish()
        if diagnosis:
            output.warn("Failed at the {failed}: {message}".format(**diagnosis))
        if link and (path := output.path("link.yaml")):
            with output.writing(str(path)):
                path.write_text(link_text(link.as_dict()), "utf-8")
        output.draw = partial(self._draw, link)
        if len(self._clock):
            output.figure("decode.png", output.draw)
        output.finish(
            esn0_db=esn0_db,
            symbol_slips=self._slips,
            headers=self._headers.as_dict(),
            link=link and link.as_dict(),
            diagnosis=diagnosis,
            **more,
        )
