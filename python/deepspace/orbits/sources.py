"""A spacecraft's state from a TLE, a CCSDS OEM or SPK kernels."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import erfa
import numpy as np

from ..arrays import Floats
from ..claims import claim_input
from ..text.files import read_text
from ..text.values import parse_time
from .earth import DAY_S, J2000, State, tdb_minus_tt, to_tt, utc_of
from .elements import read_elements

States = Callable[[Floats], State]
_BARYCENTRE = "SOLAR SYSTEM BARYCENTER"
_DEFAULT_DEGREE = 7  # of an OEM's interpolation, if it names none
_ROUNDING_S = 1e-3


def _at_rest(tt_s: Floats) -> State:
    return np.zeros((len(tt_s), 3)), np.zeros((len(tt_s), 3))


@dataclass(frozen=True)
class Orbit:
    """The states of the craft and of the Earth's centre, about one origin."""

    craft: States
    earth: States = _at_rest
    frame: str = "GCRF"
    epoch_tt_s: float | None = None  # of elements that age


def read_tle(path: Path, target: str | None) -> Orbit:
    """A TLE or an OMM. `target` picks one of several sets, by its name or catalogue number."""
    from sgp4.api import SGP4_ERRORS

    elements = read_elements(path, target)

    def craft(tt_s: Floats) -> State:
        days, rest_s = np.divmod(utc_of(tt_s), DAY_S)
        errors, position, velocity = elements.sgp4_array(erfa.DJ00 + days, rest_s / DAY_S)
        if errors.any():
            raise ValueError(f"{path}: at that time, {SGP4_ERRORS[errors.max()]}")
        return 1e3 * position, 1e3 * velocity

    epoch_s = (elements.jdsatepoch - erfa.DJ00 + elements.jdsatepochF) * DAY_S
    return Orbit(craft, frame="TEME", epoch_tt_s=epoch_s)


@contextmanager
def _spice(kernels: Sequence[Path]) -> Iterator[Any]:
    """SPICE with these kernels loaded, for as long as the block lasts."""
    import spiceypy

    try:
        for kernel in kernels:
            claim_input(kernel)
            spiceypy.furnsh(str(kernel))
        yield spiceypy
    except spiceypy.SpiceyError as error:
        raise ValueError(f"SPICE: {' '.join((error.long or error.short).split())}") from None
    finally:
        for kernel in kernels:
            spiceypy.unload(str(kernel))


def _body(kernels: Sequence[Path], name: str, origin: str) -> States:
    def states(tt_s: Floats) -> State:
        with _spice(kernels) as spice:
            found, _ = spice.spkezr(name, tt_s + tdb_minus_tt(tt_s), "J2000", "NONE", origin)
        rows = 1e3 * np.reshape(found, (-1, 6))
        return rows[:, :3], rows[:, 3:]

    return states


def read_spk(kernels: Sequence[Path], target: str | None, at_tt_s: float) -> Orbit:
    """Barycentric if the kernels place the Earth, and otherwise geocentric."""
    if target is None:
        with _spice(kernels) as spice:
            binary = [str(k) for k in kernels if spice.getfat(str(k))[1] == "SPK"]
            crafts = sorted({code for k in binary for code in spice.spkobj(k) if code < 0})
        if len(crafts) != 1:
            raise ValueError(f"the kernels hold the spacecraft {crafts}: name a body with --target")
        target = str(crafts[0])
    earth = _body(kernels, "EARTH", _BARYCENTRE)
    try:
        earth(np.array([at_tt_s]))
    except ValueError:
        return Orbit(_body(kernels, target, "EARTH"))
    return Orbit(_body(kernels, target, _BARYCENTRE), earth)


class _Segment:
    """One part of an OEM, which is never interpolated across."""

    def __init__(self, segment: Any) -> None:
        meta, vectors = segment.metadata, segment.data.state_vector
        frame, self.centre = meta.ref_frame.upper(), meta.center_name.upper()
        if frame not in ("ICRF", "GCRF", "EME2000", "J2000"):
            raise ValueError(f"the frame {frame} is not ICRF, GCRF or EME2000")

        def tt_of(*texts: str) -> Floats:
            seconds = [(parse_time(text) - J2000).total_seconds() for text in texts]
            return to_tt(np.array(seconds), meta.time_system.upper())

        self._times = tt_of(*(vector.epoch for vector in vectors))
        if len(vectors) < 2 or (np.diff(self._times) <= 0).any():
            raise ValueError("a segment needs two states or more, with rising times")
        keys = ("x", "y", "z", "x_dot", "y_dot", "z_dot")
        states = 1e3 * np.array([[getattr(v, key).value for key in keys] for v in vectors])
        bias = erfa.bp06(erfa.DJ00, 0)[0] if frame == "EME2000" else np.eye(3)
        self._states = states.reshape(-1, 2, 3) @ bias
        usable = tt_of(
            meta.useable_start_time or meta.start_time, meta.useable_stop_time or meta.stop_time
        )
        self.start_s, self.stop_s = np.clip(usable, self._times[0], self._times[-1])
        self._hermite = (meta.interpolation or "").upper() == "HERMITE"
        terms = int(meta.interpolation_degree or _DEFAULT_DEGREE) + 1
        self._nodes = int(np.clip(-(-terms // 2) if self._hermite else terms, 2, len(vectors)))

    def at(self, tt_s: Floats) -> Floats:
        from scipy.interpolate import KroghInterpolator

        after = np.searchsorted(self._times, tt_s)
        firsts = np.clip(after - self._nodes // 2, 0, len(self._times) - self._nodes)
        found = np.empty((len(tt_s), 2, 3))
        for first in np.unique(firsts):
            nodes, wanted = slice(first, first + self._nodes), firsts == first
            x, at = self._times[nodes] - self._times[first], tt_s[wanted] - self._times[first]
            if self._hermite:
                curve = KroghInterpolator(np.repeat(x, 2), self._states[nodes].reshape(-1, 3))
                found[wanted] = curve.derivatives(at, 2).swapaxes(0, 1)
            else:
                found[wanted] = KroghInterpolator(x, self._states[nodes])(at)
        return found


def read_oem(path: Path, kernels: Sequence[Path]) -> Orbit:
    """KVN or XML. A centre other than the Earth needs `kernels` that place it and the Earth."""
    from ccsds_ndm.ndm_io import NdmIo

    text = read_text(path)
    if "CCSDS_OEM_VERS" not in text:
        raise ValueError(f"{path}: not a CCSDS Orbit Ephemeris Message")
    try:
        segments = [_Segment(each) for each in NdmIo().from_string(text).body.segment]
    except Exception as error:  # the parser raises many kinds
        raise ValueError(f"{path}: {error}") from None
    if not kernels and (others := {s.centre for s in segments} - {"EARTH"}):
        raise ValueError(f"{path}: its centre is {min(others)}, so give a planetary SPK with --spk")

    def craft(tt_s: Floats) -> State:
        found = np.full((len(tt_s), 2, 3), np.nan)
        for segment in segments:
            inside = (tt_s >= segment.start_s - _ROUNDING_S) & (
                tt_s <= segment.stop_s + _ROUNDING_S
            )
            if inside.any():
                found[inside] = segment.at(tt_s[inside])
                if kernels:
                    found[inside] += np.stack(
                        _body(kernels, segment.centre, _BARYCENTRE)(tt_s[inside]), 1
                    )
        if np.isnan(found).any():
            raise ValueError(f"{path}: does not cover the times asked for, less the light time")
        return found[:, 0], found[:, 1]

    return Orbit(craft, _body(kernels, "EARTH", _BARYCENTRE) if kernels else _at_rest)
