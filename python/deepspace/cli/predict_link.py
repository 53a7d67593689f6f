from __future__ import annotations

from dataclasses import MISSING, fields
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import click
import numpy as np

from ..arrays import Floats
from ..models.budget import Budget
from ..models.dttl import LIGHT_M_S
from ..reports.dttl_curves import draw_pass
from ..text import settings
from ..text.tables import Column, read_table
from . import options
from .output import Output
from .predict_dttl import loop_of, loop_options

_DATA = Path(__file__).parent.parent / "data"
_COLUMNS = (
    Column(
        "velocity_m_s",
        r"v\b|.*velocity|.*speed|range ?rate",
        {"km s": 1e3, "kms": 1e3, "km h": 1 / 3.6},
    ),
    Column("esn0_db", r"es ?n[0o]", required=False),
    Column("range_km", r"range(?! ?rate)|dist", {"m": 1e-3}, required=False),
)


def read_budget(path: Path) -> Budget:
    keys = settings.read_settings(path)
    try:
        settings.check_keys(keys, [field.name for field in fields(Budget)])
        for field in fields(Budget):
            if field.default is MISSING and field.name not in keys:
                raise ValueError(f"{field.name}: is missing")
        limits = {key: (-300, 300) if "_db" in key else (1e-3, 1e12) for key in keys}
        return Budget(**{key: settings.number(key, keys[key], *limits[key]) for key in keys})
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def read_pass(name: str, budget: Budget) -> tuple[Floats, Floats, Floats]:
    """Times, Es/N0 and clock offset. The velocity is positive while closing."""
    table = read_table(
        _DATA / f"{name}.csv" if name in ("original", "revised") else name, *_COLUMNS
    )
    levels = table.columns.get("esn0_db")
    if levels is None:
        if "range_km" not in table.columns or table.columns["range_km"].min() <= 0:
            raise ValueError(f"{name}: needs a column esn0_db, or range_km with positive values")
        levels = budget.esn0_db_at(table.columns["range_km"])
    if abs(levels).max() > 100:
        raise ValueError(
            f"{name}: Es/N0 reaches {abs(levels).max():g} dB; head a column of ranges range_km"
        )
    return table.times_s, levels, 1e6 * table.columns["velocity_m_s"] / LIGHT_M_S


@click.command("link")
@options.option("--budget", options.PATH, None, "The link budget.  [default: Huygens']", "YAML")
@options.option(
    "--geometry",
    str,
    None,
    "Time, closing velocity, and Es/N0 or range; or original, or revised.",
    "CSV",
)
@options.together(loop_options, options.output)
def command(**values: Any) -> None:
    """A relay's link budget, and when the Huygens receiver would lose data on a pass."""
    given = SimpleNamespace(**values)
    budget = read_budget(given.budget or _DATA / "huygens-budget.yaml")
    profile = read_pass(given.geometry, budget) if given.geometry else None
    with Output(given, ["link.png"]) as output:
        output.document.update(budget.lines())
        output.say(*(f"{key:<22}{value:8.2f}" for key, value in budget.lines().items()))
        if profile:
            loop = loop_of(
                given, symbol_rate=budget.symbol_rate, mod_index_rad=budget.mod_index_rad
            )
            losses, errors = loop.losses(*profile), loop.evolve(*profile)
            share = sum(end - start for start, end in losses) / np.ptp(profile[0])
            slips = int(abs(np.diff(np.round(errors[1]))).sum())
            title = given.geometry
            if title in ("original", "revised"):
                title = f"The {title} Huygens geometry (an approximation)"
            output.say(
                f"{title}: data lost for {share:.0%} of the pass, {slips} slips",
                *(f"  from {start:.0f} s to {end:.0f} s" for start, end in losses),
            )
            output.document.update(
                lost=[{"start_s": start, "end_s": end} for start, end in losses],
                lost_share=share,
                slips=slips,
            )
            if path := output.path("link.png"):
                draw_pass(path, title, loop, profile, errors)
        output.finish()
