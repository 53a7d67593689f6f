from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import click
import numpy as np

from .. import _native
from ..links import Link, link_text, load_link
from ..receivers.feeds import Feed
from ..receivers.running import Row, Run
from ..receivers.telemetry import telemetry_receiver
from ..reports.decode_figure import draw_decoding
from ..reports.headers import HeaderSummary
from ..reports.tables import Table
from . import options
from .arraying import Array
from .feeding import open_feed
from .inputs import open_symbols
from .output import Output, shown
from .receiving import introduce, receive

FILES = ("frames.csv", "frames.bin", "symbols.f32", "link.yaml", "decode.png")
COLUMNS = ("t", "checked", "corrected_bytes", "corrected_symbols", "partial", "hex")


class _Report:
    def __init__(self, feed: Feed, output: Output) -> None:
        self._feed, self._output = feed, output
        self.frames = output.table("frames", COLUMNS)
        self.carrier = Table(("t", "freq_hz", "locked"), whole=False)
        self.clock = Table(("t", "esn0_db", "locked", "slips"), whole=False)
        self._binary = output.folder.open("frames.bin", "wb") if output.folder else None
        self._headers = HeaderSummary()
        self._checked = self._slips = 0

    def listen(self, run: Run) -> None:
        run.on("frames", self.add_frame)
        if self._output.folder:  # for the figure
            run.on("carrier", lambda row: self.carrier.add(self._timed(row)))
        run.on("symbols", self._add_clock)

    def _timed(self, row: Row) -> Row:
        return {**row, "t": round(row["t"] + self._feed.origin_s, 9)}

    def _add_clock(self, row: Row) -> None:
        self.clock.add(self._timed(row))
        self._slips = row["slips"]

    def add_frame(self, row: Row) -> None:
        row, data = self._timed(row), bytes.fromhex(row["hex"])
        self.frames.add(row)
        self._headers.add(data)
        self._checked += row["checked"]
        if self._binary:
            self._binary.write(data)
            self._binary.flush()
        if self._feed.live or len(self.frames) <= 5:
            mark = "checked" if row["checked"] else "partial" if row["partial"] else "unchecked"
            self._output.say(f"{row['t']:12.6f} s  {row['hex'][:40]}...  {mark}")

    def finish(self, link: Link | None, **more: Any) -> None:
        output, clock = self._output, self.clock.thinned()
        levels = [row["esn0_db"] for row in clock if row["locked"]]
        esn0_db = float(np.median(levels)) if levels else more.pop("esn0_db", None)
        more.pop("esn0_db", None)
        count = len(self.frames)
        output.say(
            f"{count} frames, {self._checked} checked" if count else "No frame was found.",
            f"Es/N0 {shown(esn0_db, '{:.2f} dB')}, {self._slips} symbol slips",
            *self._headers.lines(),
        )
        if output.folder and link:
            output.folder.open("link.yaml").write(link_text(link.as_dict()))
        if (path := output.path("decode.png")) and clock:
            soft = path.with_name("symbols.f32")
            name = self._feed.first.name
            kind = link and (link.modulation if link.name == name else link.name)
            draw_decoding(
                path,
                f"{name}: {kind or 'unknown link'}",
                self.carrier.thinned(),
                clock,
                self.frames.thinned(),
                soft if soft.exists() else None,
            )
        output.finish(
            esn0_db=esn0_db,
            symbol_slips=self._slips,
            headers=self._headers.as_dict(),
            link=link and link.as_dict(),
            **more,
        )


def _announce(link: Link | None, output: Output) -> None:
    if link:
        output.say(
            "Found this link:", *("  " + line for line in link_text(link.as_dict()).splitlines())
        )


def _from_symbols(paths: tuple[str, ...], given: Any, link: Link | None) -> None:
    from gnuradio import blocks

    from ..blind.coding import find_coding, symbol_esn0_db

    if len(paths) != 1:
        raise ValueError("--symbols takes one file")
    rate = given.sample_rate or (link.symbol_rate if link else 1.0)
    feed = Feed([open_symbols(paths[0], given, rate)])
    head = np.nan_to_num(feed.first.read(0, 400_000)[:, 0].real, posinf=0, neginf=0)
    with Output(given, FILES) as output:
        report = _Report(feed, output)
        if not link:
            feed.first.notes += ["no symbol rate is known, so times count symbols"] * (rate == 1)
            link = find_coding(Link(modulation="baseband", symbol_rate=rate, frame_bytes=223), head)
            _announce(link, output)
        if link:
            decoder = _native.frame_decoder(link.frame_format(), rate)
            run = Run(feed, decoder, blocks.complex_to_real())
            run.on("frames", report.add_frame)
            receive(run, given, output)
        report.finish(link, esn0_db=symbol_esn0_db(head))


def _from_stream(feed: Feed, array: Array, given: Any) -> None:
    from ..receivers.autonomous import autonomous_receiver

    receiver = autonomous_receiver(feed.sample_rate, not feed.first.is_complex)
    with Output(given, [*FILES, *array.files]) as output:
        run, report = array.run(receiver, output), _Report(feed, output)
        report.listen(run)
        run.on("link", lambda _: _announce(receiver.link, output))
        receive(run, given, output)
        array.report(output)
        report.finish(receiver.link)


@click.command("decode")
@click.argument("recordings", nargs=-1)
@options.option(
    "--link", str, None, "A shipped link or a link file.  [default: found blind]", "NAME|FILE"
)
@options.flag("--symbols", "The input is float32 soft symbols, positive for a 1.")
@options.option(
    "--k-sw", options.Number(0, 16), None, "Use the Huygens hardware's symbol loop, with this K_SW."
)
@options.together(options.window, options.array, options.recording, options.radio, options.output)
def command(recordings: tuple[str, ...], **values: Any) -> None:
    """Demodulate and decode telemetry frames. Several recordings are an array."""
    given = SimpleNamespace(**values)
    link = load_link(given.link) if given.link else None
    if given.symbols:
        return _from_symbols(recordings, given, link)
    feed = open_feed(recordings, given, array=True)
    if not link and feed.first.length is None:
        return _from_stream(feed, Array.of(feed, given), given)

    with Output(given, [*FILES, *(("array.png",) if len(feed.recordings) > 1 else ())]) as output:
        report = _Report(feed, output)
        if not link:
            from ..blind.link import find_array_link

            finding = find_array_link(feed.recordings)
            _announce(link := finding.link, output)
            if not link:
                introduce(feed.recordings, output)
                output.say(finding.signal.description())
                return report.finish(
                    None, esn0_db=finding.signal.esn0_db, signal=finding.signal.as_dict()
                )
        if given.k_sw is not None:
            link = replace(link, k_sw=given.k_sw)
        array = Array.of(
            feed, given, symbol_rate=link.symbol_rate, suppressed_carrier=link.modulation == "bpsk"
        )
        lowest_hz = 0.0 if given.min_freq is None and not feed.first.is_complex else given.min_freq
        receiver = telemetry_receiver(
            feed.sample_rate,
            link,
            bool(output.folder),
            min_freq_hz=lowest_hz,
            max_freq_hz=given.max_freq,
            repaired=True,
        )
        run = array.run(receiver, output)
        report.listen(run)
        if output.folder:
            run.save([receiver], output.folder.open("symbols.f32", "wb"), np.float32)
        receive(run, given, output)
        array.report(output)
        report.finish(link)
