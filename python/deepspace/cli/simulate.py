from __future__ import annotations

from pathlib import Path
from types import SimpleNamespace
from typing import Any

import click

from ..simulate import landing
from ..simulate.saving import save_simulation
from ..text.tables import read_doppler
from . import options
from .options import ANY, NOT_NEGATIVE, PATH, POSITIVE, SEED, option
from .output import Output

_common = options.together(
    click.argument("stem", type=PATH),
    option("--duration", POSITIVE, None, "Length of the recording.", "S"),
    option("--doppler", PATH, None, "A table of time and frequency to follow.", "CSV"),
    option("--centre-freq", POSITIVE, 8.4e9, "For the metadata.", "HZ"),
    option("--seed", SEED, 0, "Of the noise and all that is not given."),
    options.as_json,
    options.overwrite,
)


def _report(given: Any, files: list[Path]) -> None:
    with Output(given) as output:
        output.say(*(f"Wrote {path}" for path in files))
        output.finish(files=[str(path) for path in files])


@click.group("simulate")
def command() -> None:
    """Write a simulated signal as SigMF, with its ground truth."""


@command.command("edl")
@option("--profile", options.choice(*landing.PROFILES), "landing", "The dynamics.")
@option("--level", ANY, 22, "Total power over noise density.", "DBHZ")
@option("--sample-rate", POSITIVE, 100e3, "Samples a second.", "HZ")
@option("--peak-rate", POSITIVE, None, "Of the entry.  [default: 500 to 1200]", "HZ/S")
@option("--blackout", NOT_NEGATIVE, 0, "Lose the signal this long, at peak dynamics.", "S")
@option("--preempt", options.Numbers(), None, "Times at which a tone is cut short.")
@options.flag("--no-tones", "Send a bare carrier.")
@options.together(options.tone_plan, _common)
def edl(**values: Any) -> None:
    """A lander's carrier and tones."""
    given = SimpleNamespace(**values)
    sent = landing.scenario(
        given.profile,
        given.level,
        given.duration,
        given.seed,
        plan=options.plan_of(given),
        tones=not given.no_tones,
        peak_rate_hz_s=given.peak_rate,
        blackout_s=given.blackout,
        preempt_at_s=given.preempt or (),
        doppler=read_doppler(given.doppler) if given.doppler else None,
        sample_rate=given.sample_rate,
    )
    source, rate = sent.source(given.sample_rate), given.sample_rate
    files = save_simulation(
        given.stem, [source], rate, sent.truth(), given.centre_freq, given.overwrite
    )
    _report(given, files)
