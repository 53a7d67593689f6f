"""Options that several subcommands share."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from .. import _native
from ..text.values import parse_number

Decorator = Callable[[Any], Any]


class Number(click.ParamType):
    """Takes 2.4M and 1e6 too."""

    name = "number"

    def __init__(self, low: float = -math.inf, high: float = math.inf, whole: bool = False) -> None:
        self._low, self._high, self._whole = low, high, whole

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        try:
            number = parse_number(str(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)
        if number < self._low:
            least = "above 0" if self._low == _TINY else f"at least {self._low:g}"
            self.fail(f"must be {least}, not {value}", param, ctx)
        if number > self._high:
            self.fail(f"must be at most {self._high:g}, not {value}", param, ctx)
        if self._whole and number != int(number):
            self.fail(f"must be a whole number, not {value}", param, ctx)
        return int(number) if self._whole else number


class Numbers(click.ParamType):
    """A list such as 1,1,4, or a range such as 10:16:2 that includes its end."""

    name = "list"

    def convert(self, value: Any, param: Any, ctx: Any) -> list[float]:
        if isinstance(value, list):
            return value
        try:
            if ":" not in value:
                return [parse_number(part) for part in value.split(",")]
            first, last, step = map(parse_number, value.split(":"))
            if step <= 0 or not 0 <= (last - first) / step < 1e4:
                raise ValueError
            return [round(first + i * step, 9) for i in range(int((last - first) / step + 1.001))]
        except ValueError:
            self.fail(f"{value!r} is not a list like 1,1,4 or a range like 10:16:2", param, ctx)


_TINY = 1e-30
ANY, POSITIVE, NOT_NEGATIVE = Number(), Number(_TINY), Number(0)
COUNT, SEED = Number(1, 1e9, True), Number(0, 2**32, True)
PATH = click.Path(path_type=Path)


def choice(*words: str) -> click.Choice:
    return click.Choice(words, case_sensitive=False)


def option(name: str, kind: Any, default: Any, text: str, metavar: str | None = None) -> Decorator:
    """`name` may be "--flag variable"."""
    return click.option(*name.split(), type=kind, default=default, help=text, metavar=metavar)


def flag(name: str, text: str) -> Decorator:
    return click.option(*name.split(), is_flag=True, help=text)


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


as_json = flag("--json as_json", "Print one JSON document instead of the summary.")
overwrite = flag("--overwrite", "Replace earlier results.")
output = together(
    as_json, option("--out", PATH, None, "Write tables and figures.", "DIR"), overwrite
)

recording = together(
    option(
        "--format sample_format",
        str,
        None,
        "Of raw samples: cf32, ci16, ci8, cu8 or f32; or cs16 and the like.",
    ),
    option("--sample-rate", POSITIVE, None, "Samples a second.", "HZ"),
    option("--centre-freq --center-freq centre_freq", ANY, None, "The frequency at 0 Hz.", "HZ"),
    option("--lo", ANY, None, "A downconverter's; negative for high-side injection.", "HZ"),
    option("--start-time", str, None, "Of the first sample; UTC if it has no zone.", "ISO"),
    flag("--swap-iq", "Mirror the spectrum."),
    option(
        "--start", NOT_NEGATIVE, 0, "Skip this much; times still count from the first sample.", "S"
    ),
    option("--duration", POSITIVE, None, "Read no more than this.", "S"),
    option("--channel", Number(0, 255, True), None, "Use only this channel of the file, from 0."),
)

radio = together(
    option("--usrp", str, None, "Receive live from this USRP.", "ARGS"),
    option("--soapy", str, None, "Receive live from this SoapySDR device.", "ARGS"),
    option("--gain", ANY, None, "The radio's gain.", "DB"),
    option("--clock", str, None, "The radio's reference: internal, external or gpsdo."),
    option("--time-source", choice("computer", "external", "gpsdo"), None, "Of the radio's time."),
    option("--antenna", str, None, "The radio's antenna port."),
    option("--radio-channels", Number(1, 16, True), 1, "More than one are an array."),
    option("--record", PATH, None, "Also save the input as SigMF.", "STEM"),
    flag("--jsonl", "Print one JSON object a line, as things happen."),
)

outlets = together(
    option("--kiss", PATH, None, "Write frames as KISS.", "FILE"),
    option("--kiss-server", str, None, "Serve frames as KISS over TCP.", "[HOST:]PORT"),
    option("--udp", str, None, "Send each frame as a datagram.", "HOST:PORT"),
    option("--zmq", str, None, "Publish frames as PDUs.", "ADDRESS"),
)

budget = option(
    "--search-budget",
    Number(0.02, 1e4),
    None,
    "Times the usual work, to find weak signals sooner in a wide band.",
)

array = together(
    option("--combine", choice("auto", "linear", "aligned"), "auto", "An array's scheme."),
    option("--save-combined", PATH, None, "Save an array's combined signal as SigMF.", "STEM"),
)

ladder = together(
    option("--base-rate", POSITIVE, None, "The lowest rate of a ladder.  [default: any rate]"),
    option("--rate-base", Number(2, 100, True), 2, "Between the ladder's rates."),
    option("--max-power", Number(0, 30, True), None, "Its highest.  [default: all that fit]"),
)

window = together(
    option("--min-freq", ANY, None, "Look for the carrier above this.", "HZ"),
    option("--max-freq", ANY, None, "Look for the carrier below this.", "HZ"),
)

tracking = together(
    window,
    budget,
    option("--max-rate", Number(0, 1e5), None, "Largest drift.  [default: 1300]", "HZ/S"),
    option("--method", choice("best", "paper"), "best", "Ours, or the paper's as a baseline."),
    option(
        "--predict",
        PATH,
        None,
        "Predicted Doppler; limits apply to the residual.",
        "TABLE",
    ),
    option("--interval", Number(1e-3, 1e5), None, "Between points.  [default: up to 0.5]", "S"),
    option("--lag", Number(1, 1e5), None, "Most delay.  [default: 240; see the manual]", "S"),
    option("--spacecraft", str, "SPACECRAFT", "Its name in the TDM."),
    option("--station", str, "STATION", "Its name in the TDM."),
)

tone_plan = together(
    option("--mod-index", Number(1, 89), 48, "Modulation index.", "DEG"),
    option("--tone-base", POSITIVE, 2000, "Tone 0's distance from the carrier.", "HZ"),
    option("--tone-spacing", POSITIVE, 100, "Between tones.", "HZ"),
    option("--tone-count", Number(2, 4096, True), 256, "Tones in the plan."),
    option("--tone-duration", Number(1, 120), 10, "Of one tone.", "S"),
)


def plan_of(given: Any) -> Any:
    return _native.tone_plan(
        base_hz=given.tone_base,
        spacing_hz=given.tone_spacing,
        count=given.tone_count,
        duration_s=given.tone_duration,
        mod_index_deg=given.mod_index,
    )
