"""The array in front of `track` and `decode`, and the report on its antennas."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..receivers.array import array_receiver, start_offsets_s
from ..receivers.feeds import Feed
from ..receivers.running import Run
from ..reports.array_figure import draw_array
from ..reports.figures import column
from ..reports.tables import Table
from .output import Output, shown
from .receiving import save_sigmf

FILES = ("array.png",)
_LEFT_OUT_WEIGHT = 0.005  # a share of the sum that prints as 0.00


def start_with_earliest(feed: Feed) -> None:
    """An array's first sample is that of the recording that starts first."""
    if len(feed.recordings) > 1:
        earliest_s = 0 if feed.live else min(start_offsets_s(feed.recordings))
        feed.origin_s = feed.first.offset_s + earliest_s


class Array:
    """Stands for a single antenna too, and then does nothing."""

    def __init__(self, feed: Feed, given: Any, front: Any) -> None:
        self.feed, self._given, self._front = feed, given, front
        self.files = FILES if front else ()
        self._antennas = Table(
            ("t", "cn0_dbhz", "weight", "freq_hz", "combined_cn0_dbhz", "rho", "aligned_symbols"),
            whole=False,
        )
        self._delays = Table(("t", "delay_s"), whole=False)

    @classmethod
    def of(cls, feed: Feed, given: Any, **settings: Any) -> Array:
        count = len(feed.recordings)
        if count == 1:
            if given.save_combined:
                raise ValueError("--save-combined needs an array: two recordings or more")
            return cls(feed, given, None)
        start_with_earliest(feed)
        return cls(
            feed, given, array_receiver(feed.sample_rate, count, None, given.combine, **settings)
        )

    def run(self, receiver: Any, output: Output) -> Run:
        run = Run(self.feed, receiver, self._front)
        if self._front:
            run.on("antennas", self._antennas.add, self._front)
            run.on("delays", self._delays.add, self._front)
            if stem := self._given.save_combined:
                save_sigmf(run, [self._front], stem, "Combined", output)
        return run

    def report(self, output: Output) -> None:
        rows, delays = self._antennas.thinned(), self._delays.thinned()
        if not (self._front and rows and delays):
            return
        names = [recording.name for recording in self.feed.recordings]
        cn0 = column(rows, "cn0_dbhz")
        power = np.nan_to_num(10 ** (cn0 / 10))
        heard = power.sum(1) > 0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an antenna that was never heard has no median
            offsets = column(rows, "freq_hz") + 0 * cn0
            facts = {
                "cn0_dbhz": np.nanmedian(cn0, 0),
                "weight": column(rows, "weight")[heard].mean(0),
                "delay_s": np.nanmedian(column(delays, "delay_s"), 0),
                "offset_hz": np.nanmedian(offsets - offsets[:, :1], 0),
            }
            best_db = 10 * np.log10(power[heard].max(1, initial=0))
            gains = {
                "gain_db": np.median(column(rows, "combined_cn0_dbhz")[heard] - best_db),
                "ideal_gain_db": np.median(10 * np.log10(power[heard].sum(1)) - best_db),
                "rho": np.median(column(rows, "rho")),
            }
        antennas = [
            {"name": name, **{key: _finite(values[i]) for key, values in facts.items()}}
            for i, name in enumerate(names)
        ]
        for a in antennas:
            parts = [
                shown(a["cn0_dbhz"], "C/N0 {:.1f} dB-Hz", "not heard"),
                shown(a["weight"], "weight {:.2f}", ""),
                shown(a["delay_s"], "delay {:.9f} s", "delay unknown"),
                shown(a["offset_hz"], "offset {:.2f} Hz", ""),
            ]
            output.say(f"  {a['name']}: {', '.join(filter(None, parts))}")
        for a in antennas:
            if heard.any() and a["weight"] < _LEFT_OUT_WEIGHT:
                output.note(f"{a['name']} was left out: it does not hear what the others hear")
        aligned = np.mean(column(rows, "aligned_symbols") > 0) > 0.5
        scheme = "aligned" if aligned else "linear"
        if heard.any():
            output.say(
                f"Array gain over the best antenna: {gains['gain_db']:.2f} dB, "
                f"of an ideal {gains['ideal_gain_db']:.2f} ({scheme})"
            )
        output.document.update(antennas=antennas, array={**gains, "scheme": scheme})
        output.figure("array.png", lambda path: draw_array(path, names, rows, delays))


def _finite(value: float) -> Any:
    return float(value) if np.isfinite(value) else None
