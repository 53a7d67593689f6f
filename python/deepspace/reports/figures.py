"""What all figures share. Matplotlib is imported late and never opens a window."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..arrays import Floats
from .tables import Row


def panels(title: str, rows: int, columns: int = 1, **options: Any) -> tuple[Any, Any]:
    """A figure, and its axes as a flat array."""
    from matplotlib.figure import Figure

    size = options.pop("size", (10, 1 + 2.4 * rows))
    figure = Figure(figsize=size, dpi=100, layout="constrained")
    figure.suptitle(title.replace("$", r"\$"))
    axes = np.ravel(figure.subplots(rows, columns, **options))
    for axis in axes:
        axis.grid(alpha=0.3)
    return figure, axes


def column(rows: Iterable[Row], key: str) -> Floats:
    """One key of every row, with NaN for null."""
    return np.array([row[key] for row in rows], float)
