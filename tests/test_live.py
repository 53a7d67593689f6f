"""A pass as it happens: streams in, lines and frames out. Everything stays on loopback."""

import json
import os
import pty
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pmt
import pyte
import pytest
import zmq
from gnuradio import blocks, gr, zeromq
from gnuradio.deepspace.links import link_text
from gnuradio.deepspace.receivers import network, outlets
from gnuradio.deepspace.recordings.base import Encoding
from gnuradio.deepspace.simulate.landing import scenario
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx

from benchmarks.faults import LINKS

from .support import PROGRAM, cli, noise, program

RATE = 64e3
SENT = Transmission(LINKS[3], 3, 5, RATE, freq_hz=1500, delay_s=1)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def ci16(samples):
    return (2000 * np.asarray(samples, np.complex64).view(np.float32)).astype("<i2").tobytes()


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    """A recording, and the words that describe it."""
    folder = tmp_path_factory.mktemp("live")
    (folder / "pass.raw").write_bytes(ci16(np.append(samples_of(SENT.source()), noise(20_000))))
    (folder / "link.yaml").write_text(link_text(SENT.link.as_dict()))
    return folder / "pass.raw", [
        "--format",
        "cs16",
        "--sample-rate",
        "64k",
        "--link",
        str(folder / "link.yaml"),
    ]


@contextmanager
def running(*words, **options):
    """The process, and a list that fills with its JSON lines."""
    command = [*PROGRAM, *map(str, words), "--jsonl"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options
    ) as child:
        lines = []
        reader = threading.Thread(
            target=lambda: [lines.append(json.loads(x)) for x in child.stdout]
        )
        reader.start()
        try:
            yield child, lines
            child.stdin.close()
            assert child.wait(60) == 0
        finally:
            child.kill()
            reader.join()


def of_type(lines, kind):
    return [line for line in lines if line["type"] == kind]


def wait_for(condition):
    deadline = time.monotonic() + 40
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_bound(port):
    with open("/proc/net/udp") as table:
        return f": 0100007F:{port:04X}" in table.read()


@contextmanager
def sender(way, port):
    """Gives a function that waits for the receiver, and returns one that sends."""
    if way == "tcp":
        with socket.create_server(("127.0.0.1", port)) as server:
            yield lambda _: server.accept()[0].sendall
    elif way == "udp":
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            udp.connect(("127.0.0.1", port))
            yield lambda _: wait_for(lambda: is_bound(port)) or udp.send
    elif way == "zmq+tcp":
        with zmq.Context() as context, context.socket(zmq.XPUB) as publisher:
            publisher.bind(f"tcp://127.0.0.1:{port}")
            yield lambda _: publisher.recv() and publisher.send
    else:
        yield lambda child: lambda data: (child.stdin.write(data), child.stdin.flush())


@pytest.mark.parametrize("way", ["pipe", "udp", "tcp", "zmq+tcp"])
def test_a_paced_pass_gives_the_frames_of_the_file(way, station):
    path, words = station
    data, port = path.read_bytes(), free_port()
    source = "-" if way == "pipe" else f"{way}://127.0.0.1:{port}"
    duration = ["--duration", len(data) / 4 / RATE]
    with (
        sender(way, port) as connect,
        running("decode", source, *words, *duration) as (child, lines),
    ):
        send, start, size = connect(child), time.monotonic(), 1470  # which splits samples
        latest = size * int(4 * RATE * (SENT.delay_s + 2 * SENT.frame_s + 2) / size)
        for first in range(0, len(data), size):
            time.sleep(max(start + first / 4 / RATE - time.monotonic(), 0))
            if first == latest:
                wait_for(lambda: of_type(lines, "frame"))
            send(data[first : first + size])
    frames = cli("decode", path, *words)["frames"]
    assert of_type(lines, "frame") == [{"type": "frame", **frame} for frame in frames]
    assert SENT.recovered(frames) == 5
    status = of_type(lines, "status")
    assert [line["t"] for line in status] == [1, 2, 3, 4, 5, 6] and status[-1]["frames"] >= 4
    assert status[-2]["locked"] and status[-2]["freq_hz"] == approx(1500, abs=2)
    assert status[-2]["esn0_db"] == approx(3, abs=0.7)


def test_status_goes_on_while_there_is_only_noise(station):
    with running("decode", "-", *station[1]) as (child, lines):
        child.stdin.write(ci16(noise(int(2.5 * RATE))))
        child.stdin.flush()
        wait_for(lambda: len(lines) == 2)
    assert [(line["t"], line["locked"], line["frames"]) for line in lines] == [
        (1, False, 0),
        (2, False, 0),
    ]


def test_tones_come_as_provisional_and_then_final(tmp_path):
    (tmp_path / "x.ci16").write_bytes(ci16(samples_of(scenario("landed", 24, 35).source(60e3))))
    words = ["edl", tmp_path / "x.ci16", "--sample-rate", 60e3]
    lines = [json.loads(line) for line in program(*words, "--jsonl").stdout.splitlines()]
    final = [line["index"] for line in of_type(lines, "tone") if not line["provisional"]]
    early = [line["index"] for line in of_type(lines, "tone") if line["provisional"]]
    assert final == [tone["index"] for tone in cli(*words)["tones"]] and len(final) >= 3
    assert early[:3] == final[:3]
    assert len(of_type(lines, "track")) == 70 and len(of_type(lines, "status")) == 35


def test_a_run_of_a_set_length_outlasts_its_sender(station):
    port = free_port()
    with running("decode", f"udp://127.0.0.1:{port}", *station[1], "--duration", 1) as (
        child,
        lines,
    ):
        with sender("udp", port) as connect:
            connect(child)(ci16(noise(1000)))
        assert child.wait(30) == 0 and lines == []


def test_status_holds_between_the_reports_of_a_slow_link(tmp_path):
    link = replace(SENT.link, symbol_rate=80, subcarrier_hz=1000, frame_bytes=20)
    sent = Transmission(link, 6, 4, 4000, delay_s=5)
    (tmp_path / "x.ci16").write_bytes(ci16(samples_of(sent.source())))
    (tmp_path / "link.yaml").write_text(link_text(link.as_dict()))
    words = [
        tmp_path / "x.ci16",
        "--sample-rate",
        4000,
        "--link",
        tmp_path / "link.yaml",
        "--jsonl",
    ]
    lines = [json.loads(line) for line in program("decode", *words).stdout.splitlines()]
    locked = [line["locked"] for line in of_type(lines, "status")]
    assert not any(locked[:3]) and all(locked[10:])
    starts = [line["t"] for line in of_type(lines, "frame")]
    assert len(starts) == 4
    for status in of_type(lines, "status"):
        assert status["frames"] == sum(start <= status["t"] for start in starts)


def test_what_overflows_becomes_silence_and_is_counted(monkeypatch):
    monkeypatch.setattr(network, "MOST_WAITING", 4000)
    port = free_port()
    stream = network.NetworkStream(f"udp://127.0.0.1:{port}", Encoding.named("cu8"), 1e3)
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        for data in [b"\xff" * 1000] * 9 + [b""]:
            udp.sendto(data, ("127.0.0.1", port))
    wait_for(lambda: stream.lost_samples == 2000)
    parts = []
    while len(part := stream.recording.read(sum(map(len, parts)), 700)):
        parts.append(part[:, 0])
    assert list(np.concatenate(parts) != 0) == [True] * 2500 + [False] * 2000
    assert stream.overflows == 1


@pytest.mark.parametrize(
    "words, cause",
    [
        ("udp://127.0.0.1:PORT", "needs --format"),
        ("tcp://127.0.0.1:PORT --format ci8 --sample-rate 1M", "refused"),
        ("udp://127.0.0.1:99999 --format ci8 --sample-rate 1M", "HOST:PORT"),
        ("sctp://127.0.0.1:PORT --format ci8 --sample-rate 1M", "must begin with"),
        ("- --format ci8 --sample-rate 1M --json --jsonl", "either"),
        ("- --format ci8 --sample-rate 1M --kiss-server many", "HOST:PORT"),
    ],
)
def test_a_bad_address_is_a_clear_error(words, cause):
    done = program("decode", *words.replace("PORT", str(free_port())).split(), input="")
    assert done.returncode == 2 and cause in done.stderr and done.stderr.count("\n") == 1


def read_by_gr_satellites(data):
    from satellites.kiss_to_pdu import kiss_to_pdu

    graph, reader, frames = gr.top_block(), kiss_to_pdu(True), blocks.message_debug()
    graph.connect(blocks.vector_source_b(list(data)), reader)
    graph.msg_connect(reader, "out", frames, "store")
    graph.run()
    return stored(frames)


def stored(debug):
    return [
        bytes(pmt.u8vector_elements(pmt.cdr(debug.get_message(i))))
        for i in range(debug.num_messages())
    ]


def test_frames_reach_the_tools_that_stations_use(station, tmp_path):
    path, words = station
    kiss_port, address = free_port(), f"tcp://127.0.0.1:{free_port()}"
    graph, published = gr.top_block(), blocks.message_debug()
    subscriber = zeromq.sub_msg_source(address, 100, False)
    graph.msg_connect(subscriber, "out", published, "store")
    graph.start()
    with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.socket() as client:
        udp.bind(("127.0.0.1", 0))
        words = [*words, "--kiss", tmp_path / "x.kss", "--kiss-server", kiss_port, "--zmq", address]
        words += ["--udp", f"127.0.0.1:{udp.getsockname()[1]}", "--start-time", "2026-03-08T21:00"]
        with running("decode", "-", *words) as (child, _):
            wait_for(lambda: client.connect_ex(("127.0.0.1", kiss_port)) == 0)
            socket.create_connection(("127.0.0.1", kiss_port)).close()  # one that vanishes
            time.sleep(1)  # for the subscriber to connect
            child.stdin.write(path.read_bytes())
        served = client.makefile("rb").read()
        assert [udp.recv(999) for _ in SENT.frames] == SENT.frames
    wait_for(lambda: published.num_messages() == 5)
    graph.stop(), graph.wait()
    assert served == (tmp_path / "x.kss").read_bytes()
    assert read_by_gr_satellites(served) == stored(published) == SENT.frames
    first_ms = 1000 * datetime(2026, 3, 8, 21, 0, 1, tzinfo=UTC).timestamp()
    assert served[:2] == b"\xc0\x09" and int.from_bytes(served[2:10], "big") == approx(
        first_ms, abs=1
    )


def test_a_client_that_does_not_read_is_dropped():
    port = free_port()
    server = outlets.KissServer(str(port))
    with socket.create_connection(("127.0.0.1", port)) as client:
        for _ in range(600):
            server.send(bytes(50_000), {}, None)
        assert 0 < len(client.makefile("rb").read()) < 30e6 - outlets.MOST_UNSENT
    server.close()


def screens(words, data):
    """What a terminal shows as the command runs."""
    ours, theirs = pty.openpty()
    screen, seen = pyte.Screen(100, 30), []
    stream = pyte.ByteStream(screen)
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100", "PYTHONUTF8": "1"}
    command = [*PROGRAM, *map(str, words)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=theirs, stderr=theirs, env=environment
    ) as child:
        os.close(theirs)

        def feed():
            for first in range(0, len(data), 25_600):
                child.stdin.write(data[first : first + 25_600])
                time.sleep(0.05)
            child.stdin.close()

        threading.Thread(target=feed).start()
        try:
            while more := os.read(ours, 1 << 16):
                for line in more.splitlines(keepends=True):  # one read may draw and erase
                    stream.feed(line)
                    seen.append("\n".join(screen.display))
        except OSError:  # the terminal has closed
            os.close(ours)
    return seen


def test_the_dashboard_shows_the_pass(station):
    seen = screens(["decode", "-", *station[1]], station[0].read_bytes())
    assert any("searching" in screen for screen in seen)
    assert any(
        "● symbols" in screen and "dB-Hz" in screen and "Frames" in screen for screen in seen
    )
    assert "5 frames, 5 checked" in seen[-1] and "State" not in seen[-1]


def test_a_file_shows_its_total_and_the_time_left(station):
    assert any(
        "of 6 s" in screen and "left" in screen
        for screen in screens(["decode", station[0], *station[1]], b"")
    )
