from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import click

from ..models import array
from ..reports.array_curves import draw_gains
from . import options
from .options import Number, option
from .output import Output


@click.command("array")
@option("--noise", options.Numbers(), "1,1,1,1", "Each receiver's noise variance.")
@option("--rho", Number(-1, 1), 0.999, "The correlation of their phase motion.")
@option("--dynamics", Number(1e-4, 1e8), 1, "sigma_a^2 / sigma_v^2, at the first receiver.")
@option("--update", Number(1e-4, 10), 0.01, "The loops' interval, T.", "S")
@option("--order", Number(1, 3, True), 2, "Of the loops.")
@option(
    "--jitter", Number(0, 0.5), 0.5, "The first loop's phase variance alone, for Eq. 39.", "RAD2"
)
@options.output
def command(**values: Any) -> None:
    """What coupling the loops gains, by linear theory."""
    given = SimpleNamespace(**values)
    loops = array.CoupledLoops(given.noise, given.rho, given.dynamics, given.update, given.order)
    before, after = loops.gains_db(), loops.combined_gains_db()
    columns = {
        "noise": given.noise,
        "variance_gain_db": before,
        "effective_cnr_gain_db": loops.effective_cnr_db(before),
        "combined_gain_db": after,
    }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    worth = sum(given.noise[0] / noise for noise in given.noise)
    bit_gain = array.bit_energy_gain_db(worth, given.jitter, given.jitter / 10 ** (after[0] / 10))
    with Output(given, ["array.png"]) as output:
        output.say(
            f"One loop alone has a bandwidth of {loops.bandwidth_hz():.3g} Hz. Gains in dB:",
            "   noise   phase variance   effective CNR   after combining",
            *("{:8g}{:17.2f}{:16.2f}{:18.2f}".format(*row.values()) for row in rows),
            f"Eb/N0 gain claimed for scheme 2 (Eq. 39): {bit_gain:.2f} dB",
        )
        if path := output.path("array.png"):
            draw_gains(path, loops)
        output.finish(
            receivers=rows, bandwidth_hz=loops.bandwidth_hz(), bit_energy_gain_db=bit_gain
        )
