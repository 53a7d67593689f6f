"""Time scales, the Earth's orientation, and a station's motion, through ERFA.

A time is TT in seconds from J2000, and a state is a position and a velocity in metres.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import erfa
import numpy as np

from ..arrays import Floats
from ..text.files import read_text

State = tuple[Floats, Floats]
J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
J2000_MJD = 51544.5
DAY_S = 86400.0
TT_MINUS_TAI_S = 32.184
TT_MINUS_GPS_S = 51.184
# A station's velocity is a difference over twice this, which errs by under a micrometre a second.
_STEP_S = 0.5


def tt_minus_utc(utc_s: Floats) -> Floats:
    """`utc_s` counts from J2000 as a calendar does, without leap seconds."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # a year beyond its table of leaps
        return np.asarray(TT_MINUS_TAI_S + erfa.dat(*erfa.jd2cal(erfa.DJ00, utc_s / DAY_S)))


def utc_of(tt_s: Floats) -> Floats:
    return tt_s - tt_minus_utc(tt_s - tt_minus_utc(tt_s))


def tdb_minus_tt(tt_s: Floats) -> Floats:
    return np.asarray(erfa.dtdb(erfa.DJ00, tt_s / DAY_S, 0, 0, 0, 0))


def to_tt(seconds: Floats, system: str) -> Floats:
    """From seconds since J2000 on the calendar of another time system."""
    offsets = {
        "UTC": tt_minus_utc,
        "TDB": lambda s: -tdb_minus_tt(s),
        "TAI": lambda _: TT_MINUS_TAI_S,
        "GPS": lambda _: TT_MINUS_GPS_S,
        "TT": lambda _: 0.0,
    }
    if system not in offsets:
        raise ValueError(f"the time system {system} is not one of {', '.join(offsets)}")
    return np.asarray(seconds + offsets[system](seconds))


@dataclass(frozen=True)
class Orientation:
    """UT1 - TT in seconds, which has no leaps, and the pole's x and y in radians, against time."""

    tt_s: Floats
    ut1_minus_tt_s: Floats
    x: Floats
    y: Floats

    @classmethod
    def of(cls, utc_s: Floats, dut1_s: Floats, x_arcsec: Floats, y_arcsec: Floats) -> Orientation:
        ahead_s = tt_minus_utc(utc_s)
        return cls(utc_s + ahead_s, dut1_s - ahead_s, x_arcsec * erfa.DAS2R, y_arcsec * erfa.DAS2R)

    @classmethod
    def read(cls, path: str | Path) -> Orientation:
        """The Bulletin A columns of an IERS `finals2000A` file."""
        try:
            rows = [
                [float(line[a:b]) for a, b in ((7, 15), (58, 68), (18, 27), (37, 46))]
                for line in read_text(path).splitlines()
                if line[58:68].strip()
            ]
            mjd, dut1_s, x, y = np.array(rows).T
        except ValueError:
            raise ValueError(f"{path}: not an IERS finals2000A file") from None
        return cls.of((mjd - J2000_MJD) * DAY_S, dut1_s, x, y)

    def covers(self, tt_s: Floats) -> bool:
        return bool(self.tt_s[0] <= tt_s.min() and tt_s.max() <= self.tt_s[-1])

    def to_earth_fixed(self, tt_s: Floats, frame: str) -> Floats:
        """The rotations from "GCRF", or from SGP4's "TEME", to the ITRF."""
        ahead_s, x, y = (
            np.interp(tt_s, self.tt_s, values) for values in (self.ut1_minus_tt_s, self.x, self.y)
        )
        days, rest_s = np.divmod(tt_s, DAY_S)  # in two parts, for the angle's precision
        ut1 = erfa.DJ00 + days, (rest_s + ahead_s) / DAY_S
        if frame == "TEME":
            return np.asarray(erfa.pom00(x, y, 0) @ erfa.rz(erfa.gmst82(*ut1), np.eye(3)))
        return np.asarray(erfa.c2t06a(erfa.DJ00, tt_s / DAY_S, *ut1, x, y))


@dataclass(frozen=True)
class Station:
    """Geodetic coordinates on WGS 84; longitude is east."""

    latitude_deg: float
    longitude_deg: float
    height_m: float

    def state(self, tt_s: Floats, orientation: Orientation, frame: str) -> tuple[State, Floats]:
        """Its geocentric state in an inertial frame, and the direction of its zenith."""
        angles = np.radians([self.longitude_deg, self.latitude_deg])
        place = erfa.gd2gc(1, *angles, self.height_m)
        before, now, after = (
            orientation.to_earth_fixed(tt_s + step, frame) for step in (-_STEP_S, 0, _STEP_S)
        )
        return (place @ now, place @ (after - before) / (2 * _STEP_S)), erfa.s2c(*angles) @ now
