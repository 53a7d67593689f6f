"""The panel's widget: a headline, lamps, readouts and tables around the plots."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from PyQt5 import QtCore, QtWidgets

from ..arrays import Floats
from .plots import AMBER, BACKGROUND, DIM, GREEN, RED, TEXT, Band, Constellation, Curves
from .state import LAMPS, PassState, Row
from .taps import SpectrumTap

TONES_SHOWN = 8
_UNLIT = "#262d35"


def _shown(value: float | None, form: str) -> str:
    return "&ndash;" if value is None or not math.isfinite(value) else format(value, form)


def _table(rows: Sequence[Sequence[Any]], heading: Sequence[str] = ()) -> str:
    """With no heading, the first column holds the names."""

    def line(cells: Sequence[Any], dim: int) -> str:
        named = f"<td style='color: #93a0ad' align={'right' if heading else 'left'}>"
        starts = [named] * dim + ["<td align=right>"] * len(cells)
        return "<tr>" + "".join(f"{a}{b}</td>" for a, b in zip(starts, cells, strict=False))

    body = "".join(line(row, 0 if heading else 1) for row in rows)
    return f"<table width=100% cellpadding=1>{line(heading, len(heading))}{body}</table>"


def _antenna_table(report: Row) -> str:
    rows = []
    for i, (weight, cn0_dbhz) in enumerate(
        zip(report.get("weight", ()), report.get("cn0_dbhz", ()), strict=True)
    ):
        heard = math.isfinite(cn0_dbhz) and "phase_rad" in report
        phase = math.degrees(report["phase_rad"][i]) if heard else None
        rows.append((i, _shown(cn0_dbhz, ".1f"), f"{weight:.2f}", _shown(phase, "+.0f")))
    return _table(rows, ("Antenna", "dB-Hz", "Weight", "Phase (&deg;)"))


def _tone_table(tones: Sequence[Row]) -> str:
    rows = [
        (
            f"{tone['start_s']:.1f}",
            tone["index"],
            f"{tone['confidence']:.1%}",
            "provisional" if tone.get("provisional") else "final",
        )
        for tone in reversed(tones[-TONES_SHOWN:])
    ]
    return _table(rows, ("Start (s)", "Tone", "Confidence", ""))


def _restyle(label: Any, style: str) -> None:
    if label.styleSheet() != style:
        label.setStyleSheet(style)


class PanelView(QtWidgets.QWidget):
    """`ports` are the receiver's, and decide what is shown."""

    def __init__(
        self,
        sample_rate: float,
        ports: Sequence[str],
        spectra: int,
        constellation: str,
        refresh_s: float,
        refresh: Callable[[], None],
    ) -> None:
        if not QtWidgets.QApplication.instance():
            raise RuntimeError("the Receiver Panel needs a QApplication: use the QT GUI options")
        super().__init__()
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_StyledBackground)
        self.setStyleSheet(f"background: {BACKGROUND}; color: {TEXT}")
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self._decodes = "frames" in ports
        self.headline = QtWidgets.QLabel()
        self.lamps = {
            name: QtWidgets.QLabel(name.capitalize())
            for name in (LAMPS if self._decodes else LAMPS[:1])
        }
        tables = ["signal", *(p for p in ("frames", "antennas", "tones", "link") if p in ports)]
        self.tables = {name: QtWidgets.QLabel() for name in tables}
        if "link" in self.tables:
            self.tables["link"].setTextFormat(QtCore.Qt.TextFormat.PlainText)
            self.tables["link"].setTextInteractionFlags(
                QtCore.Qt.TextInteractionFlag.TextSelectableByMouse
            )
        self.band = Band(sample_rate, spectra, refresh_s)
        self.curves = Curves(self._decodes)
        self.constellation = (
            None if constellation == "none" else Constellation(constellation == "quadrature")
        )
        self._lay_out()
        self.show_state(PassState(), 0)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(refresh)
        self._timer.start(round(1000 * refresh_s))

    def _lay_out(self) -> None:
        top = QtWidgets.QHBoxLayout()
        top.addWidget(self.headline, 1)
        for lamp in self.lamps.values():
            lamp.setFixedSize(110, 30)
            lamp.setAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
            top.addWidget(lamp)
        band, curves, side = (QtWidgets.QVBoxLayout() for _ in range(3))
        for plot in self.band.spectrum, self.band.waterfall:
            band.addWidget(plot, 1)
        for plot in self.curves.plots.values():
            curves.addWidget(plot, 1)
        for table in self.tables.values():
            table.setFixedWidth(290)
            side.addWidget(table)
        if self.constellation:
            self.constellation.plot.setFixedWidth(290)
            side.addWidget(self.constellation.plot, 1)
        else:
            side.addStretch(1)
        columns = QtWidgets.QHBoxLayout()
        for column, stretch in (band, 4), (curves, 3), (side, 0):
            columns.addLayout(column, stretch)
        whole = QtWidgets.QVBoxLayout(self)
        whole.addLayout(top)
        whole.addLayout(columns, 1)

    def show_spectra(self, taps: Sequence[SpectrumTap]) -> None:
        self.band.show(taps)

    def show_symbols(self, symbols: Floats, locked: bool) -> None:
        if self.constellation:
            self.constellation.show(symbols, locked)

    def show_state(self, state: PassState, centre_hz: float) -> None:
        stage = state.waiting_for
        waiting = RED if state.was_lost(stage) else AMBER
        self.headline.setText(state.headline())
        _restyle(self.headline, f"font: bold 17px; color: {waiting if stage else GREEN}")
        for name, lamp in self.lamps.items():
            colour = GREEN if state.lamps[name] else waiting if name == stage else _UNLIT
            ink = BACKGROUND if colour != _UNLIT else DIM if state.lamps[name] is None else TEXT
            _restyle(lamp, f"background: {colour}; color: {ink}; border-radius: 15px; font: bold")
        self.band.mark(state.now["freq_hz"])
        self.curves.show(state)
        for name, table in self.tables.items():
            table.setText(self._text_of(name, state, centre_hz))

    def _text_of(self, table: str, state: PassState, centre_hz: float) -> str:
        now, counts = state.now, state.counts
        if table == "antennas":
            return _antenna_table(state.antennas)
        if table == "tones":
            return _tone_table(list(state.tones))
        if table == "link":
            return state.link_text
        if table == "frames":
            rows = [
                ("Frames", f"<b>{counts['frames'] + state.frames_unseen}</b>"),
                ("Checked by their code", counts["checked"]),
                ("Bytes corrected", counts["corrected_bytes"]),
                ("Symbols corrected", counts["corrected_symbols"]),
                ("Symbol slips", counts["slips"]),
            ]
            return _table(rows)
        rows = [("Time (s)", f"{state.t:.1f}"), ("Doppler (Hz)", _shown(now["freq_hz"], "+.2f"))]
        if centre_hz:
            sky_mhz = None if now["freq_hz"] is None else (centre_hz + now["freq_hz"]) / 1e6
            rows.append(("Carrier (MHz)", _shown(sky_mhz, ".6f")))
        rows.append(("C/N0 (dB-Hz)", _shown(now["cn0_dbhz"], ".1f")))
        if self._decodes:
            rows.append(("Es/N0 (dB)", _shown(now["esn0_db"], ".1f")))
            rows.append(("Symbol rate (Bd)", _shown(now["symbol_rate"], ".2f")))
        elif fix := state.last_fix:
            rows.append((f"Final at {fix['t']:.1f} s (Hz)", f"{fix['freq_hz']:+.2f}"))
        return _table(rows)
