from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import click

from ..receivers.edl import doppler_tracker
from ..receivers.running import Run
from . import options, tracking
from .inputs import open_feed
from .output import Output
from .receiving import receive


@click.command("track")
@click.argument("recordings", nargs=-1)
@options.together(options.tracking, options.recording, options.radio, options.output)
def command(recordings: tuple[str, ...], **values: Any) -> None:
    """Find a carrier and follow its Doppler."""
    given = SimpleNamespace(**values)
    feed = open_feed(recordings, given)
    receiver = doppler_tracker(feed.first.sample_rate, **tracking.tracker_settings(feed, given))
    with Output(given, tracking.FILES) as output:
        run = Run(feed, receiver)
        track = tracking.gather_track(run, given, output)
        receive(run, given, output)
        tracking.report_track(track, feed, output)
        output.finish()
