"""One-way range and range rate, with the light time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .earth import Orientation, Station
from .sources import Orbit

LIGHT_M_S = 299_792_458.0
# Each pass gains four digits, the ratio of light's speed to a craft's.
_LIGHT_TIME_PASSES = 4


@dataclass(frozen=True)
class Pass:
    """Against the time of reception. The range is the light time's."""

    range_m: Floats
    range_rate_m_s: Floats
    elevation_deg: Floats


def observe(orbit: Orbit, station: Station, orientation: Orientation, tt_s: Floats) -> Pass:
    (place, motion), zenith = station.state(tt_s, orientation, orbit.frame)
    earth_place, earth_motion = orbit.earth(tt_s)
    place, motion = place + earth_place, motion + earth_motion
    distance = np.zeros(len(tt_s))
    for _ in range(_LIGHT_TIME_PASSES):
        position, velocity = orbit.craft(tt_s - distance / LIGHT_M_S)
        distance = np.linalg.norm(position - place, axis=1)
    towards = (position - place) / distance[:, None]
    craft_speed, station_speed = (np.sum(towards * v, 1) for v in (velocity, motion))
    return Pass(
        distance,
        (craft_speed - station_speed) / (1 + craft_speed / LIGHT_M_S),
        np.degrees(np.arcsin(np.clip(np.sum(towards * zenith, 1), -1, 1))),
    )
