"""Kumar's linear theory of coupled loops."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import factorial
from typing import Any

import numpy as np

from ..arrays import Floats


def riccati_by_eigenvectors(phi: Floats, h: Floats, q: Floats, r: Floats) -> Floats:
    """The settled prediction covariance, by Eqs. 16 to 19. Eq. 19 is W21 W11^-1."""
    back, seen = np.linalg.inv(phi).T, h.T @ np.linalg.solve(r, h)
    values, vectors = np.linalg.eig(
        np.block([[back, back @ seen], [q @ back, phi + q @ back @ seen]])
    )
    growing = vectors[:, np.argsort(-abs(values))[: len(phi)]]
    return np.asarray((growing[len(phi) :] @ np.linalg.inv(growing[: len(phi)])).real)


def filtered(p: Floats, h: Floats, r: Floats) -> Floats:
    """Eq. 20."""
    return np.asarray(p - p @ h.T @ np.linalg.solve(h @ p @ h.T + r, h @ p))


def riccati_by_recursion(phi: Floats, h: Floats, q: Floats, r: Floats) -> Floats:
    """The same by Eqs. 11e and 11f, as in Section 5. It also takes a singular Q."""
    p: Any = 1e3 * np.eye(len(phi))
    for step in range(200_000):
        p, before = phi @ filtered(p, h, r) @ phi.T + q, p
        p = (p + p.T) / 2
        if step > 50 and np.linalg.norm(h @ (p - before) @ h.T) < 1e-8 * np.linalg.norm(
            h @ p @ h.T
        ):
            break
    return np.asarray(p)


def appendix_b_example() -> tuple[float, float, float]:
    """Two first-order loops on one phase: P, the filtered P, and that of a loop on its own."""
    one, two = np.eye(1), np.eye(2)
    p = riccati_by_recursion(two, two, np.full((2, 2), 0.5), two)
    alone = filtered(riccati_by_eigenvectors(one, one, 0.5 * one, one), one, one)
    return float(p[0, 0]), float(filtered(p, two, two)[0, 0]), float(alone[0, 0])


def phase_weights(p: Floats, r: Floats | None = None, gamma: float = 0.0) -> Floats:
    """Eq. 35, or with noise Eq. 37, which lacks its final u in print."""
    weights = np.linalg.solve(p if r is None else p + gamma * r, np.ones(len(p)))
    return np.asarray(weights / weights.sum())


def bit_energy_gain_db(antennas: float, alone_rad2: float, combined_rad2: float) -> float:
    """Eq. 39, with the series of Eq. 40. In print its ratio is upside down."""
    alone, combined = (1 - v + v**2 for v in (alone_rad2, combined_rad2))
    return float(10 * np.log10(antennas * combined / alone))


@dataclass(frozen=True)
class CoupledLoops:
    """`noise` holds each receiver's variance; `dynamics` is sigma_a^2 / sigma_v^2 at the first."""

    noise: Sequence[float]
    rho: float = 0.999
    dynamics: float = 1.0
    update_s: float = 0.01
    order: int = 2

    def __post_init__(self) -> None:
        count = len(self.noise)
        if not 1 <= count <= 16 or min(self.noise) <= 0:
            raise ValueError("there must be 1 to 16 noise variances, all positive")
        if not -1 / max(count - 1, 1) < self.rho <= 1:
            raise ValueError(f"rho must be above {-1 / max(count - 1, 1):.3g} and at most 1")

    def matrices(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Phi, H, Q and R of Eq. B11, for any order, with time in units of the update."""
        n, count = self.order, len(self.noise)
        steps = range(n)
        phi = np.array([[1 / factorial(b - a) if b >= a else 0 for b in steps] for a in steps])
        walk = [
            [1 / ((2 * n - a - b - 1) * factorial(n - 1 - a) * factorial(n - 1 - b)) for b in steps]
            for a in steps
        ]
        each = np.eye(count)
        between = (self.rho + (1 - self.rho) * each) * self.dynamics * self.noise[0]
        q = np.kron(between * self.update_s ** (2 * n), walk)
        return np.kron(each, phi), np.kron(each, np.eye(1, n)), q, np.diag(self.noise).astype(float)

    def covariance(self, by_recursion: bool = False) -> Floats:
        """Of the filtered phase errors."""
        phi, h, q, r = self.matrices()
        # In units of the loop's own time constant, the eigenvectors are well conditioned.
        pace = self.dynamics ** (0.5 / self.order) * self.update_s
        scale = np.tile(pace ** -np.arange(self.order, dtype=float), len(self.noise))
        phi, q = scale[:, None] * phi / scale, scale[:, None] * q * scale
        solve = riccati_by_recursion if by_recursion or self.rho == 1 else riccati_by_eigenvectors
        return np.asarray(h @ filtered(solve(phi, h, q, r), h, r) @ h.T)

    def alone(self) -> Floats:
        """Each receiver's phase variance without coupling."""
        return np.diag(
            CoupledLoops(self.noise, 0, self.dynamics, self.update_s, self.order).covariance()
        )

    def gains_db(self) -> Floats:
        """In each receiver's phase variance, before combining."""
        return np.asarray(10 * np.log10(self.alone() / np.diag(self.covariance())))

    def combined_gains_db(self) -> Floats:
        """Of scheme 2's mean phase over each receiver's own."""
        p = self.covariance()
        weights = phase_weights(p + 1e-9 * p[0, 0] * np.eye(len(p)))
        return np.asarray(10 * np.log10(self.alone() / (weights @ p @ weights)))

    def effective_cnr_db(self, gain_db: Floats) -> Floats:
        """The rise in CNR that would do as much: 4/3 of the gain for a second-order loop."""
        return gain_db / (1 - 0.5 / self.order)

    def bandwidth_hz(self) -> float:
        """The one-sided noise bandwidth of the first receiver's loop on its own."""
        phi, h, q, r = CoupledLoops(
            self.noise[:1], 0, self.dynamics, self.update_s, self.order
        ).matrices()
        p = riccati_by_recursion(phi, h, q, r)
        gain = p @ h.T / (h @ p @ h.T + r)
        keep = (np.eye(self.order) - gain @ h) @ phi
        response = np.linalg.solve(
            np.eye(self.order**2) - np.kron(keep, keep), (gain @ gain.T).ravel()
        )
        return float(response[0] / (2 * self.update_s))
