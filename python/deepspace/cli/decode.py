from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import click
import numpy as np

from .. import _native, links
from ..links import Link, link_text, load_link
from ..receivers import failure
from ..receivers.array import array_settings
from ..receivers.feeds import Feed
from ..receivers.running import Run
from ..receivers.telemetry import telemetry_receiver
from ..recordings import symbols
from ..recordings.opening import blaming
from . import options, tracking
from .arraying import Array
from .feeding import open_feed
from .frames import COLUMNS, FILES, STAGES, FrameReport
from .inputs import open_symbols
from .output import Output
from .packets import PACKET_FILES
from .receiving import receive

__all__ = ["COLUMNS", "command"]
_TRACK_FILES = ("track.csv", "track.tdm")
_HEAD_SYMBOLS = 400_000  # in which the coding is sought
_STATUS_REPORTS = 500  # in a recording: enough for its figure, and each costs time in Python


def _output(given: Any, *more: str) -> Output:
    files = [name for name in FILES if not (given.symbols and name == "symbols.f32")]
    return Output(given, [*files, *more, *(PACKET_FILES if given.packets else ())])


def _announce(text: str, output: Output) -> None:
    output.say("Found this link:", *("  " + line for line in text.splitlines()))


def _symbols_a_frame(link: Link) -> float:
    return float(_native.FrameCode(link.frame_format()).symbols_a_frame)


def _as_cadus(link: Link, cadu_bytes: int | None) -> Link:
    """CADUs are decoded and derandomised already, though they may keep the Reed-Solomon parity."""
    codes = dict.fromkeys(("convolutional", "puncturing", "turbo", "ldpc"), "none")
    plain: dict[str, Any] = codes | {"modulation": "bpsk", "subcarrier_hz": 0.0, "sync_marker": ""}
    plain |= {"randomizer": False, "differential": False, "sync_bits": 0}
    link = replace(link, slice_bytes=0, slices_per_marker=1, **plain)
    is_bare = cadu_bytes == link.frame_bytes + len(symbols.MARKER)
    return replace(link, reed_solomon=None) if is_bare else link


def _from_symbols(paths: tuple[str, ...], given: Any, link: Link | None) -> None:
    from gnuradio import blocks

    from ..blind.coding import find_coding, symbol_esn0_db

    if len(paths) != 1:
        raise ValueError("--symbols takes one file")
    rate = given.sample_rate or (link.symbol_rate if link else 1.0)
    stated, path = link, Path(paths[0])
    with blaming(path):
        is_cadus = symbols.format_of(path, given.sample_format) == "cadu"
    if link and is_cadus:
        link = _as_cadus(link, symbols.cadu_bytes(path) if path.is_file() else None)
        rate *= _symbols_a_frame(link) / _symbols_a_frame(stated or link)
    in_pairs = bool(link and link.frame_format().ambiguity != "none")
    feed = Feed([open_symbols(paths[0], given, rate, in_pairs)])
    head = np.nan_to_num(feed.first.read(0, _HEAD_SYMBOLS)[:, 0].real, posinf=0, neginf=0)
    with _output(given) as output:
        report = FrameReport(feed, given, output)
        diagnosis = {"failed": "marker", "message": "No known marker and code fit; give --link."}
        if not link:
            feed.first.notes += ["no symbol rate is known, so times count symbols"] * (rate == 1)
            bare = Link(modulation="baseband", symbol_rate=rate, frame_bytes=223)
            if link := find_coding(bare, head):
                _announce(link_text(link.as_dict()), output)
        if link:
            report.links[0] = link
            run = Run(
                feed, _native.frame_decoder(link.frame_format(), rate), blocks.complex_to_real()
            )
            report.listen(run, ())
            receive(run, given, output, ())
            if not len(report.frames):
                diagnosis = failure.diagnose_symbols(link, head)
        report.finish(
            stated or link, None if len(report.frames) else diagnosis, symbol_esn0_db(head)
        )


def _receive(
    array: Array, receiver: Any, report: FrameReport, given: Any, output: Output, run: Run
) -> None:
    report.listen(run)
    track = tracking.gather_track(run, given, output, from_lock=True)
    if output.folder:
        run.save([receiver], output.folder.open("symbols.f32", "wb"), np.float32)
    receive(run, given, output, STAGES)
    array.report(output)
    if any(point["locked"] for point in track.thinned()):
        tracking.summarise_track(track, output)


def _with_link(feed: Feed, link: Link, limits: dict[str, Any], given: Any) -> None:
    if given.k_sw is not None:
        link = replace(link, k_sw=given.k_sw)
    array = Array.of(feed, given, **(array_settings(link) if len(feed.recordings) > 1 else {}))
    if given.predict:
        feed.remove_doppler(*tracking.predicted(feed, given.predict))
    receiver = telemetry_receiver(
        feed.sample_rate,
        link,
        bool(given.out),
        repaired=True,
        search_budget=given.search_budget or 1.0,
        interval_s=tracking.interval_for(feed, given),
        **limits,
    )
    if not feed.live:
        interval_s = (feed.first.duration_s or 0) / _STATUS_REPORTS
        receiver.demodulator.set_status_interval_s(min(max(interval_s, 0.05), 0.5))
    with _output(given, *_TRACK_FILES, *array.files) as output:
        report, diagnosis = FrameReport(feed, given, output), None
        report.links[0] = link
        _receive(array, receiver, report, given, output, array.run(receiver, output))
        recording = None if feed.live else feed.first
        if not len(report.frames):
            diagnosis = failure.diagnose(
                link, report.locks, receiver.decoder.undecoded(), recording
            )
        elif link.crc16 and not report.checked:
            diagnosis = failure.diagnose_crc(link, list(report.failed))
        elif recording:
            diagnosis = failure.diagnose_change(link, report.last_frame_s, recording)
        report.finish(link, diagnosis)


def _blind(feed: Feed, limits: dict[str, Any], given: Any) -> None:
    from ..blind.link import find_array_link
    from ..blind.schedule import WIDE_BAND_HZ
    from ..receivers.autonomous import autonomous_receiver

    finding = None if feed.live or given.all else find_array_link(feed.recordings, **limits)
    first = finding and finding.link
    if first and given.k_sw is not None:
        return _with_link(feed, first, limits, given)
    array = Array.of(
        feed, given, **(array_settings(first) if first and len(feed.recordings) > 1 else {})
    )
    receiver = autonomous_receiver(
        feed.sample_rate,
        not feed.first.is_complex,
        monitor=bool(given.out),
        first_link=finding,
        every_signal=given.all,
        repaired=not feed.live or feed.sample_rate > WIDE_BAND_HZ,  # there, to save memory
        interval_s=tracking.interval_for(feed, given),
        **limits,
    )
    with _output(given, *_TRACK_FILES, *array.files) as output:
        run, report = array.run(receiver, output), FrameReport(feed, given, output)
        report.links = receiver.links
        run.on("link", lambda row: _announce(row["text"], output))
        _receive(array, receiver, report, given, output, run)
        more: dict[str, Any] = (
            {"links": [link.as_dict() for link in receiver.links.values()]} if given.all else {}
        )
        if len(report.frames):
            return report.finish(receiver.link, None, **more)
        signal, diagnosis = receiver.signal, failure.diagnose_blind(receiver.signal)
        if feed.first.centre_hz and (names := links.suggest_links(feed.first.centre_hz)):
            diagnosis["message"] += f" Shipped links near this frequency: {', '.join(names)}."
        report.finish(None, diagnosis, signal.esn0_db, signal=signal.as_dict(), **more)


@click.command("decode")
@click.argument("recordings", nargs=-1)
@options.option(
    "--link", str, None, "A shipped link or a link file.  [default: found blind]", "NAME|FILE"
)
@options.option(
    "--predict", options.PATH, None, "Predicted Doppler; limits apply to the residual.", "TABLE"
)
@options.flag("--all", "Find and decode every signal in the band.")
@options.flag("--packets", "Take Space Packets out of the frames.")
@options.flag("--symbols", "The input is symbols, positive for a 1, or bits or CADUs.")
@options.option(
    "--k-sw", options.Number(0, 16), None, "Use the Huygens hardware's symbol loop, with this K_SW."
)
@options.together(options.window, options.budget, options.array, options.recording, options.radio)
@options.together(tracking.DOPPLER_OPTIONS, options.outlets, options.output)
def command(recordings: tuple[str, ...], **values: Any) -> None:
    """Decode telemetry frames, and measure Doppler. Recordings that overlap are an array."""
    given = SimpleNamespace(**values)
    link = load_link(given.link) if given.link else None
    if given.all and (link or given.symbols):
        raise ValueError("--all finds the links itself, in samples: leave out --link and --symbols")
    if given.predict and (given.symbols or not link):
        raise ValueError("--predict needs samples and --link")
    if given.symbols:
        return _from_symbols(recordings, given, link)
    feed = open_feed(recordings, given, array=True)
    limits = tracking.limits_for(feed, given)
    return _with_link(feed, link, limits, given) if link else _blind(feed, limits, given)
