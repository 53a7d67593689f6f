from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import click

from ..receivers.edl import doppler_tracker
from . import options, tracking
from .arraying import start_with_earliest
from .feeding import open_feed
from .output import Output
from .receiving import receive


@click.command("track")
@click.argument("recordings", nargs=-1)
@options.together(tracking.OPTIONS, options.array, options.recording, options.radio, options.output)
def command(recordings: tuple[str, ...], **values: Any) -> None:
    """Find a carrier and follow its Doppler. Several recordings are an array."""
    given = SimpleNamespace(**values)
    feed = open_feed(recordings, given, array=True)
    start_with_earliest(feed)
    settings = tracking.tracker_settings(feed, given)
    array = tracking.array_for(feed, given, settings)
    receiver = doppler_tracker(feed.sample_rate, repaired=True, **settings)
    with Output(given, [*tracking.FILES, *array.files]) as output:
        run = array.run(receiver, output)
        track = tracking.gather_track(run, given, output)
        receive(run, given, output)
        array.report(output)
        tracking.report_track(track, feed, output)
        output.finish()
