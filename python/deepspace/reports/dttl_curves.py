"""The Huygens model's figures (Popken, Figs. 3, 6, 7 and 9)."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..models import dttl
from .figures import panels


def draw_sawtooth(axis: Any, loop: dttl.FlightLoop, low: float = 2, high: float = 22) -> Floats:
    levels = np.arange(low, high, 0.02)
    limits = np.array([loop.limit_ppm(level) for level in levels])
    axis.plot(levels, limits, label=f"limit at Pt = {loop.density:g}")
    axis.set(xlabel="Es/N0, dB", ylabel="clock offset, ppm")
    return np.array([levels, limits])


def draw_model(path: Path, loop: dttl.FlightLoop, esn0_db: float, offset_ppm: float) -> None:
    figure, (curve, saw, errors, slips) = panels(
        "The Huygens DTTL, in theory", 2, 2, size=(11, 7.5)
    )
    timing = np.linspace(-0.5, 0.5, 401)
    for level in (0, 4, 8, 14):
        curve.plot(timing, dttl.s_curve(timing, level, loop.density), label=f"{level} dB")
    curve.set(xlabel="timing error, symbols", ylabel="S-curve")
    for density in sorted({0.5, 0.7, 0.9, loop.density}):
        draw_sawtooth(saw, replace(loop, density=density))
    saw.plot(esn0_db, offset_ppm, "k*", markersize=10, label="this link")
    levels = np.arange(2, 22, 0.04)
    for offset in sorted({9, 16, offset_ppm}):
        static = np.array([loop.static_error(level, offset) for level in levels], float)
        errors.semilogy(
            levels, dttl.symbol_error_rate(levels, static, loop.density), label=f"{offset:g} ppm"
        )
        between = [loop.seconds_between_slips(level, offset) for level in levels]
        slips.plot(levels, 1 / np.array(between), label=f"{offset:g} ppm")
    errors.set(xlabel="Es/N0, dB", ylabel="symbol error rate, while tracking", ylim=(1e-7, 0.5))
    slips.set(xlabel="Es/N0, dB", ylabel="slips a second")
    for axis in figure.axes:
        axis.legend()
    figure.savefig(path)


def draw_pass(
    path: Path,
    title: str,
    loop: dttl.FlightLoop,
    profile: tuple[Floats, Floats, Floats],
    errors: tuple[Floats, Floats],
) -> None:
    times_s, esn0_db, offset_ppm = profile
    figure, (saw, history) = panels(title, 1, 2, size=(11, 4.5))
    levels, limits = draw_sawtooth(saw, loop, min(2, esn0_db.min() - 1), max(18, esn0_db.max() + 1))
    top = max(limits.max(), offset_ppm.max()) + 3
    saw.fill_between(levels, limits, top, color="tab:red", alpha=0.12, label="slips")
    dots = saw.scatter(esn0_db, offset_ppm, c=times_s / 60, zorder=3, label="the pass")
    figure.colorbar(dots, ax=saw, label="minutes")
    saw.legend(loc="upper left")
    step = len(errors[0]) // 20000 + 1
    history.plot(errors[0][::step] / 60, errors[1][::step])
    history.set(xlabel="minutes", ylabel="timing error, symbols (1 for each slip)")
    figure.savefig(path)
