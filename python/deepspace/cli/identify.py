from __future__ import annotations

import math
from types import SimpleNamespace
from typing import Any

import click

from ..blind.identify import Ladder
from ..blind.link import find_link
from ..links import link_text
from ..reports.identify_figure import draw_identification
from . import options
from .inputs import open_channels
from .output import Output
from .receiving import introduce


def _ladder(given: Any, sample_rate: float) -> Ladder | None:
    if given.base_rate is None:
        if given.max_power is not None or given.method != "best":
            raise ValueError("--max-power and the paper's methods need a ladder: give --base-rate")
        return None
    fitting = math.floor(math.log(sample_rate / 2 / given.base_rate, given.rate_base) + 1e-9)
    power = min(fitting, 12) if given.max_power is None else given.max_power
    if fitting < max(power, 0):
        highest = given.base_rate * given.rate_base ** max(power, 0)
        raise ValueError(f"a rate of {highest:g} needs twice that sample rate, not {sample_rate:g}")
    return Ladder(given.base_rate, given.rate_base, power, given.method)


@click.command("identify")
@click.argument("recording")
@options.option("--method", options.choice("best", "glrt", "stepwise"), "best", "On a ladder.")
@options.together(options.ladder, options.recording, options.output)
def command(recording: str, **values: Any) -> None:
    """Work out a signal's modulation, rate and coding, and print its link file."""
    given = SimpleNamespace(**values)
    (source,) = open_channels([recording], given, False)
    ladder = _ladder(given, source.sample_rate)
    with Output(given, ["link.yaml", "identify.png"]) as output:
        finding = find_link(source, ladder)
        signal = finding.signal
        introduce([source], output)
        output.say(signal.description())
        if signal.modulation:
            text = link_text(finding.keys())
            if not finding.link:
                text += "frame_bytes: 223  # no frames were found: set this and the coding\n"
            output.say("", text)
            if output.folder:
                output.folder.open("link.yaml").write(text)
        if path := output.path("identify.png"):
            draw_identification(path, source, signal)
        output.finish(
            **signal.as_dict(), confidence=signal.confidence, link=finding.link and finding.keys()
        )
