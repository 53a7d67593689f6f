"""The relay link budget of Popken's Table 1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import constants, special


@dataclass(frozen=True)
class Budget:
    power_dbw: float
    antenna_gain_dbi: float
    frequency_hz: float
    distance_km: float
    g_over_t_db_k: float
    symbol_rate: float
    mod_index_rad: float
    mismatch_loss_db: float = 0.0
    circuit_loss_db: float = 0.0
    atmospheric_loss_db: float = 0.0
    polarisation_loss_db: float = 0.0
    pointing_loss_db: float = 0.0

    def lines(self) -> dict[str, float]:
        """Each line of the budget, in dB."""
        eirp = self.power_dbw - self.mismatch_loss_db - self.circuit_loss_db + self.antenna_gain_dbi
        space = 20 * np.log10(4 * np.pi * 1e3 * self.distance_km * self.frequency_hz / constants.c)
        path = space + self.atmospheric_loss_db + self.polarisation_loss_db + self.pointing_loss_db
        total = eirp - path + self.g_over_t_db_k - 10 * np.log10(constants.k)
        modulation = -10 * np.log10(2 * special.j1(self.mod_index_rad) ** 2)
        return {
            "eirp_dbw": eirp,
            "space_loss_db": space,
            "propagation_loss_db": path,
            "total_dbhz": total,
            "modulation_loss_db": modulation,
            "esn0_db": total - modulation - 10 * np.log10(self.symbol_rate),
        }

    def esn0_db_at(self, distance_km: Any) -> Any:
        return self.lines()["esn0_db"] - 20 * np.log10(distance_km / self.distance_km)
