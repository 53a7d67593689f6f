"""Each antenna's C/N0, weight and delay through a pass."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from .figures import column, panels
from .tables import Row


def draw_array(
    path: Path, names: Sequence[str], rows: Sequence[Row], delays: Sequence[Row]
) -> None:
    figure, (levels, weights, lags) = panels("Array", 3, sharex=True)
    t = column(rows, "t")
    levels.plot(t, column(rows, "cn0_dbhz"), label=[name.replace("$", "") for name in names])
    levels.plot(t, column(rows, "combined_cn0_dbhz"), "k", label="combined")
    levels.set_ylabel("C/N0, dB-Hz")
    levels.legend(loc="upper left", bbox_to_anchor=(1, 1))
    weights.plot(t, column(rows, "weight"))
    weights.set_ylabel("weight")
    lags.plot(column(delays, "t"), 1e3 * column(delays, "delay_s"), ".-")
    lags.set(ylabel="delay, ms", xlabel="time, s")
    figure.savefig(path)
