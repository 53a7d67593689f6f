from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import click

from ..models import dttl
from ..reports.dttl_curves import draw_model
from . import options
from .options import Number, option
from .output import Output

loop_options = options.together(
    option("--k-sw", Number(1e-6, 16), 2**-6, "The software's scaling of the loop gain."),
    option("--transition-density", Number(0.01, 1), 0.5, "The share of symbols that change."),
    options.flag("--no-halvings", "The AGC does not halve K_SW at 8.64 and 14.84 dB."),
)


def loop_of(given: Any, **more: float) -> dttl.FlightLoop:
    return dttl.FlightLoop(given.k_sw, given.transition_density, not given.no_halvings, **more)


@click.command("dttl")
@option("--esn0", Number(-20, 40), 9.1, "At the receiver.", "DB")
@option("--offset", Number(-1e4, 1e4), 14, "Of the symbol clock; 1 km/s is 3.34.", "PPM")
@options.together(loop_options, options.output)
def command(**values: Any) -> None:
    """Whether the Huygens symbol loop holds, and how often it slips."""
    given = SimpleNamespace(**values)
    loop, level = loop_of(given), given.esn0
    error = loop.static_error(level, given.offset)
    facts = {
        "k": loop.gain(level),
        "slope": dttl.slope(level, loop.density),
        "limit_ppm": loop.limit_ppm(level),
        "holds": error is not None,
        "static_error": error,
        "symbol_error_rate": None
        if error is None
        else dttl.symbol_error_rate(level, error, loop.density),
        "seconds_between_slips": loop.seconds_between_slips(level, given.offset),
    }
    verdict = (
        "It slips every {seconds_between_slips:.2f} s."
        if error is None
        else "It holds, {static_error:.3f} symbols off; symbol error rate {symbol_error_rate:.2g}."
    )
    with Output(given, ["dttl.png"]) as output:
        output.say(
            "K = {k:.4g}, S-curve slope {slope:.4f}, tracks up to {limit_ppm:.2f} ppm".format(
                **facts
            ),
            verdict.format(**facts),
        )
        if path := output.path("dttl.png"):
            draw_model(path, loop, level, given.offset)
        output.finish(**facts)
