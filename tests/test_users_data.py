"""Nothing of the user's is written over, and a live pass outlasts what fails beside it."""

import json
import os
import signal
import socket
import struct
import subprocess
import threading
import time

import pytest
from gnuradio.deepspace.cli.main import run

from .support import PROGRAM, cli, program
from .test_live import SENT, running, station, wait_for  # noqa: F401


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("simulate", "array", "a", "--link", "by70-1", "--frames", 3, "--shares", "1,1")
    cli("decode", "a-0", "--link", "by70-1", "--out", "results")
    os.symlink("a-0.sigmf-data", "soft.sigmf-data")
    os.link("a-1.sigmf-data", "hard.sigmf-data")
    return tmp_path


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_refused_run_touches_nothing(folder, capsys):
    before = contents(folder)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        for words, cause in [
            ("a-0 --record a-0", "is an input"),
            ("a-0 --record soft", "the input a-0.sigmf-data"),
            ("a-0 a-1 --save-combined hard", "the input a-1.sigmf-data"),
            ("a-0 --kiss results/../a-0.sigmf-meta", "would be written over"),
            ("a-0 --link results/link.yaml", "is an input"),
            ("a-0 --kiss results/frames.bin", "two outputs"),
            ("a-0 a-1 --record new --save-combined new", "two outputs"),
            (f"a-0 --record new/x --kiss-server {busy.getsockname()[1]}", "--kiss-server"),
        ]:
            assert run(f"decode --link by70-1 --out results --overwrite {words}".split()) == 2
            assert cause in capsys.readouterr().err and contents(folder) == before


def test_standard_input_is_an_input_too(folder):
    before = contents(folder)
    with open("a-0.sigmf-data") as samples:
        words = "track - --format cf32 --sample-rate 48k --record a-0 --overwrite"
        assert program(*words.split(), stdin=samples).returncode == 2
    assert contents(folder) == before


def test_a_hangup_ends_the_run_with_its_results(station, tmp_path):  # noqa: F811
    path, words = station
    with running("decode", "-", *words, "--out", tmp_path) as (child, lines):
        child.stdin.write(path.read_bytes())
        child.stdin.flush()
        wait_for(lambda: any(line["type"] == "frame" for line in lines))
        child.send_signal(signal.SIGHUP)
        child.wait(60)
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["interrupted"] and results["frames"] and results["track"]


@pytest.mark.parametrize("fault", ["full disk", "closed output"])
def test_a_live_pass_outlasts_a_failure_to_write(fault, station, tmp_path):  # noqa: F811
    path, words = station
    words = ["decode", "-", *words, "--out", tmp_path / "out", "--overwrite"]
    if fault == "full disk":
        os.symlink("/dev/full", tmp_path / "raw.sigmf-data")
        words += ["--record", tmp_path / "raw"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*PROGRAM, *map(str, words)], **pipes) as child:
        if fault == "closed output":
            child.stdout.close()
            child.stdout = None
        _, errors = child.communicate(path.read_bytes(), 120)
    what = "No space left" if fault == "full disk" else "standard output"
    results = json.loads((tmp_path / "out/results.json").read_text())
    assert child.returncode == 1 and what in errors.decode() and b"Traceback" not in errors
    assert SENT.recovered(results["frames"]) == 5 and what in results["failures"][0]


def test_a_reset_connection_is_in_the_json(station):  # noqa: F811
    with socket.create_server(("127.0.0.1", 0)) as server:

        def reset():
            with server.accept()[0] as client:
                client.sendall(station[0].read_bytes())
                time.sleep(0.5)  # so that the reset does not overtake the connection
                client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

        threading.Thread(target=reset).start()
        result = cli("decode", f"tcp://127.0.0.1:{server.getsockname()[1]}", *station[1])
    assert "the connection broke" in result["warnings"][0]
