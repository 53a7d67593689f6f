"""What `track` and `edl` share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from ..receivers.edl import LIVE_LAG_S
from ..receivers.feeds import Feed
from ..receivers.running import Row, Run
from ..reports.figures import column
from ..reports.tables import Table
from ..reports.tdm import TdmWriter
from ..reports.track_figure import draw_track
from ..text.tables import read_doppler
from . import options
from .arraying import Array
from .output import Output

FILES = ("track.csv", "track.tdm", "track.png")
COLUMNS: tuple[str, ...] = ("t", "freq_hz", "rate_hz_s", "cn0_dbhz", "locked")
COLUMNS += ("phase_cycles", "arc", "mean_freq_hz", "sigma_hz")
OPTIONS = options.together(
    options.tracking,
    options.option("--transmit-freq", options.POSITIVE, None, "The craft's, for the TDM.", "HZ"),
)


def _interval_s(feed: Feed, given: Any) -> float:
    duration_s = feed.first.duration_s or 10
    fitting = (step for step in (0.5, 0.2, 0.1, 0.05) if 8 * step <= duration_s)
    return float(given.interval or next(fitting, 0.01))


def predicted(feed: Feed, path: Any) -> tuple[Floats, Floats]:
    """A Doppler table, in seconds from the feed's first sample and Hz from its centre."""
    source = feed.first
    times, freqs = read_doppler(path, source.start_time, source.centre_hz, source.notes)
    times = times - feed.origin_s
    if times[-1] < 0 or times[0] > (source.duration_s or np.inf):
        raise ValueError(f"{path} does not overlap the recording in time")
    return times, freqs


def tracker_settings(feed: Feed, given: Any) -> dict[str, Any]:
    source = feed.first
    settings = {
        "method": given.method,
        "min_freq_hz": given.min_freq,
        "max_freq_hz": given.max_freq,
        "max_rate_hz_s": given.max_rate,
        "interval_s": _interval_s(feed, given),
    }
    if budget := getattr(given, "search_budget", None):
        settings["search_budget"] = budget
    if given.lag or feed.live:
        settings["lag_s"] = given.lag or LIVE_LAG_S
    if given.predict:
        settings["predict"] = predicted(feed, given.predict)
    elif not source.is_complex and given.min_freq is None:
        settings["min_freq_hz"] = 0.0  # a real signal's mirror image lies below
    return settings


def array_for(feed: Feed, given: Any, settings: dict[str, Any]) -> Array:
    """The paper's schemes are those of the coupled loops; left to itself, it phases on a track."""
    tracking = settings if given.combine == "auto" else None
    return Array.of(feed, given, mute_unaligned=False, tracking=tracking)


def gather_track(run: Run, given: Any, output: Output) -> Table:
    track = output.table("track", COLUMNS)
    source = run.feed.first
    tdm = None
    if output.folder:
        path = output.folder.path / "track.tdm"
        tdm = writer = TdmWriter(
            output.folder.open(path.name),
            source,
            given.spacecraft,
            given.station,
            None if given.method == "paper" else _interval_s(run.feed, given),
            given.transmit_freq,
        )
        output.callback(lambda: None if writer.close() else path.unlink())

    def add(point: Row) -> None:
        point["t"] = round(point["t"] + run.feed.origin_s, 9)
        track.add(point)
        if tdm:
            tdm.add(point)

    run.on("track", add)
    return track


def _line(point: Row) -> str:
    return "{t:10.2f} s {freq_hz:13.2f} Hz {rate_hz_s:9.2f} Hz/s {cn0_dbhz:6.1f} dB-Hz".format(
        **point
    )


def report_track(
    track: Table, feed: Feed, output: Output, tones: Sequence[Row] | None = None
) -> None:
    points = track.thinned()
    locked = [point for point in points if point["locked"]]
    if path := output.path("track.png"):
        draw_track(path, feed.first, points, tones)
    if not locked:
        output.say("No carrier was found.")
        return
    t, freq = column(locked, "t"), column(locked, "freq_hz")
    output.say(
        f"Carrier locked at {len(locked) / len(points):.0%} of {len(track)} points, "
        f"median C/N0 {np.median(column(locked, 'cn0_dbhz')):.1f} dB-Hz"
    )
    if len(locked) > 2:
        rate, start = np.polyfit(t, freq, 1)
        if (scatter := np.std(freq - start - rate * t)) < 5:
            output.say(f"Fit: {start:.2f} Hz at t = 0, {rate:.3f} Hz/s ({scatter:.2f} Hz rms)")
    if sigmas := [point["sigma_hz"] for point in locked if point["sigma_hz"] is not None]:
        arcs = len({point["arc"] for point in locked})
        output.say(
            f"Phase in {arcs} arc{'s' * (arcs > 1)}; "
            f"mean frequencies are good to {1e3 * np.median(sigmas):.3g} mHz"
        )
    rows = sorted(set(np.linspace(0, len(locked) - 1, 6).astype(int)))
    output.say(*(_line(locked[i]) for i in rows))
