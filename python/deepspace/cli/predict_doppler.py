from __future__ import annotations

from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import click
import numpy as np

from ..arrays import Floats
from ..text.values import format_time, parse_time
from . import options
from .options import POSITIVE, Number, Numbers, option
from .output import Output

COLUMNS = ("time", "freq_hz", "t", "doppler_hz", "range_m", "range_rate_m_s", "elevation_deg")
MOST_ROWS = 100_000
STALE_TLE_DAYS = 14
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def _orientation(given: Any, utc_s: Floats, tt_s: Floats, notes: list[str]) -> Any:
    from ..orbits.earth import Orientation

    if given.dut1 is None and given.pole is None:
        import astropy_iers_data

        table = Orientation.read(given.eop or astropy_iers_data.IERS_A_FILE)
        if table.covers(tt_s):
            return table
        if given.eop:
            raise ValueError(f"{given.eop} does not cover the times asked for")
        notes.append("the Earth's orientation is unknown for that date: give --eop or --dut1")
    elif given.eop:
        raise ValueError("give --eop, or --dut1 and --pole, not both")
    if len(pole := given.pole or (0, 0)) != 2:
        raise ValueError("--pole takes two numbers, as 0.12,0.35")
    return Orientation.of(utc_s[:1], *np.array([[given.dut1 or 0], [pole[0]], [pole[1]]]))


def _orbit(given: Any, start_tt_s: float) -> Any:
    from ..orbits import sources

    if given.tle and not (given.oem or given.spk):
        return sources.read_tle(given.tle, given.target)
    if given.oem and not given.tle:
        return sources.read_oem(given.oem, given.spk)
    if given.spk and not given.tle:
        return sources.read_spk(given.spk, given.target, start_tt_s)
    raise ValueError("give one orbit: --tle, --oem or --spk")


def _rows(given: Any, notes: list[str]) -> list[dict[str, Any]]:
    from ..orbits import doppler, earth

    if (count := int(np.ceil(given.duration / given.step - 1e-9)) + 1) > MOST_ROWS:
        raise ValueError(f"that is {count} rows and the limit is {MOST_ROWS}: use a longer --step")
    start, t = parse_time(given.start_time), given.step * np.arange(count)
    utc_s = (start - earth.J2000).total_seconds() + t
    tt_s = earth.to_tt(utc_s, "UTC")
    orbit = _orbit(given, tt_s[0])
    if orbit.epoch_tt_s and (age := abs(tt_s[0] - orbit.epoch_tt_s) / earth.DAY_S) > STALE_TLE_DAYS:
        notes.append(f"the elements are {age:.0f} days from that time, and may be far off")
    station = earth.Station(given.latitude, given.longitude, given.height)
    seen = doppler.observe(orbit, station, _orientation(given, utc_s, tt_s, notes), tt_s)
    shift = -given.transmit_freq * seen.range_rate_m_s / doppler.LIGHT_M_S
    times = [format_time(start + timedelta(seconds=each)) for each in t]
    values = (times, given.transmit_freq + shift, t, shift, *vars(seen).values())
    return [dict(zip(COLUMNS, row, strict=True)) for row in zip(*values, strict=True)]


@click.command("doppler")
@option(
    "--tle --omm tle",
    _FILE,
    None,
    "Two-line elements, or the same as an OMM.",
    "FILE",
)
@option("--oem", _FILE, None, "A CCSDS Orbit Ephemeris Message.", "FILE")
@click.option("--spk", type=_FILE, multiple=True, help="A SPICE kernel; may be repeated.")
@option("--target", str, None, "The name or number of one of several bodies.")
@click.option("--latitude", type=Number(-90, 90), required=True, metavar="DEG", help="North.")
@click.option("--longitude", type=Number(-360, 360), required=True, metavar="DEG", help="East.")
@option("--height", Number(-1e3, 1e5), 0, "Above the WGS 84 ellipsoid.", "M")
@click.option("--transmit-freq", type=POSITIVE, required=True, metavar="HZ", help="The craft's.")
@click.option("--start-time", required=True, metavar="ISO", help="UTC if it has no zone.")
@option("--duration", POSITIVE, 3600, "Of the table.", "S")
@option("--step", Number(1e-3), 10, "Between rows.", "S")
@option("--eop", _FILE, None, "An IERS finals2000A file.  [default: the installed one]", "FILE")
@option("--dut1", Number(-1, 1), None, "UT1 - UTC, in place of that file.", "S")
@option("--pole", Numbers(), None, "Polar motion in arcseconds, likewise.", "X,Y")
@options.output
def command(**values: Any) -> None:
    """One-way Doppler at a station, from an orbit, as a table for --predict."""
    given = SimpleNamespace(**values)
    notes: list[str] = []
    try:
        rows = _rows(given, notes)
    except ModuleNotFoundError as error:
        raise ValueError(
            f"this needs the Python module {error.name}: "
            "pip install pyerfa astropy-iers-data sgp4 spiceypy ccsds-ndm"
        ) from None
    with Output(given, ["doppler.csv"]) as output:
        table = output.table("doppler", COLUMNS)
        for row in rows:
            table.add(row)
        form = "{time}  {freq_hz:18.3f} Hz {range_rate_m_s:12.4f} m/s {elevation_deg:6.1f}° up"
        shown = sorted(set(np.linspace(0, len(rows) - 1, 11).astype(int)))
        output.say(*(form.format(**rows[i]) for i in shown))
        if max(row["elevation_deg"] for row in rows) < 0:
            notes.append("the craft is below the horizon throughout")
        output.say(*(f"  note: {note}" for note in notes))
        output.finish(notes=notes)
