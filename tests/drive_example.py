"""Runs a compiled Qt example through steps, and prints what its panel showed after each.

Usage: drive_example.py EXAMPLE.py STEP...  A step is "ACTION ; CONDITION", in Python, where `top`
is the flowgraph and the rest of the names are the keys of `shown`. Each leaves a screenshot beside
the example. A USRP is replaced by the simulator, so no driver is ever asked for a device.
"""

import json
import re
import runpy
import sys
import time
from pathlib import Path

from gnuradio import blocks, deepspace, gr, uhd, zeromq
from gnuradio.deepspace.panel.plots import GREEN
from PyQt5 import QtCore, QtWidgets

PATIENCE_S = 90


class SimulatedUsrp(gr.hier_block2):
    def __init__(self, source, rate, count):
        super().__init__("usrp", gr.io_signature(0, 0, 0), gr.io_signature(count, count, 8))
        self.source = source
        for port in range(count):
            self.connect((source, port), blocks.throttle(8, rate), (self, port))

    def __getattr__(self, name):
        return (lambda *_: None) if name.startswith("set_") else super().__getattr__(name)


def simulated_usrp(example):
    if example == "edl_usrp":
        return SimulatedUsrp(deepspace.landing_source(200e3, total_dbhz=35), 1e6, 1)
    sent = {"link": "huygens", "esn0_db": 6, "duration_s": 600, "freq_hz": 20e3}
    if example == "array_usrp":
        return SimulatedUsrp(deepspace.array_source(1e6, shares=(1, 1), **sent), 1e6, 2)
    return SimulatedUsrp(deepspace.link_source(1e6, **sent), 1e6, 1)


def shown(view):
    """Read from the widgets, as an operator would."""
    text = {name: re.sub("(<[^>]*>)+", "|", table.text()) for name, table in view.tables.items()}
    frames = re.search(r"Frames\|(\d+)", text.get("frames", ""))
    lamps = view.lamps.items()
    return {
        "headline": view.headline.text(),
        "lit": [name for name, lamp in lamps if f"background: {GREEN}" in lamp.styleSheet()],
        "t": float(re.search(r"Time \(s\)\|([\d.]+)", text["signal"])[1]),
        "frames": frames and int(frames[1]),
        "tones": text.get("tones", "").count("final"),
        "marks_khz": view.band.marker.getData()[0].tolist(),
        "peaks_db": [float(max(c.yData)) for c in view.band.curves if c.yData is not None],
        "points": view.constellation and len(view.constellation.points.data),
        "iq": view.constellation and view.constellation.has_both_arms,
        "text": text,
    }


def main(example, *steps):
    path = Path(example)
    uhd.usrp_source = lambda *_, **__: simulated_usrp(path.stem)
    publisher = zeromq.pub_msg_sink  # on a free port, in case the example's is taken
    zeromq.pub_msg_sink = lambda _, *rest: publisher("tcp://127.0.0.1:0", *rest)
    application = QtWidgets.QApplication([])
    top = runpy.run_path(example)[path.stem]()
    top.resize(1200, 720)
    top.show()
    reports = []
    for number, step in enumerate(steps):
        action, condition = step.split(";")
        exec(action.strip(), {"top": top})
        deadline = time.monotonic() + PATIENCE_S
        while not eval(condition.strip(), now := shown(top.panel.widget)):
            if time.monotonic() > deadline:
                sys.exit(f"{condition} never came true: {shown(top.panel.widget)}")
            pause = QtCore.QEventLoop()
            QtCore.QTimer.singleShot(100, pause.quit)
            pause.exec()
        application.processEvents()
        top.grab().save(str(path.with_name(f"{path.stem}-{number}.png")))
        reports.append({key: value for key, value in now.items() if key != "__builtins__"})
    top.stop()
    top.wait()
    path.with_suffix(".json").write_text(json.dumps(reports))


if __name__ == "__main__":
    main(*sys.argv[1:])
