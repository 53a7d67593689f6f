import csv
import json
import signal
import subprocess
import time

import pytest
from gnuradio.deepspace import diagnosis

from .support import PROGRAM, carrier, cli, noise, program, saved


@pytest.fixture
def recording(tmp_path):
    return saved(tmp_path, carrier(1e4, 6, 30, 1000, 5) + noise(60_000))


@pytest.mark.parametrize(
    "words, cause",
    [
        ("track nowhere.wav", "No such file"),
        ("track REC", "give --sample-rate"),
        ("track REC --sample-rate fast", "not a number"),
        ("track REC --sample-rate -1", "above 0"),
        ("track REC --sample-rate 10k --min-freq 9k", "outside the band"),
        ("track REC --sample-rate 10k --start 60", "beyond its 6.000 s"),
        ("track REC --sample-rate 10k --start-time noon", "not a time"),
        ("track REC --sample-rate 10k --format c7", "unknown sample format"),
        ("track", "give a recording"),
        ("track --usrp serial=1", "needs --centre-freq"),
        ("edl REC --sample-rate 10k", "highest tone"),
        ("edl REC --sample-rate 100k --stage orbit", "unknown stage"),
        ("decode REC --sample-rate 10k --link huygens", "samples/s or more"),
        ("decode REC --sample-rate 10k --link hugens", "did you mean 'huygens'"),
        ("identify REC --sample-rate 10k --method glrt", "--base-rate"),
        ("predict array --rho -0.9", "rho must be"),
        ("trak", "No such command"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(words, cause, recording):
    done = program(*words.replace("REC", str(recording)).split())
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_no_signal_is_no_error(tmp_path):
    path = saved(tmp_path, noise(50_000))
    for command, words in (
        ("track", "No carrier"),
        ("decode", "only noise"),
        ("identify", "only noise"),
    ):
        done = program(command, path, "--sample-rate", 1e4, "--out", tmp_path / command)
        assert done.returncode == 0 and words in done.stdout
    assert not (tmp_path / "track/track.tdm").exists()


def test_earlier_results_are_kept_unless_asked(recording, tmp_path):
    words = ["track", recording, "--sample-rate", 1e4, "--out", tmp_path / "out"]
    first = json.loads(program(*words, "--json").stdout)
    assert first == json.loads((tmp_path / "out/results.json").read_text())
    again = program(*words, "--duration", 2)
    assert again.returncode == 2 and "--overwrite" in again.stderr
    assert len((tmp_path / "out/track.csv").read_text().splitlines()) == 13
    assert program(*words, "--duration", 2, "--overwrite").returncode == 0


@pytest.mark.parametrize("name", ["track.csv", "results.json", "raw.sigmf-data"])
def test_a_full_disk_is_a_clear_error(name, recording, tmp_path):
    (tmp_path / name).symlink_to("/dev/full")
    done = program(
        "track",
        recording,
        "--sample-rate",
        1e4,
        "--out",
        tmp_path,
        "--record",
        tmp_path / "raw",
        "--overwrite",
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "No space left" in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_flushes_and_leaves_valid_files(number, tmp_path):
    words = ["track", "-", "--format", "cf32", "--sample-rate", "1e4", "--out", tmp_path, "--json"]
    with subprocess.Popen(
        [*PROGRAM, *words], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        child.stdin.write((carrier(1e4, 30, 30, 1000, 5) + noise(300_000)).tobytes())
        child.stdin.flush()
        while (tmp_path / "track.csv").read_text().count("\n") < 20:  # written as they come
            time.sleep(0.1)
        child.send_signal(number)
        time.sleep(0.005)
        child.send_signal(number)  # as `timeout` does
        result = json.loads(child.stdout.read())
        assert child.wait() == 0
    assert result["interrupted"] and result["track"][-1]["t"] > result["input"]["duration_s"] - 0.6
    with (tmp_path / "track.csv").open() as file:
        assert len(list(csv.DictReader(file))) == len(result["track"])
    assert (tmp_path / "track.tdm").read_text().endswith("DATA_STOP\n")


def test_swapping_i_and_q_mirrors_the_spectrum(recording):
    assert cli("track", recording, "--sample-rate", 1e4, "--swap-iq")["track"][0][
        "freq_hz"
    ] == pytest.approx(-1001.25, abs=0.5)


def test_doctor_names_a_mismatch_and_its_cure():
    assert json.loads(program("doctor", "--json").stdout)["ok"]
    stale = {"python": "3.1", "numpy": "0.9", "gnuradio": "3.10.0", "pybind11": "1.0"}
    for key, value in stale.items():
        (failed,) = (
            c for c in diagnosis.version_checks({**diagnosis.built_with(), key: value}) if not c.ok
        )
        assert failed.name.lower().replace(" ", "") == key and failed.cure
