from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.links import load_link, shipped
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from gnuradio.deepspace.simulate.trials import link_trial
from pytest import approx

from .support import cli, decode, shared

REAL = {
    "noaa_poes": "noaa-poes",
    "by701": "by70-1",
    "trisat": "trisat",
    "astrocast_9k6": "astrocast",
}


@pytest.mark.parametrize("name", REAL)
def test_real_spacecraft(name):
    frames = cli("decode", shared(f"{name}.wav"), "--link", REAL[name])["frames"]
    assert {frame["hex"] for frame in frames} >= set(
        shared(f"{name}.frames.hex").read_text().lower().split()
    )
    assert all(frame["checked"] == (name != "noaa_poes") for frame in frames)


def test_voyager_1s_published_bits(tmp_path):
    (tmp_path / "v.yaml").write_text(
        "modulation: bpsk\nsymbol_rate: 320\nconvolutional: nasa-dsn\nframe_bytes: 960\n"
        "sync_marker: 03915ED3\nmarker_in_frame: true\n"
    )
    path = shared("voyager1_sideband.c64")
    (frame,) = cli("decode", path, "--sample-rate", 1674.107, "--link", tmp_path / "v.yaml")[
        "frames"
    ]
    published = (
        np.packbits(np.fromfile(shared("voyager1_bits.u8"), np.uint8)[633:3607]).tobytes().hex()
    )
    assert frame["partial"] and frame["hex"][:730] == published[:730]
    assert frame["hex"][:8] == frame["hex"][16:24] == "03915ed3"


@pytest.mark.parametrize("name", shipped())
def test_every_shipped_link_makes_a_round_trip(name):
    link = load_link(name)
    level = {"1/6": -6.5, "1/2": -1}.get(
        link.turbo,
        1 if link.reed_solomon and link.convolutional != "none" and not link.k_sw else 12,
    )
    rate = 60e3 if link.symbol_rate < 400 else 0
    link = replace(link, k_sw=16 * link.k_sw)  # as flown, it slips at the trial's 30 ppm
    assert link_trial(level, 1, link, 2, sample_rate=rate) == {"frames": (0, 2)}


def test_huygens_within_half_a_decibel_of_perfect_synchronisation():
    assert link_trial(-0.9, 2, "huygens", 50, sample_rate=600e3)["frames"][0] <= 1


@pytest.mark.parametrize("name, esn0_db", [("psyche", 0.6 - 7.78), ("escapade", 1.7 - 3.01)])
def test_turbo_links_half_a_decibel_over_their_threshold(name, esn0_db):
    assert link_trial(esn0_db, 3, name, 12)["frames"][0] == 0


@pytest.mark.parametrize("esn0_db, slips", [(8.2, False), (9.1, True), (13.5, False)])
def test_the_flight_receiver_at_14_ppm(esn0_db, slips):
    sent = Transmission(load_link("huygens-flight"), esn0_db, 15, 600e3, freq_hz=9e3, clock_ppm=14)
    heard = decode(samples_of(sent.source()), 600e3, sent.link)
    assert (heard["symbols"][-1]["slips"] > 0) == slips == (sent.recovered(heard["frames"]) < 15)
    assert heard["symbols"][-1]["esn0_db"] == approx(esn0_db, abs=0.25)


def test_frames_carry_their_markers_time_through_doppler_fading_and_a_small_adc():
    sent = Transmission(
        load_link("jwst"),
        5,
        20,
        delay_s=0.4321,
        clock_ppm=-25,
        rate_hz_s=200,
        fading_db=4,
        adc_bits=3,
    )
    frames = decode(samples_of(sent.source()), sent.sample_rate, sent.link)["frames"]
    truth = sent.truth()["frames"]
    assert [frame["hex"] for frame in frames] == [frame["hex"] for frame in truth]
    assert [frame["t"] for frame in frames] == approx(
        [frame["t"] for frame in truth], abs=0.2 / 8000
    )


def test_soft_symbols_decode_again(tmp_path):
    cli("simulate", "link", tmp_path / "s", "--link", "kplo", "--frames", 12)
    first = cli("decode", tmp_path / "s", "--link", "kplo", "--out", tmp_path / "out")
    assert (tmp_path / "out/frames.bin").read_bytes().hex() == "".join(
        f["hex"] for f in first["frames"]
    )
    assert first["headers"]["spacecraft_id"] == 0x155 and first["esn0_db"] == approx(3, abs=0.3)
    for link in (["--link", "kplo"], []):
        again = cli("decode", tmp_path / "out/symbols.f32", "--symbols", *link)
        assert [f["hex"] for f in again["frames"]] == [f["hex"] for f in first["frames"]]
        assert again["esn0_db"] == approx(3, abs=0.4)


@pytest.mark.parametrize("loop", ["carrier", "costas", "symbol"])
def test_too_wide_a_loop_is_refused_by_its_key(loop):
    link = replace(load_link("huygens"), **{f"{loop}_bandwidth_hz": 9e4})
    with pytest.raises(ValueError, match=f"{loop}_bandwidth_hz"):
        deepspace.telemetry_receiver(600e3, link)
