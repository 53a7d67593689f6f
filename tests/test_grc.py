import json
import os
import socket
import subprocess
import sys

import numpy as np
import pmt
import pytest
import yaml
import zmq
from gnuradio import blocks, deepspace, gr, network, zeromq
from gnuradio.deepspace.links import load_link, shipped
from gnuradio.deepspace.simulate.saving import save_simulation
from gnuradio.deepspace.simulate.telemetry import Transmission, default_sample_rate
from gnuradio.grc.core.platform import Platform
from pytest import approx

from tools import link_menus

from .support import ROOT, compile_flowgraphs

BLOCKS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text())
    for path in (ROOT / "grc").glob("*.yml")
}


@pytest.fixture(scope="module")
def platform():
    made = Platform(name="test", prefs=gr.prefs(), version=gr.version(), version_parts=(3, 10, 0))
    made.build_library()
    return made


def variations(description):
    yield {}
    for parameter in description["parameters"]:
        for value in (
            ("True", "False") if parameter["dtype"] == "bool" else parameter.get("options", ())
        ):
            yield {parameter["id"]: value}


@pytest.fixture(scope="module")
def application():
    from PyQt5 import QtWidgets

    return QtWidgets.QApplication(["test", "-platform", "offscreen"])


@pytest.mark.parametrize("key", sorted(BLOCKS))
def test_every_block_with_each_choice_matches_its_binding(key, platform, tmp_path, capsys, request):
    if "panel" in key:
        request.getfixturevalue("application")
    description = BLOCKS[key]
    assert (
        description["category"].startswith("[Deep Space]/")
        and len(description["documentation"]) > 60
    )
    (tmp_path / "x.cf32").write_bytes(bytes(800))
    needed = {
        "recording": tmp_path / "x.cf32",
        "link_file": ROOT / "tests/stored/link-1.yaml",
        "sample_rate": 2e6,
    }
    if "source" in key and key != "deepspace_landing_source":
        needed["duration_s"] = 0.01
    needed |= {"length_s": 1, "sample_rate": 1.6e6 if "estimator" in key else 2e6}
    for choice in variations(description):
        if choice.get("detector") == "'transitions'":
            choice |= {"symbol_rate": 1e4}
        if (link := choice.get("link", "").strip("'")) in shipped():
            choice |= {"sample_rate": default_sample_rate(load_link(link))}
        graph = platform.make_flow_graph()
        graph.options_block.params["generate_options"].set_value("qt_gui")
        block = graph.new_block(key)
        for name, value in {**needed, **choice}.items():
            if name in block.params:
                block.params[name].set_value(str(value))
        block.params["id"].set_value("it")
        graph.rewrite()
        block.validate()
        assert [m for _, m in block.iter_error_messages() if "not connected" not in m] == []
        make = block.templates.render("make").split("\nself.top_")[0]  # less a widget's placing
        made = eval(make, {"deepspace": deepspace})
        for ports, signature in (
            (block.sinks, made.input_signature()),
            (block.sources, made.output_signature()),
        ):
            streams = [port for port in ports if port.domain == "stream" and not port.hidden]
            assert signature.min_streams() <= len(streams) <= signature.max_streams()
            sizes = [{"complex": 8, "float": 4, "byte": 1}[port.dtype] for port in streams]
            assert sizes == [signature.sizeof_stream_item(i) for i in range(len(streams))]
        probe = gr.top_block()
        for port in (port for port in block.sources if port.domain == "message"):
            probe.msg_connect(
                made, port.key, blocks.message_debug(), "store"
            )  # raises if there is none
        for port in (p for p in block.sinks if p.domain == "message" and not p.hidden):
            probe.msg_connect(blocks.message_strobe(pmt.PMT_T, 1), "strobe", made, port.key)
        for callback in block.templates.render("callbacks"):
            eval(f"made.{callback}", {"made": made, "deepspace": deepspace})
        assert "is ignored" not in capsys.readouterr().err


@pytest.mark.parametrize(
    "typed, coding",
    [
        ({"rs_depth": 5, "frame_bytes": 1115}, "ccsds, RS x5 dual"),
        ({"rs_depth": 0, "convolutional": "'none'", "crc16": True}, "CRC"),
        ({"code": "turbo 1/6"}, "turbo 1/6"),
        ({"code": "ldpc 1/2", "frame_bytes": 128}, "LDPC 1/2"),
        ({"more_keys": {"reed_solomon": "none"}}, "ccsds"),
    ],
)
def test_a_link_is_typed_into_the_receiver(typed, coding, platform):
    graph = platform.make_flow_graph()
    block = graph.new_block("deepspace_telemetry_receiver")
    common = {"link": None, "sample_rate": 1e6, "modulation": "'bpsk'", "symbol_rate": 1234}
    for name, value in (common | typed).items():
        block.params[name].set_value(str(value))
    graph.rewrite()
    link = eval(block.templates.render("make"), {"deepspace": deepspace}).link
    assert (link.modulation, link.symbol_rate, link.coding()) == ("bpsk", 1234, coding)
    other = deepspace.telemetry_receiver(1e6, "jwst")
    eval("other." + block.templates.render("callbacks")[0])
    assert other.link == link


def test_the_link_menus_are_current():
    assert list(link_menus.outdated()) == [], "run ./run python tools/link_menus.py"
    for key, names in ("telemetry_receiver", shipped()), ("array_receiver", ["jwst", "by70-1"]):
        menu = next(p for p in BLOCKS[f"deepspace_{key}"]["parameters"] if p["id"] == "link")
        assert set(map(repr, names)) <= set(menu["options"])


def test_a_link_that_is_gone_leaves_the_menu():
    text = (ROOT / "grc/deepspace_telemetry_receiver.block.yml").read_text()
    assert yaml.safe_load(link_menus.with_current_menu(text.replace("lucy", "gone"))) == (
        yaml.safe_load(text)
    )


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    compile_flowgraphs(ROOT / "examples", folder, os.environ)
    return folder


@pytest.mark.parametrize(
    "name, words, least",
    [
        ("edl", "confidence", 6),
        ("huygens", "checked . #t", 3),
        ("blind", "checked . #t", 7),
        ("array", "checked . #t", 2),
    ],
)
def test_headless_examples(name, words, least, compiled):
    done = subprocess.run(
        [sys.executable, compiled / f"{name}_headless.py"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.count(words) >= least


def drive(compiled, name, *steps):
    """What an example's panel showed after each step, on a virtual display."""
    command = ["xvfb-run", "-a", sys.executable, ROOT / "tests/drive_example.py"]
    done = subprocess.run(
        [*command, compiled / f"{name}.py", *steps],
        capture_output=True,
        text=True,
        env={**os.environ, "HOME": str(compiled), "QT_QPA_PLATFORM": "xcb"},
    )
    assert done.returncode == 0 and "is ignored" not in done.stderr, done.stderr[-2000:]
    return json.loads((compiled / f"{name}.json").read_text())


ALL_LAMPS = ["carrier", "subcarrier", "symbols", "frames"]
HURRY = "top.throttle.set_sample_rate(4 * top.samp_rate)"


def test_the_panel_follows_a_pass_and_the_controls(compiled):
    searching, locked, narrowed, again, faded = drive(
        compiled,
        "telemetry_qt",
        f"{HURRY}, top.set_esn0(-40), top.start() ; t > 0",
        "top.set_esn0(5) ; frames >= 3 and len(lit) == 4",
        "top.set_limit(5) ; not lit",
        "top.set_limit(50), top.set_search(1), top.set_search(0) ; frames >= 12 and len(lit) == 4",
        "top.set_esn0(-40) ; not lit",
    )
    assert searching["headline"] == "Searching for a carrier"
    assert (searching["lit"], searching["frames"], searching["marks_khz"]) == ([], 0, [])
    assert (locked["headline"], locked["lit"]) == ("Locked", ALL_LAMPS) and locked["points"]
    assert locked["iq"]
    assert locked["marks_khz"] == approx([12 - 0.008 * locked["t"]], abs=0.02)
    for lost in narrowed, faded:
        assert lost["headline"].startswith("Lost at") and lost["marks_khz"] == []
    assert again["frames"] > narrowed["frames"]


def test_the_huygens_example_slips(compiled):
    before, after = drive(
        compiled,
        "huygens_qt",
        "pass ; True",
        f"{HURRY}, top.start() ; frames and len(lit) == 4 and 'slips|0' not in text['frames']",
    )
    assert (before["lit"], before["frames"], after["lit"]) == ([], 0, ALL_LAMPS)


def test_the_sum_of_an_array_looks_better_than_an_antenna(compiled):
    before, locked, faded = drive(
        compiled,
        "array_qt",
        "pass ; True",
        f"{HURRY}, top.start() ; frames >= 12 and len(lit) == 4",
        "top.set_esn0(-40) ; not lit",
    )
    assert (before["lit"], before["frames"]) == ([], 0) and faded["headline"].startswith("Lost")
    assert locked["peaks_db"][0] - locked["peaks_db"][1] == approx(6, abs=1.5)  # four alike
    rows = np.reshape(locked["text"]["antennas"].strip("|").split("|")[4:], (4, 4))
    assert rows[:, 2].astype(float) == approx(0.25, abs=0.05)
    phases_deg = rows[:, 3].astype(float)
    assert phases_deg[0] == 0 and phases_deg[1:].any()


@pytest.mark.parametrize(
    "name, start, until",
    [
        ("edl_qt", "top.throttle.set_sample_rate(2e6), top.start()", "tones"),
        ("edl_usrp", "top.start()", "'provisional' in text['tones']"),
        ("relay_usrp", "top.start()", "frames"),
        ("array_usrp", "top.start()", "frames"),
    ],
)
def test_the_other_qt_examples_light_up(name, start, until, compiled):
    before, after = drive(compiled, name, "pass ; True", f"{start} ; lit and {until}")
    assert before["headline"].startswith("Searching") and not (before["lit"] or before["frames"])
    assert "carrier" in after["lit"] and len(after["marks_khz"]) == 1
    if "usrp" in name:
        sky_mhz = float(after["text"]["signal"].split("Carrier (MHz)|")[1].split("|")[0])
        assert sky_mhz == approx(8420 + after["marks_khz"][0] / 1e3, abs=1e-5)


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def test_stations_feed_the_combiner_over_zeromq(compiled):
    addresses = free_address(), free_address()
    stations = [
        subprocess.Popen(
            [sys.executable, compiled / "array_station.py", "--antenna", str(i), "--address", a]
        )
        for i, a in enumerate(addresses)
    ]
    try:
        combiner = [
            sys.executable,
            compiled / "array_zeromq.py",
            "--first",
            addresses[0],
            "--second",
            addresses[1],
        ]
        assert (
            subprocess.run(combiner, capture_output=True, text=True, check=True).stdout.count(
                "checked . #t"
            )
            >= 4
        )
    finally:
        for station in stations:
            station.kill()
            station.wait()


def test_stock_sinks_take_our_frames(tmp_path):
    sent = Transmission(load_link("jwst"), 5, 3)
    meta, _ = save_simulation(tmp_path / "s", [sent.source()], sent.sample_rate, {})
    address, graph = free_address(), gr.top_block()
    with (
        zmq.Context() as context,
        context.socket(zmq.PULL) as pull,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
    ):
        udp.bind(("127.0.0.1", 0))
        pull.connect(address)
        source = deepspace.recording_source(meta)
        receiver = deepspace.telemetry_receiver(sent.sample_rate, "jwst")
        sinks = (
            zeromq.push_msg_sink(address),
            network.socket_pdu("UDP_CLIENT", "127.0.0.1", str(udp.getsockname()[1])),
        )
        graph.connect(source, blocks.throttle(8, 2 * sent.sample_rate), receiver)
        for sink, port in zip(sinks, ("in", "pdus"), strict=True):
            graph.msg_connect(receiver, "frames", sink, port)
        graph.run()
        assert udp.recv(9999) == sent.frames[0]
        assert (
            bytes(pmt.u8vector_elements(pmt.cdr(pmt.deserialize_str(pull.recv()))))
            == sent.frames[0]
        )
