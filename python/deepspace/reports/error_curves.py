"""Measured error rates, with their 95% intervals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from .figures import column, panels
from .tables import Row


def with_interval(errors: int, chances: int) -> Row:
    """Clopper and Pearson's interval, which takes the chances as independent."""
    interval = stats.binomtest(errors, max(chances, 1)).proportion_ci()
    rate = errors / max(chances, 1)
    return {
        "errors": errors,
        "chances": chances,
        "rate": rate,
        "low": interval.low,
        "high": interval.high,
    }


def plot_errors(axis: Any, label: str, rows: Sequence[Row]) -> None:
    """A level without errors is drawn as a triangle at the top of its interval."""
    level, rate, low, high = (column(rows, key) for key in ("level", "rate", "low", "high"))
    shown = np.where(rate > 0, rate, np.nan)
    label = f"{label} ({int(column(rows, 'chances').min())} a point)"
    drawn = axis.errorbar(
        level, shown, [rate - low, high - rate], fmt="o-", capsize=3, markersize=4, label=label
    )
    axis.plot(level[rate == 0], high[rate == 0], "v", color=drawn[0].get_color())
    axis.set_yscale("log")


def draw_error_curves(
    path: Path, title: str, unit: str, curves: Mapping[str, Sequence[Row]]
) -> None:
    figure, (axis,) = panels(title, 1, size=(8, 5))
    for label, rows in curves.items():
        plot_errors(axis, label, rows)
    axis.set(xlabel=unit, ylabel="error rate (▼: none seen, so below this)")
    axis.legend()
    figure.savefig(path)
