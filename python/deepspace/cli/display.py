"""What the operator sees while a receiver runs: a dashboard, a progress bar, or plain lines."""

from __future__ import annotations

import sys
import time
from collections import deque
from typing import Any

import click

from ..receivers.feeds import Feed
from ..receivers.running import Row
from .output import Output, shown

_LINE_S = 10  # between plain lines, while nothing changes
_HISTORY_S = 60  # in the dashboard's plots
_BARS = "▁▂▃▄▅▆▇█"
_MEASURES = (
    ("Carrier", "freq_hz", "{:.2f} Hz"),
    ("C/N0", "cn0_dbhz", "{:.1f} dB-Hz"),
    ("Es/N0", "esn0_db", "{:.1f} dB"),
)


class Display:
    """Plain lines, for a log."""

    def __init__(self, feed: Feed, output: Output) -> None:
        self.feed, self.output = feed, output
        self._said: tuple[float, bool | None] = (0, None)
        self._started = self._last_line = time.monotonic()

    def show(self, status: Row) -> None:
        t, locked = self._said
        if self.feed.live and (status["locked"] != locked or status["t"] >= t + _LINE_S):
            self._said = status["t"], status["locked"]
            parts = [shown(status.get(key), form, "") for _, key, form in _MEASURES]
            parts += [shown(status.get("frames"), "{} frames", "")]
            state = "locked" if status["locked"] else "searching"
            self.output.say(f"{status['t']:8.0f} s  " + ", ".join(filter(None, [state, *parts])))

    def poll(self) -> None:
        done, total, now = self.feed.seconds_read(), self.feed.first.duration_s, time.monotonic()
        if done and total and not self.feed.live and now > self._last_line + _LINE_S:
            self._last_line, left = now, (now - self._started) * max(total / done - 1, 0)
            click.echo(f"{done:.0f} of {total:.0f} s, about {left:.0f} s left", err=True)

    def close(self) -> None:
        pass


class _Terminal(Display):
    """Draws at the foot of the terminal, and lets the command's lines scroll above."""

    def __init__(self, feed: Feed, output: Output) -> None:
        from rich.console import Console
        from rich.live import Live

        super().__init__(feed, output)
        self.console = Console(stderr=True)
        self._live = Live(
            console=self.console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._live.start()
        self._echo = output.echo
        if sys.stdout.isatty():
            output.echo = lambda line: self.console.out(line, highlight=False)

    def picture(self) -> Any:
        raise NotImplementedError

    def poll(self) -> None:
        self._live.update(self.picture(), refresh=True)

    def close(self) -> None:
        self._live.stop()
        self.output.echo = self._echo


class ProgressBar(_Terminal):
    def __init__(self, feed: Feed, output: Output) -> None:
        from rich.progress import BarColumn, Progress, TimeRemainingColumn

        super().__init__(feed, output)
        counts = "{task.completed:.0f} of {task.total:.0f} s"
        self._bar = Progress(
            BarColumn(), counts, TimeRemainingColumn(), "left", console=self.console
        )
        self._task = self._bar.add_task("", total=feed.first.duration_s or 0)

    def picture(self) -> Any:
        self._bar.update(self._task, completed=self.feed.seconds_read())
        return self._bar.get_renderable()


def _sparkline(values: list[float | None]) -> str:
    known = [value for value in values if value is not None]
    low, span = min(known, default=0), max(known, default=0) - min(known, default=0)
    steps = (len(_BARS) - 1) / max(span, 1)  # a smaller change is not worth the whole height
    return "".join(" " if v is None else _BARS[round((v - low) * steps)] for v in values)


class Dashboard(_Terminal):
    def __init__(self, feed: Feed, output: Output) -> None:
        super().__init__(feed, output)
        self._history: deque[Row] = deque([{"locked": False}], _HISTORY_S)

    def show(self, status: Row) -> None:
        self._history.append(status)

    def picture(self) -> Any:
        from rich.panel import Panel
        from rich.table import Table
        from rich.text import Text

        now, grid = self._history[-1], Table.grid(padding=(0, 2))
        lamps = Text()
        for name, lit in (now.get("stages") or {"carrier": now["locked"]}).items():
            lamps.append(f"{'●' if lit else '○'} {name}  ", "green" if lit else "red")
        state = Text("locked", "bold green") if now["locked"] else Text("searching", "bold yellow")
        grid.add_row("State", state, lamps)
        recent = list(self._history)[-max(self.console.width - 34, 1) :]
        for name, key, form in _MEASURES:
            if key in now:
                grid.add_row(
                    name, shown(now[key], form, "-"), _sparkline([row.get(key) for row in recent])
                )
        if "frames" in now:
            grid.add_row("Frames", str(now["frames"]))
        faults = [f"{n} {name.replace('_', ' ')}" for name, n in self.feed.faults().items() if n]
        grid.add_row(
            "Input", f"{self.feed.seconds_read():.0f} s", Text(", ".join(faults), "yellow")
        )
        return Panel(grid, title=Text(self.feed.first.name), title_align="left")


def display_for(feed: Feed, output: Output) -> Display:
    if not sys.stderr.isatty() or output.keep or (output.as_lines and sys.stdout.isatty()):
        return Display(feed, output)
    return (Dashboard if feed.live else ProgressBar)(feed, output)
