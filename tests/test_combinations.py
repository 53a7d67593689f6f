"""Keys and options that are drawn at random, and must work together."""

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace import links
from gnuradio.deepspace.cli.main import run
from gnuradio.deepspace.links import link_from
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission

from .support import cli


def drawn_link(rng, modulation):
    def pick(*values):
        return values[rng.integers(len(values))]

    keys = {"modulation": modulation, "symbol_rate": 8000, "crc16": pick(False, True)}
    keys |= {"randomizer": pick(False, True, "long"), "rolloff": pick(0, 0.35, 1)}
    keys |= {"bt": pick(0.5, 1), "sync_marker": pick("", "", "034776C7272895B0")}
    keys |= {"symbol_bandwidth_hz": pick(0, 4), "costas_bandwidth_hz": pick(0, 20)}
    keys |= {"carrier_bandwidth_hz": pick(0, 15), "insert_zone_bytes": pick(None, 4)}
    if modulation == "pcm/psk/pm":
        keys |= {"subcarrier_hz": 16e3, "subcarrier_waveform": pick("auto", "sine", "square")}
    family = pick("stream", "stream", "turbo", "ldpc", "slices")
    if family == "turbo":
        return link_from(keys | {"turbo": pick(*links.TURBO_RATES), "frame_bytes": 223})
    if family != "stream":
        keys |= {"ldpc": pick("1/2", "2/3", "4/5"), "frame_bytes": 128}
        sliced = {"slice_bytes": 128, "slices_per_marker": pick(1, 2), "frame_bytes": 150}
        return link_from(keys | (sliced if family == "slices" else {}))
    keys |= {"convolutional": pick("none", *links.CONVENTIONS), "frame_bytes": 120}
    keys |= {"differential": pick(False, True), "marker_in_frame": pick(False, False, True)}
    if keys["convolutional"].startswith("ccsds"):
        keys["puncturing"] = pick("none", *links.PUNCTURED_RATES)
    code = {"depth": pick(1, 2), "basis": pick("dual", "conventional"), "errors": pick(16, 8)}
    code["interleaved_frame"] = pick(True, False)
    return link_from(keys | {"reed_solomon": pick("none", code, code)})


@pytest.mark.parametrize("modulation", links.MODULATIONS)
def test_any_valid_link_goes_from_the_transmitter_through_decode(modulation):
    rng = np.random.default_rng([0, links.MODULATIONS.index(modulation)])
    for seed in range(8):
        link = drawn_link(rng, modulation)
        sent = Transmission(link, 16, 6, 128e3, freq_hz=900 * (modulation != "baseband"), seed=seed)
        result = deepspace.decode(samples_of(sent.source()), 128e3, link, packets=True)
        heard = [frame.data for frame in result.frames if not frame.partial]
        assert set(sent.frames[1:-1]) <= set(heard), link
        assert {frame.data for frame in result.frames if frame.checked} <= set(sent.frames), link


INPUT = ["--start 0.2", "--start 99", "--duration 1", "--duration 1e-9", "--swap-iq", "--channel 1"]
INPUT += ["--start-time 9999-12-31T23:59:59", "--start-time 0001-01-01T00:00:00", "--lo -9G"]
INPUT += ["--start-time 1969-12-31T23:59:59", "--centre-freq 0", "--sample-rate 3", "--format f32"]
INPUT += ["--min-freq 500", "--max-freq -500", "--min-freq 1e9", "--out out --overwrite", "--json"]
RECEIVING = [*INPUT, "--jsonl", "--record raw --overwrite", "--predict table", "--interval 1e5"]
RECEIVING += ["--interval 0.01", "--transmit-freq 8G", "--search-budget 0.02", "--combine aligned"]
RECEIVING += ["--save-combined sum --overwrite", "a-1"]
TRACKING = [*RECEIVING, "--method paper", "--max-rate 0", "--lag 1"]
SIMULATING = ["--doppler table", "--seed 4294967296", "--centre-freq 1", "--spur 1e9,30", "--json"]
SIMULATING += ["--sample-rate 10", "--echo 1,9", "--dropouts 9,1", "--filter 1e-3", "--agc 300"]
OPTIONS = {
    "decode a-0 --link by70-1": [*RECEIVING, "--packets", "--symbols", "--k-sw 1", "--kiss k"],
    "decode a-0": [*RECEIVING, "--packets", "--symbols", "--all"],
    "track a-0": [*TRACKING, "--link by70-1", "--link jwst"],
    "edl a-0 --tone-count 8": [*TRACKING, "--stage landed", "--tone-duration 1", "--tone-base 1M"],
    "identify a-0": [*INPUT, "--all", "--base-rate 1200", "--max-power 30", "--method glrt"],
    "simulate link b --overwrite --duration 0.5": [*SIMULATING, "--link orion", "--esn0 400"],
    "simulate edl b --overwrite --duration 1": [*SIMULATING, "--no-tones", "--blackout 99"],
}


@pytest.mark.parametrize("command", OPTIONS)
def test_no_combination_of_options_gives_a_traceback(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = "--link by70-1 --frames 5 --shares 1,1 --sample-rate 24k"
    cli("simulate", "array", "a", *words.split())
    (tmp_path / "table").write_text("t,f\n0,10\n9,20\n")
    rng = np.random.default_rng(len(command))
    for _ in range(15):
        words = " ".join([command, *rng.choice(OPTIONS[command], 3, replace=False)]).split()
        status, errors = run(words), capsys.readouterr().err
        assert status == 0 or (status == 2 and errors.startswith("gr_deepspace: ")), (words, errors)
