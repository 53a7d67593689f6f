"""What the commands that give a track share."""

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
_UNDATED = "the input has no date, so the TDM's epochs count from 2000-01-01; give --start-time"
_TRANSMIT_FREQ = options.option(
    "--transmit-freq", options.POSITIVE, None, "The craft's, for the TDM.", "HZ"
)
OPTIONS = options.together(
    options.tracking,
    _TRANSMIT_FREQ,
)
# For `decode`. A stored batch job holds its options' defaults, so these have none.
DOPPLER_OPTIONS = options.together(
    options.option(
        "--interval",
        options.Number(1e-3, 1e5),
        None,
        "Between track points.  [default: up to 0.5]",
        "S",
    ),
    options.option("--spacecraft", str, None, "Its name in the TDM."),
    options.option("--station", str, None, "Its name in the TDM."),
    _TRANSMIT_FREQ,
)


def interval_for(feed: Feed, given: Any) -> float:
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


def limits_for(feed: Feed, given: Any) -> dict[str, Any]:
    """A real signal's mirror image lies below 0 Hz, and is left out."""
    mirrored = given.min_freq is None and not (feed.first.is_complex or given.predict)
    return {"min_freq_hz": 0.0 if mirrored else given.min_freq, "max_freq_hz": given.max_freq}


def tracker_settings(feed: Feed, given: Any) -> dict[str, Any]:
    settings = {
        "method": given.method,
        **limits_for(feed, given),
        "max_rate_hz_s": given.max_rate,
        "interval_s": interval_for(feed, given),
    }
    if budget := getattr(given, "search_budget", None):
        settings["search_budget"] = budget
    if given.lag or feed.live:
        settings["lag_s"] = given.lag or LIVE_LAG_S
    if given.predict:
        settings["predict"] = predicted(feed, given.predict)
    return settings


def array_for(feed: Feed, given: Any, settings: dict[str, Any]) -> Array:
    """The paper's schemes are those of the coupled loops; left to itself, it phases on a track."""
    tracking = settings if given.combine == "auto" else None
    return Array.of(feed, given, mute_unaligned=False, tracking=tracking)


def gather_track(run: Run, given: Any, output: Output, from_lock: bool = False) -> Table:
    """With `from_lock`, --jsonl has no line for the points before the first lock."""
    track = output.table("track", COLUMNS)
    source = run.feed.first
    tdm, interval_s = None, interval_for(run.feed, given)
    if folder := output.folder:
        path = folder.path / "track.tdm"
        tdm = writer = TdmWriter(
            folder.open(path.name),
            source,
            given.spacecraft or "SPACECRAFT",
            given.station or "STATION",
            None if getattr(given, "method", None) == "paper" else interval_s,
            given.transmit_freq,
        )
        output.callback(lambda: None if writer.close() or not folder.started else path.unlink())

    line = track.on_row

    def add(point: Row) -> None:
        nonlocal from_lock
        from_lock &= not point["locked"]
        track.on_row = None if from_lock else line
        point = run.feed.restored_point(point, interval_s)
        point["t"] = round(point["t"] + run.feed.origin_s, 9)
        track.add(point)
        if tdm:
            tdm.add(point)
            if (
                point["locked"]
                and not source.start_time
                and _UNDATED not in output.document["notes"]
            ):
                output.note(_UNDATED)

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
    output.figure("track.png", lambda path: draw_track(path, feed.first, points, tones))
    summarise_track(track, output, 6)


def summarise_track(track: Table, output: Output, rows: int = 0) -> None:
    """With so many of its points."""
    points = track.thinned()
    locked = [point for point in points if point["locked"]]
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
    shown = sorted(set(np.linspace(0, len(locked) - 1, rows).astype(int)))
    output.say(*(_line(locked[i]) for i in shown))
