"""The options with which `simulate` describes a channel."""

from __future__ import annotations

from typing import Any

import click

from ..simulate.channel import SOLAR_PHASE_DENSITY, Channel
from ..text.values import parse_number
from . import options

# Each option takes a list of numbers for these fields. Those that it leaves out keep their default.
_LISTS = {
    "scintillation": ("rician_k_db fading_hz", "K_DB[,HZ]", "Rician fading, and its spread."),
    "sun-angle": ("sun_angle_deg", "DEG", "The Sun's fading and phase noise at this angle."),
    "spin": ("spin_hz spin_rad spin_db", "HZ[,RAD[,DB]]", "A swing in phase and level."),
    "linewidth": ("linewidth_hz", "HZ", "White frequency noise of the oscillator."),
    "frequency-walk": ("wander_hz", "HZ", "The oscillator's walk in one second, rms."),
    "echo": ("echo echo_delay_s", "GAIN[,S]", "A second ray, and its delay."),
    "filter": ("filter_width_hz filter_centre_hz", "WIDTH[,CENTRE]", "A receiver's filter."),
    "agc": ("agc_step_db agc_period_s", "DB[,S]", "A gain step in each period."),
    "dropouts": ("dropout_s dropout_period_s", "S[,PERIOD]", "Silence in each period."),
}

OPTIONS = options.together(
    *(
        options.option(f"--{name}", options.Numbers(), None, text, form)
        for name, (_, form, text) in _LISTS.items()
    ),
    options.option("--band", options.choice(*SOLAR_PHASE_DENSITY), "X", "For --sun-angle."),
    options.flag("--unmarked", "Leave the dropouts' samples out, as a busy computer does."),
    click.option(
        "--spur",
        type=options.Numbers(),
        multiple=True,
        metavar="HZ,DBHZ[,HZ/S[,PERIOD]]",
        help="A line that may drift or be keyed. Repeat it for more.",
    ),
    options.option("--second-craft", str, None, "Another link.", "LINK,ESN0,HZ[,HZ/S]"),
)


def channel_of(given: Any) -> Channel | None:
    """None for white noise."""
    fields: dict[str, Any] = {}
    for name, (keys, form, _) in _LISTS.items():
        values = getattr(given, name.replace("-", "_")) or ()
        if len(values) > len(keys.split()):
            raise ValueError(f"--{name} takes {form}")
        fields.update(zip(keys.split(), values, strict=False))
    if given.spur:
        fields["spurs"] = given.spur
    if given.second_craft:
        link, *numbers = given.second_craft.split(",")
        fields["second_craft"] = link, *map(parse_number, numbers)
    return Channel(band=given.band, dropouts_unmarked=given.unmarked, **fields) if fields else None
