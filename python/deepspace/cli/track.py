from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import click

from ..links import Link, load_link
from ..receivers.array import array_settings
from ..receivers.edl import doppler_tracker
from ..receivers.feeds import Feed
from ..receivers.telemetry import telemetry_receiver
from . import options, tracking
from .arraying import Array, start_with_earliest
from .feeding import open_feed
from .output import Output
from .receiving import receive

_SUPPRESSED = ("bpsk", "qpsk", "oqpsk", "gmsk")
_NO_LOCK_NOTE = "a suppressed carrier (BPSK, QPSK, GMSK) is no line: give --link, or use decode"


def _has_line_options(given: Any) -> bool:
    return bool(given.method == "paper" or given.max_rate is not None or given.lag)


def _by_its_line(feed: Feed, given: Any) -> tuple[Array, Any]:
    settings = tracking.tracker_settings(feed, given)
    receiver = doppler_tracker(feed.sample_rate, repaired=True, **settings)
    return tracking.array_for(feed, given, settings), receiver


def _by_its_data(feed: Feed, given: Any, link: Link) -> tuple[Array, Any]:
    if _has_line_options(given):
        raise ValueError("--method, --max-rate and --lag are for a residual carrier")
    if given.predict:
        feed.remove_doppler(*tracking.predicted(feed, given.predict))
    receiver = telemetry_receiver(
        feed.sample_rate,
        link,
        repaired=True,
        search_budget=given.search_budget or 1.0,
        interval_s=tracking.interval_for(feed, given),
        **tracking.limits_for(feed, given),
    )
    return Array.of(feed, given, **array_settings(link)), receiver


def _suppressed_link(feed: Feed, given: Any) -> Link | None:
    """A recording's own, if a suppressed carrier is what it holds. The tracker would find no line
    in that, or a faint one that is not the carrier."""
    recording = feed.first
    if feed.live or len(feed.recordings) > 1 or given.predict or _has_line_options(given):
        return None
    from ..blind.identify import suppressed_carrier

    return suppressed_carrier(recording, **tracking.limits_for(feed, given))


@click.command("track")
@click.argument("recordings", nargs=-1)
@options.option("--link", str, None, "Follow this link's suppressed carrier.", "NAME|FILE")
@options.together(tracking.OPTIONS, options.array, options.recording, options.radio, options.output)
def command(recordings: tuple[str, ...], **values: Any) -> None:
    """Find a carrier and follow its Doppler. Several recordings are an array."""
    given = SimpleNamespace(**values)
    link = load_link(given.link) if given.link else None
    if link and link.modulation in ("fsk", "baseband"):
        raise ValueError(
            f"{link.name} is {link.modulation}, which has no coherent carrier to track"
        )
    feed = open_feed(recordings, given, array=True)
    start_with_earliest(feed)
    if not link and (link := _suppressed_link(feed, given)):
        what = f"{link.modulation} at {link.symbol_rate:.6g} symbols/s"
        feed.first.notes.append(f"there is no residual carrier, so the track is that of {what}")
    if link and link.modulation in _SUPPRESSED:
        (array, receiver), status = _by_its_data(feed, given, link), "carrier"
    else:
        (array, receiver), status = _by_its_line(feed, given), "status"
    with Output(given, [*tracking.FILES, *array.files]) as output:
        run = array.run(receiver, output)
        track = tracking.gather_track(run, given, output)
        receive(run, given, output, (status,))
        array.report(output)
        tracking.report_track(track, feed, output)
        if not link and not any(point["locked"] for point in track.thinned()):
            output.note(_NO_LOCK_NOTE)
        output.finish()
