"""The panel's plots."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from PyQt5 import QtCore

# isort: split
import pyqtgraph as pg  # after PyQt5, so that it takes the Qt that GNU Radio uses

from ..arrays import Floats
from .state import SYMBOLS_SHOWN, PassState
from .taps import FFT_SIZE, SpectrumTap

BACKGROUND, TEXT, DIM = "#14181d", "#d5dbe1", "#66727f"
BLUE, GREEN, AMBER, RED = "#58b4ff", "#46d17a", "#ffb938", "#ff5d5d"
WATERFALL_ROWS = 150
LEAST_TOP_DB = 10.0  # so that noise alone looks flat
LEAST_SPAN_S = 10.0  # the time axis grows from this to the whole history


def _plot(left: str, bottom: str, axis_pixels: int = 44) -> Any:
    """Stacked plots line up if their left axes are as wide."""
    plot = pg.PlotWidget(background=BACKGROUND, enableMenu=False)
    for side, label in ("left", left), ("bottom", bottom):
        axis = plot.getAxis(side)
        axis.setPen(DIM)
        axis.setTextPen(TEXT)
        axis.enableAutoSIPrefix(False)
        if label:
            axis.setLabel(label, color=TEXT)
    plot.getAxis("left").setWidth(axis_pixels)
    plot.setMouseEnabled(x=False, y=False)
    plot.hideButtons()
    plot.setMinimumSize(220, 110)
    return plot


class Band:
    """The spectrum above the waterfall, with the carrier marked. The mouse zooms in frequency."""

    def __init__(self, sample_rate: float, inputs: int, refresh_s: float) -> None:
        half_khz = sample_rate / 2e3
        self.spectrum = _plot("dB over the noise", "")
        self.waterfall = _plot("Age (s)", "Frequency (kHz)")
        self._khz = np.fft.fftshift(np.fft.fftfreq(FFT_SIZE, 1e3 / sample_rate))
        self._bin_khz = sample_rate / 1e3 / FFT_SIZE
        self.curves = [self.spectrum.plot(pen=DIM if i else BLUE) for i in range(inputs)]
        self.curves[0].setZValue(1)
        if inputs > 1:
            legend = self.spectrum.addLegend(offset=(1, 1), labelTextColor=TEXT)
            legend.addItem(self.curves[0], "received")
            legend.addItem(self.curves[1], "for comparison")
        # An arrow and not a line, which would hide the carrier.
        self.marker = pg.ScatterPlotItem(symbol="t", size=13, brush=GREEN, pen=None)
        self.spectrum.addItem(self.marker)
        self._top_db = LEAST_TOP_DB

        self._rows = np.zeros((WATERFALL_ROWS, FFT_SIZE), np.float32)
        self._image = pg.ImageItem(self._rows, axisOrder="row-major", levels=(0, LEAST_TOP_DB))
        self._image.setLookupTable(pg.colormap.get("viridis").getLookupTable())
        self._row_s, self._newest_row = refresh_s, 0
        age_s = WATERFALL_ROWS * refresh_s
        self._area = QtCore.QRectF(-half_khz, 0, 2 * half_khz, age_s)
        self._image.setRect(self._area)
        self.waterfall.addItem(self._image)
        self.waterfall.invertY()
        self.waterfall.setYRange(0, age_s, padding=0)
        self._pointer = pg.ScatterPlotItem(symbol="t", size=13, brush=GREEN, pen="k")
        self.waterfall.addItem(self._pointer)
        self.waterfall.setXLink(self.spectrum)
        for plot in self.spectrum, self.waterfall:
            plot.setMouseEnabled(x=True, y=False)
            plot.setLimits(xMin=-half_khz, xMax=half_khz)
            plot.setXRange(-half_khz, half_khz, padding=0)

    def show(self, taps: Sequence[SpectrumTap]) -> None:
        for curve, tap in zip(self.curves, taps, strict=True):
            curve.setData(self._khz, tap.smooth_db)
        # The scale only grows, so that a fade looks like one.
        self._top_db = max(self._top_db, 5 * np.ceil(taps[0].smooth_db.max() / 5) + 5)
        self.spectrum.setYRange(-3, self._top_db, padding=0)
        self._scroll(taps[0].newest_db)

    def _scroll(self, newest_db: Floats) -> None:
        """By the time that has passed, since samples may come in bursts."""
        row = int(time.monotonic() / self._row_s)
        count = min(row - self._newest_row, WATERFALL_ROWS) if self._newest_row else 1
        self._rows, self._newest_row = np.roll(self._rows, count, 0), row
        self._rows[:count] = newest_db
        # A column is a pixel wide or more, and keeps the highest of its bins: no line is lost.
        pixels = self._area.width() / self.waterfall.getViewBox().viewPixelSize()[0]
        bins = math.ceil(FFT_SIZE / max(pixels, 1))
        columns = np.maximum.reduceat(self._rows, np.arange(0, FFT_SIZE, bins), 1)
        self._image.setImage(columns, levels=(0, max(LEAST_TOP_DB, self._top_db / 2)))
        self._image.setRect(self._area.adjusted(0, 0, (-FFT_SIZE % bins) * self._bin_khz, 0))

    def mark(self, freq_hz: float | None) -> None:
        khz = [] if freq_hz is None else [freq_hz / 1e3]
        self.marker.setData(khz, [0.95 * self._top_db] * len(khz))
        self._pointer.setData(khz, [0] * len(khz))


class Curves:
    """Levels and Doppler against time."""

    # Each axis spans at least this, so that a steady value looks steady.
    KINDS = {
        "cn0_dbhz": ("C/N0 (dB-Hz)", BLUE, 10),
        "esn0_db": ("Es/N0 (dB)", GREEN, 6),
        "freq_hz": ("Doppler (Hz)", AMBER, 10),
    }

    def __init__(self, has_symbols: bool) -> None:
        keys = [key for key in self.KINDS if has_symbols or key != "esn0_db"]
        self.plots = {
            key: _plot(self.KINDS[key][0], "Time (s)" if key == keys[-1] else "", 74)
            for key in keys
        }
        self._curves = {
            key: plot.plot(pen=self.KINDS[key][1], connect="finite")
            for key, plot in self.plots.items()
        }
        self._antennas: list[Any] = []

    def show(self, state: PassState) -> None:
        start_s = max(state.t - state.history_s, 0)
        while len(self._antennas) < len(state.antenna_traces):
            self._antennas.append(self.plots["cn0_dbhz"].plot(pen=DIM, connect="finite"))
        for key, plot in self.plots.items():
            pairs = [(self._curves[key], state.traces[key])]
            if key == "cn0_dbhz":
                pairs += zip(self._antennas, state.antenna_traces, strict=True)
            known = []
            for curve, trace in pairs:
                t, values = trace.since(start_s)
                finite = values[np.isfinite(values)]
                curve.setData(*((t, values) if len(finite) else ([], [])))
                known += list(finite)
            plot.setXRange(start_s, max(state.t, min(LEAST_SPAN_S, state.history_s)), padding=0)
            plot.getAxis("left").setTicks(None if known else [])
            if known:
                low, high = min(known), max(known)
                spare = max(self.KINDS[key][2] - (high - low), 0) / 2
                plot.setYRange(low - spare, high + spare, padding=0.05)


class Constellation:
    """Complex points are drawn as they are, and quadrature symbols in pairs. Other soft symbols
    have one axis, and are spread over the other in the order of their arrival."""

    REACH = 2.5  # soft symbols have about unit power

    def __init__(self, quadrature: bool) -> None:
        self._quadrature = quadrature
        self.plot = _plot("Q", "I")
        self.points = pg.ScatterPlotItem(size=2, pen=None, brush=BLUE)
        self.plot.addItem(self.points)
        self.plot.addLine(x=0, pen=DIM)
        self.plot.addLine(y=0, pen=DIM)
        self.plot.setRange(xRange=(-self.REACH, self.REACH), yRange=(-self.REACH, self.REACH))
        self.plot.setAspectLocked()
        self.has_both_arms = True

    def show(self, symbols: Floats, locked: bool) -> None:
        self.points.setOpacity(1 if locked else 0.3)
        if np.iscomplexobj(symbols):
            self._draw(symbols.real, symbols.imag, True)
        elif self._quadrature:
            self._draw(symbols[::2], symbols[1::2], True)
        elif len(symbols):
            order = np.linspace(-self.REACH, self.REACH, SYMBOLS_SHOWN)
            self._draw(symbols, order[SYMBOLS_SHOWN - len(symbols) :], False)

    def _draw(self, x: Floats, y: Floats, both_arms: bool) -> None:
        self.points.setData(x, y)
        if both_arms != self.has_both_arms:
            self.has_both_arms = both_arms
            self.plot.setLabel("left", "Q" if both_arms else "Order", color=TEXT)
            self.plot.setLabel("bottom", "I" if both_arms else "Soft symbols", color=TEXT)
            self.plot.getAxis("left").setTicks(None if both_arms else [])
