from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import click

from ..models import edl
from ..reports.edl_curves import draw_edl_curves
from . import options
from .options import COUNT, Number, option
from .output import Output, shown


@click.command("edl")
@option("--level", Number(-20, 50), 21.7, "Total power over noise density.", "DBHZ")
@option("--mod-index", Number(1, 89), 48, "Modulation index.", "DEG")
@option("--resolution", Number(0.01, 1e3), 10, "Of the carrier's FFTs.", "HZ")
@option("--interval", Number(0.01, 100), 1, "Of one carrier search.", "S")
@option("--cells", Number(4, 1e15), 5610000, "Frequencies times rates.")
@option("--false-alarm", Number(1e-15, 1), 1, "For one search; 1 means no threshold.")
@option("--tone-resolution", Number(0.01, 1e3), 10, "Of the tones' FFTs.", "HZ")
@option("--tone-duration", Number(0.1, 120), 10, "Of one tone.", "S")
@option("--tone-count", COUNT, 256, "Tones in the plan.")
@options.output
def command(**values: Any) -> None:
    """Chances of missing a lander's carrier and tones with the paper's receiver."""
    given = SimpleNamespace(**values)
    level, index = given.level, given.mod_index
    looks = max(1, round(given.resolution * given.interval))
    search = edl.Search(looks, given.interval, given.cells, given.false_alarm)
    tone_looks = max(1, round(given.tone_resolution * given.tone_duration))
    bank = edl.ToneBank(tone_looks, given.tone_duration, given.tone_count)
    with Output(given, ["edl.png"]) as output:
        output.say(f"At {level:g} dB-Hz and {index:g} degrees:")
        for key, words, curve in (
            (
                "missed_carrier_alone",
                "carrier missed, no tones",
                lambda x: search.missed(x, index, False),
            ),
            ("missed_carrier", "carrier missed", lambda x: search.missed(x, index)),
            ("tone_error", "tone wrong", lambda x: bank.errors(x, index)),
            ("tone_lost", "tone lost either way", lambda x: edl.tones_lost(search, bank, x, index)),
        ):
            chance, needed = curve(level), edl.level_for(curve)
            output.document[key] = {"probability": chance, "dbhz_for_99": needed}
            output.say(
                f"  {words:<26}{chance:10.3g}   " + shown(needed, "1% at {:.2f} dB-Hz", "never 1%")
            )
        best, best_dbhz = edl.best_mod_index(search, bank)
        output.say(
            f"Threshold V_T: {search.threshold():.2f}",
            f"Best modulation index: {best:.0f} degrees, for 99% at {best_dbhz:.2f} dB-Hz",
        )
        if path := output.path("edl.png"):
            draw_edl_curves(path, search, bank, index)
        output.finish(threshold=search.threshold(), best_mod_index_deg=best, best_dbhz=best_dbhz)
