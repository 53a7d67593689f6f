"""Kumar's figures: a single loop (Figs. 6 and 7), and the gains of arraying (Figs. 9 to 32)."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..models.array import CoupledLoops
from .figures import panels


def draw_gains(path: Path, loops: CoupledLoops) -> None:
    ratios = ":".join(f"{noise:g}" for noise in loops.noise)
    figure, (width, variance, by_rho, by_dynamics) = panels(
        f"Coupled loops, noise {ratios}", 2, 2, size=(11, 7.5)
    )
    dynamics, rhos = (
        np.geomspace(0.01, 100, 13),
        np.append(np.arange(0, 0.95, 0.05), 1 - np.geomspace(0.05, 1e-3, 8)),
    )
    varied = [replace(loops, dynamics=value) for value in dynamics]
    width.loglog(dynamics, [each.bandwidth_hz() for each in varied])
    width.set(xlabel="σa² / σv²", ylabel="bandwidth of one loop, Hz")
    variance.loglog(
        dynamics, [each.alone()[0] / loops.noise[0] / loops.update_s for each in varied]
    )
    variance.set(xlabel="σa² / σv²", ylabel="its phase variance / σv² T")
    for axis, x, family in (
        (by_rho, rhos, [replace(loops, rho=rho) for rho in rhos]),
        (by_dynamics, dynamics, varied),
    ):
        for i in sorted({0, int(np.argmax(loops.noise))}):
            (line,) = axis.plot(
                x,
                [each.gains_db()[i] for each in family],
                label=f"receiver {i + 1}, before combining",
            )
            axis.plot(
                x,
                [each.combined_gains_db()[i] for each in family],
                "--",
                color=line.get_color(),
                label="after",
            )
        axis.set_ylabel("gain in phase variance, dB")
        axis.legend()
    by_rho.set_xlabel("ρ")
    by_dynamics.set(xlabel="σa² / σv²", xscale="log")
    figure.savefig(path)
