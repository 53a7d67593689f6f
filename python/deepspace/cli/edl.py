from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import click

from ..receivers.edl import STAGES, edl_receiver, parse_schedule
from ..receivers.running import Row
from . import options, tracking
from .arraying import start_with_earliest
from .feeding import open_feed
from .output import Output
from .receiving import receive

COLUMNS = ("start_s", "duration_s", "index", "confidence")


def _line(tone: Row) -> str:
    form = (
        "{start_s:10.1f} s  for {duration_s:4.1f} s  tone {index:3d}  confidence {confidence:.3f}"
    )
    return form.format(**tone)


@click.command("edl")
@click.argument("recordings", nargs=-1)
@options.option(
    "--stage", str, "auto", f"{', '.join(STAGES)}; or by time, as entry,230:parachute,360:landed."
)
@options.together(
    options.tone_plan,
    tracking.OPTIONS,
    options.array,
    options.recording,
    options.radio,
    options.output,
)
def command(recordings: tuple[str, ...], **values: Any) -> None:
    """Track a lander and decide its MFSK tones. Several recordings are an array."""
    given = SimpleNamespace(**values)
    feed = open_feed(recordings, given, array=True)
    start_with_earliest(feed)
    offset_s = feed.origin_s
    settings = {
        "stage": [(start - offset_s, stage) for start, stage in parse_schedule(given.stage)],
        "tones": options.plan_of(given),
        **tracking.tracker_settings(feed, given),
    }
    array = tracking.array_for(feed, given, settings)
    receiver = edl_receiver(
        feed.sample_rate, lag_tones=1 if feed.live else 3, repaired=True, **settings
    )
    with Output(given, [*tracking.FILES, "tones.csv", *array.files]) as output:
        run = array.run(receiver, output)
        track = tracking.gather_track(run, given, output)
        tones = output.table("tones", COLUMNS)

        def add(tone: Row) -> None:
            tone["start_s"] = round(tone["start_s"] + offset_s, 6)
            tone["duration_s"] = round(tone["duration_s"], 6)
            tones.add(tone)
            output.say(_line(tone))

        run.on("tones", add)
        receive(run, given, output)
        array.report(output)
        output.say(f"{len(tones)} tones" if len(tones) else "No tone was found.")
        tracking.report_track(track, feed, output, tones.thinned())
        output.finish()
