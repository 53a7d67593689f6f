"""Whole receivers on arrays."""

import inspect
import json
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.links import ReedSolomon, link_text
from gnuradio.deepspace.simulate.landing import scenario
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx

from .support import carrier, cli, noise, program, saved

SENT = Transmission(deepspace.load_link("jwst"), 2, 5, 100e3, freq_hz=800)


@pytest.mark.parametrize("link", ["jwst", None])
def test_decode_gives_what_the_command_gives(link, tmp_path, capfd):
    samples = samples_of(SENT.source())
    result = deepspace.decode(samples, 100e3, link=link)
    assert capfd.readouterr().out == ""
    assert [frame.data for frame in result.frames] == SENT.frames
    assert result.frames[1].t == approx(SENT.frame_s, abs=1e-4) and result.esn0_db == approx(
        2, abs=0.4
    )
    words = ["--sample-rate", 100e3, *(["--link", link] if link else [])]
    document = cli("decode", saved(tmp_path, samples), *words)
    assert set(document) - {"format_version"} <= set(vars(result))
    assert document["frames"] == [vars(frame) for frame in result.frames]
    assert "5 frames, 5 checked" in repr(result) and len(result.plot().axes) == 3


def test_the_rows_of_a_matrix_are_antennas():
    antennas = np.array([samples_of(SENT.source(seed=seed)) for seed in range(2)])
    result = deepspace.decode(antennas, 100e3, "jwst")
    assert len(result.antennas) == 2 and result.esn0_db == approx(5, abs=0.7)


def test_track_takes_the_options_of_the_command(tmp_path):
    samples = carrier(1e4, 6, 30, 1000, 5) + carrier(1e4, 6, 40, -2000, 3) + noise(60_000)
    result = deepspace.track(samples, 1e4, min_freq_hz=0, interval=1)
    assert [point.freq_hz for point in result.track] == approx(1002.5 + 5 * np.arange(6), abs=0.5)
    result.plot(tmp_path / "track.png")
    assert (tmp_path / "track.png").stat().st_size > 5000


def test_decode_tones():
    landing = scenario("landed", 25, 21)
    result = deepspace.decode_tones(samples_of(landing.source(60e3)), 60e3, stage="landed")
    assert result.tones[0].index == landing.truth()["tones"][0]["index"]
    assert len(result.plot().axes) == 3


@pytest.mark.parametrize(
    "arguments, options, error, cause",
    [
        ((np.zeros((100, 2)), 1e4), {}, ValueError, "antenna in each"),
        ((np.zeros(100), 0), {}, ValueError, "sample rate"),
        ((np.zeros(100), 1e4), {"max_rate": -1}, ValueError, "max_rate"),
        ((np.zeros(100), 1e4), {"speed": 1}, TypeError, "unknown option 'speed'"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, options, error, cause):
    with pytest.raises(error, match=cause):
        deepspace.track(*arguments, **options)


@pytest.mark.parametrize("name", [name for name in dir(deepspace) if name != "receiver_panel"])
def test_every_public_name_has_help(name):
    assert len(inspect.getdoc(getattr(deepspace, name)) or "") > 60


def test_decode_takes_predicts(tmp_path):
    """The drift is far beyond what so slow a link could follow alone."""
    link = replace(
        SENT.link, symbol_rate=200, subcarrier_hz=2000, reed_solomon=ReedSolomon(), frame_bytes=30
    )
    t = np.linspace(0, 25, 251)
    freqs = 2000 * np.sin(t / 2)
    sent = Transmission(link, 1, 4, 24e3, doppler=(t, freqs + 3))
    np.savetxt(tmp_path / "predict.csv", np.c_[t, freqs], delimiter=",")
    words = ["--sample-rate", 24e3, "--predict", tmp_path / "predict.csv", "--jsonl"]
    (tmp_path / "link.yaml").write_text(link_text(link.as_dict()))
    done = program(
        "decode",
        saved(tmp_path, samples_of(sent.source())),
        *words,
        "--link",
        tmp_path / "link.yaml",
    )
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    assert sent.recovered([line for line in lines if line["type"] == "frame"]) == 4
    status = [line for line in lines if line["type"] == "status"][6]
    assert status["freq_hz"] == approx(2000 * np.sin(status["t"] / 2), abs=350)
