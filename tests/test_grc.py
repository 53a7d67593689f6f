import os
import signal
import socket
import subprocess
import sys

import pmt
import pytest
import yaml
import zmq
from gnuradio import blocks, deepspace, gr, network, zeromq
from gnuradio.deepspace.links import load_link, shipped
from gnuradio.deepspace.simulate.saving import save_simulation
from gnuradio.deepspace.simulate.telemetry import Transmission
from gnuradio.grc.core.platform import Platform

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


@pytest.mark.parametrize("key", sorted(BLOCKS))
def test_every_block_with_each_choice_matches_its_binding(key, platform, tmp_path, capsys):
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
        graph = platform.make_flow_graph()
        block = graph.new_block(key)
        for name, value in {**needed, **choice}.items():
            if name in block.params:
                block.params[name].set_value(str(value))
        block.params["id"].set_value("it")
        graph.rewrite()
        block.validate()
        assert [m for _, m in block.iter_error_messages() if "not connected" not in m] == []
        made = eval(block.templates.render("make"), {"deepspace": deepspace})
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
        for callback in block.templates.render("callbacks"):
            eval(f"made.{callback}", {"made": made, "deepspace": deepspace})
        assert "is ignored" not in capsys.readouterr().err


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


@pytest.mark.parametrize(
    "name, words", [("edl", "confidence"), ("huygens", "checked . #t"), ("array", "checked . #t")]
)
def test_qt_examples(name, words, compiled, tmp_path):
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, compiled / f"{name}_qt.py"],
        stdout=subprocess.PIPE,
        text=True,
        env=environment,
    ) as child:
        try:
            assert any(words in line for line in child.stdout)
        finally:
            child.send_signal(signal.SIGKILL)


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
