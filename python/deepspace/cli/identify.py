from __future__ import annotations

import math
from types import SimpleNamespace
from typing import Any

import click

from ..blind.identify import Ladder
from ..blind.link import Finding, find_link, find_links
from ..blind.several import MOST_SIGNALS
from ..blind.signal import Signal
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


def _report(finding: Finding, output: Output, file: str) -> dict[str, Any]:
    signal = finding.signal
    output.say(signal.description())
    if signal.modulation and signal.symbol_rate:
        text = link_text(finding.keys())
        if not finding.link:
            text += "frame_bytes: 223  # no frames were found: set this and the coding\n"
        output.say("", text)
        if output.folder:
            output.folder.open(file).write(text)
    link = finding.link and finding.keys()
    return {**signal.as_dict(), "confidence": signal.confidence, "link": link}


@click.command("identify")
@click.argument("recordings", nargs=-1, required=True)
@options.flag("--all", "Every signal in the band, and not only the strongest.")
@options.option("--method", options.choice("best", "glrt", "stepwise"), "best", "On a ladder.")
@options.together(options.window, options.ladder, options.recording, options.output)
def command(recordings: tuple[str, ...], **values: Any) -> None:
    """Work out a signal's modulation, rate and coding, and print its link file."""
    given = SimpleNamespace(**values)
    (source,) = open_channels(recordings, given, False)
    ladder, limits = _ladder(given, source.sample_rate), (given.min_freq, given.max_freq)
    if ladder and given.all:
        raise ValueError("a ladder is for one signal: give --all or --base-rate, not both")
    files = ["link.yaml", *(f"link-{n}.yaml" for n in range(1, MOST_SIGNALS if given.all else 1))]
    with Output(given, [*files, "identify.png"]) as output:
        findings = (
            find_links(source, *limits) if given.all else [find_link(source, ladder, *limits)]
        )
        introduce([source], output)
        results = []
        for index, finding in enumerate(findings or [Finding(Signal())]):
            if len(findings) > 1:
                output.say(f"Signal {index}:")
            results.append(_report(finding, output, files[index]))
        if path := output.path("identify.png"):
            first, *others = [finding.signal for finding in findings] or [Signal()]
            draw_identification(path, source, first, others)
        output.finish(**results[0], **({"signals": results[: len(findings)]} if given.all else {}))
