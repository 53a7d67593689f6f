"""What the receiving commands share: progress, signals, saved signals and the input's summary."""

from __future__ import annotations

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

from ..receivers.feeds import Feed
from ..receivers.running import Row, Run
from ..receivers.status import StatusClock
from ..recordings import Recording, sigmf
from ..text.values import format_time
from .display import Dashboard, Display, display_for
from .output import Output, shown

_ECHO_S = 1.0  # `timeout` signals a process and then its group, which is one request
_FAULTS = {
    "not_finite": "NaN or infinite samples",
    "silent": "silent samples",
    "clipped": "clipped samples",
    "dropped": "dropped samples",
    "retunes": "retunes",
    "clock_steps": "steps in the radio's clock",
    "lost_datagrams": "lost datagrams",
    "overflows": "overflows",
    "pauses": "pauses of the source",
}


def save_sigmf(run: Run, outputs: Sequence[Any], stem: Path, what: str, output: Output) -> None:
    meta = sigmf.meta_path(stem)
    data = meta.with_suffix(".sigmf-data")
    folder = output.claim(meta.parent, [meta.name, data.name])
    run.save(outputs, folder.open(data.name, "wb"))
    source = run.feed.first

    def metadata() -> str:
        start = source.start_time and source.start_time + timedelta(seconds=run.feed.origin_s)
        return sigmf.metadata(run.feed.sample_rate, source.centre_hz, start, what, len(outputs))

    def correct_metadata() -> None:
        """A radio's own time is known only once it runs. On a full disk the first text stays."""
        if folder.started and (text := metadata()) != first_text:
            with output.writing(str(meta)), meta.open("r+") as file:
                file.write(text)
                file.truncate()

    folder.open(meta.name).write(first_text := metadata())
    output.callback(correct_metadata)


@contextlib.contextmanager
def _ending_on_signals(feed: Feed, received: list[float]) -> Iterator[None]:
    """The first Ctrl-C, SIGTERM or SIGHUP ends the input and lets the results flush. A later Ctrl-C
    or SIGTERM kills."""

    def end(number: int, _: Any) -> None:
        received.append(time.monotonic())
        if received[-1] - received[0] > _ECHO_S and number != signal.SIGHUP:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        feed.end()

    main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup leaves it
        numbers.append(signal.SIGHUP)
    before = {n: signal.signal(n, end) for n in numbers if main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def describe(recording: Recording, duration_s: float | None) -> dict[str, Any]:
    return {
        "name": recording.name,
        "sample_rate": recording.sample_rate,
        "centre_hz": recording.centre_hz,
        "start_time": recording.start_time and format_time(recording.start_time),
        "start_s": recording.offset_s,
        "duration_s": duration_s,
    }


def introduce(recordings: Sequence[Recording], output: Output) -> None:
    for r in recordings:
        facts = [
            shown(r.duration_s, "{:.2f} s", "a stream")
            + f" at {r.sample_rate:.10g} samples/s"
            + ("" if r.is_complex else ", real"),
            shown(r.centre_hz and r.centre_hz / 1e6, "centre {:.6f} MHz", ""),
            format_time(r.start_time) if r.start_time else "",
        ]
        output.say(f"{r.name}: {', '.join(filter(None, facts))}")
        output.say(*(f"  note: {note}" for note in r.notes))
    output.document["notes"] = [note for r in recordings for note in r.notes]


def _watch(run: Run, stages: Sequence[str], display: Display, output: Output) -> StatusClock:
    def tell(status: Row) -> None:
        output.line("status", status)
        display.show(status)

    def provisional(tone: Row) -> None:
        tone["start_s"] += run.feed.origin_s
        output.line("tone", tone)
        if run.feed.live:
            output.say("{start_s:10.1f} s  tone {index:3d}, provisional".format(**tone))

    if "tones" in output.document:
        run.on("provisional", provisional)
    clock = StatusClock(run, stages, tell)
    run.each_moment.append(clock.poll)
    return clock


def receive(run: Run, given: Any, output: Output, stages: Sequence[str] = ("status",)) -> None:
    """Runs to the end of the input, and reports on it. `stages` are the receiver's status ports."""
    feed = run.feed
    if getattr(given, "record", None):
        save_sigmf(run, feed.outputs, given.record, "As received", output)
    output.start()
    output.goes_on = feed.live
    introduce(feed.recordings, output)
    signals: list[float] = []
    output.enter_context(_ending_on_signals(feed, signals))  # until the results are written
    display = display_for(feed, output)

    def on_terminal(action: Callable[[], None]) -> None:
        with output.writing("to the terminal"):
            action()

    try:
        watched = stages and (
            output.as_lines or (feed.live and not output.as_json) or isinstance(display, Dashboard)
        )
        clock = _watch(run, stages, display, output) if watched else None
        run.to_the_end(partial(on_terminal, display.poll))
        if clock:
            clock.poll(ended=True)
    finally:
        on_terminal(display.close)
    if signals and output.keep:
        raise KeyboardInterrupt

    warnings = list(feed.warnings())
    if lost := run.dropped_messages():
        warnings.append(f"{lost} results were dropped, since they could not be written in time.")
    for warning in warnings:
        output.warn(f"Warning: {warning}")
    output.document["warnings"] = warnings
    output.document.update(feed.facts)
    if feed.live:
        output.document["times_doubtful_from_s"] = feed.doubtful_from_s()
    faults = feed.faults()
    if signals:
        output.say(f"Interrupted after {feed.seconds_read():.1f} s; the results go that far.")
    if any(faults.values()):
        output.warn(
            "Faults: " + ", ".join(f"{n} {_FAULTS.get(k, k)}" for k, n in faults.items() if n)
        )
    output.document.update(
        input=describe(feed.first, feed.seconds_read()), faults=faults, interrupted=bool(signals)
    )
