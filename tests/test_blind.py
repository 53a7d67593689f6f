from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.links import load_link
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from gnuradio.deepspace.simulate.trials import ladder_signal
from gnuradio.filter import firdes
from pytest import approx
from scipy.signal import resample_poly, upfirdn

from benchmarks import audio_scenes, scenes
from benchmarks.blind import any_link, random_link

from .support import carrier, cli, decode, noise, random_symbols, saved, shared


@pytest.mark.parametrize(
    "words, modulation, rate",
    [
        (["noaa_poes.wav"], "pcm/pm/bi-phase", 8320),
        (["voyager1_sideband.c64", "--sample-rate", 1674.107], "bpsk", 320),
        (["by701.wav"], "bpsk", 9600),
        (["astrocast_9k6.wav"], "baseband", 9677),
    ],
)
def test_identify_on_real_recordings(words, modulation, rate, tmp_path):
    found = cli("identify", shared(words[0]), *words[1:], "--out", tmp_path)
    assert (found["modulation"], found["subcarrier_hz"]) == (modulation, None)
    assert found["symbol_rate"] == approx(rate, rel=0.002)
    assert load_link(tmp_path / "link.yaml").symbol_rate == approx(rate, rel=0.002)


@pytest.mark.parametrize("name", ["by701", "trisat"])
def test_blind_decoding_of_real_recordings(name):
    frames = cli("decode", shared(f"{name}.wav"))["frames"]
    assert {frame["hex"] for frame in frames} >= set(
        shared(f"{name}.frames.hex").read_text().lower().split()
    )


def test_real_audio_that_was_resampled():
    recording = deepspace.open_recording(shared("by701.wav"))
    doubled = from_array(resample_poly(recording.read(0, recording.length)[:, 0].real, 2, 1), 96e3)
    receiver = deepspace.telemetry_receiver(96e3, deepspace.find_link(doubled).link, min_freq_hz=0)
    assert sum(frame["checked"] for frame in collect(doubled, receiver, "frames")["frames"]) == 27


@pytest.mark.parametrize("seed", range(100, 106))
def test_random_links_at_one_decibel(seed):
    sent = random_link(seed, 5)
    samples = samples_of(sent.source())
    link = deepspace.find_link(from_array(samples, sent.sample_rate)).link
    assert sent.recovered(decode(samples, sent.sample_rate, link)["frames"]) == 5


@pytest.mark.parametrize("name, esn0_db", [("emm", -6), ("escapade", 0), ("aditya-l1", 11)])
def test_turbo_and_uncoded_links_are_recognised(name, esn0_db):
    sent = Transmission(load_link(name), esn0_db, 4, freq_hz=700)
    link = deepspace.find_link(from_array(samples_of(sent.source()), sent.sample_rate)).link
    keys = ("modulation", "turbo", "convolutional", "frame_bytes", "randomizer", "crc16")
    assert [getattr(link, key) for key in keys] == [getattr(sent.link, key) for key in keys]


def test_root_raised_cosine_bursts():
    wave = upfirdn(firdes.root_raised_cosine(8, 8, 1, 0.35, 129), random_symbols(40_000), 8)
    wave *= np.arange(len(wave)) % 100_000 < 30_000
    found = deepspace.identify(
        from_array(wave * np.exp(0.4j * np.arange(len(wave))) + noise(len(wave)), 48e3)
    )
    assert (found.modulation, found.symbol_rate) == ("bpsk", approx(6000, rel=1e-3))
    assert found.carrier_hz == approx(0.4 / 2 / np.pi * 48e3, abs=5)


@pytest.mark.parametrize("rolloff, esn0_db", [(0.25, 3), (0.5, 12)])
def test_es_n0_on_root_raised_cosine_pulses(rolloff, esn0_db):
    """To 0.4 dB; 20,000 symbols leave a deviation under 0.1 dB."""
    pulse = firdes.root_raised_cosine(1, 8, 1, rolloff, 257)
    wave = upfirdn(pulse / np.linalg.norm(pulse), random_symbols(20_000), 8) * 10 ** (esn0_db / 20)
    found = deepspace.identify(wave * np.exp(0.4j * np.arange(len(wave))) + noise(len(wave)), 48e3)
    assert (found.modulation, found.esn0_db) == ("bpsk", approx(esn0_db, abs=0.4))


@pytest.mark.parametrize("kind", [*scenes.OURS, *scenes.FOREIGN, "carrier", "nothing"])
def test_a_scene_of_each_kind(kind):
    made = scenes.scene(7, kind, esn0_db=12)
    assert scenes.verdict(made, deepspace.identify(made.samples, scenes.RATE)) == "right"


@pytest.mark.parametrize(
    "seed",
    [2076, 2128, 2306, 3065, 3013, 2086, 3291, 2502, 2474, 2051, 2250],
    ids=[
        *("4-FSK", "16-QAM", "8-PSK", "BPSK", "two tones"),  # each opens an eye in a discriminator
        *("brief NRZ", "brief bi-phase", "smeared QAM", "OQPSK", "brief OQPSK", "brief FSK"),
    ],
)
def test_scenes_that_pass_for_another_modulation(seed):
    assert scenes.judged(seed, scenes.scene)[0] == "right"


@pytest.mark.parametrize(
    "seed",
    [2038, 2010, 2064, 2069, 2071, 2072, 3011],
    ids=["Morse", "speech", "BPSK", "AFSK", "packets half the time", "Manchester", "FSK"],
)
def test_audio_that_passes_for_another_modulation(seed):
    assert scenes.judged(seed, audio_scenes.audio_scene)[0] == "right"


@pytest.mark.parametrize("seed", [6, 7, 8, 23], ids=["oqpsk", "gmsk", "fsk", "qpsk"])
def test_links_of_the_other_modulations(seed):
    sent, _ = any_link(seed)
    samples = samples_of(sent.source())
    link = deepspace.find_link(from_array(samples, sent.sample_rate)).link
    assert link.modulation == sent.link.modulation
    assert sent.recovered(decode(samples, sent.sample_rate, link)["frames"]) == len(sent.frames)


def test_real_qpsk_beside_a_stronger_signal():
    result = cli("decode", shared("meteor_m2_lrpt.cu8"), "--sample-rate", 300e3, "--packets")
    assert (len(result["frames"]), len(result["packets"])) == (14, 53)


def test_a_result_prints_and_plots(tmp_path):
    sent = Transmission(load_link("jwst"), 6, 2)
    found = deepspace.identify(samples_of(sent.source()), sent.sample_rate)
    assert str(found).startswith("pcm/psk/pm, carrier") and found.confidence > 0.9
    assert len(found.plot(tmp_path / "evidence.png").axes) == 3
    with pytest.raises(ValueError, match="sample_rate"):
        deepspace.identify(noise(5000))


def test_timing_and_level():
    sent = Transmission(
        replace(load_link("jwst"), subcarrier_waveform="sine"), 6, 4, delay_s=0.3 / 8000
    )
    found = deepspace.identify(from_array(samples_of(sent.source()), sent.sample_rate))
    assert found.timing == approx(0.3, abs=0.06) and found.esn0_db == approx(6, abs=0.5)
    assert found.subcarrier_hz == approx(40_000, abs=1)


@pytest.mark.parametrize("fault", ["filter", "static"])
def test_through_a_narrow_filter_or_static(fault):
    sent = Transmission(load_link("jwst"), 2, 6, freq_hz=700)
    samples, rate = samples_of(sent.source()).copy(), sent.sample_rate
    if fault == "filter":
        samples, rate = resample_poly(samples, 3, 1), 3 * rate
        samples += 1e-3 * noise(len(samples))
    else:
        samples[200_000:204_000] += 100 * noise(4000)
    found = deepspace.identify(from_array(samples, rate))
    assert (found.modulation, found.symbol_rate) == ("pcm/psk/pm", approx(8000, rel=1e-3))
    assert found.carrier_hz == approx(700, abs=2) and found.esn0_db == approx(2, abs=0.7)


@pytest.mark.parametrize("cn0_dbhz", [None, 25, 55, 90])
def test_noise_or_a_bare_carrier_is_never_a_rate(cn0_dbhz):
    samples = noise(600_000) + (carrier(1e5, 6, cn0_dbhz, 4000, 1) if cn0_dbhz else 0)
    found = deepspace.identify(from_array(samples, 1e5))
    assert found.symbol_rate is None and found.modulation is None
    assert found.carrier_hz == (approx(4003, abs=3) if cn0_dbhz else None)


@pytest.mark.parametrize("method", ["best", "glrt", "stepwise"])
def test_identify_on_a_ladder(method, tmp_path):
    path = saved(tmp_path, ladder_signal(-3, 8, 0.25, 16400, np.random.default_rng(0)))
    found = cli(
        "identify",
        path,
        "--sample-rate",
        16e3,
        "--base-rate",
        1000,
        "--max-power",
        3,
        "--method",
        method,
    )
    assert found["symbol_rate"] == 2000 and found["esn0_db"] == approx(-3, abs=1)


def test_the_autonomous_block_loses_no_frame_to_its_search():
    sent = Transmission(load_link("jwst"), 2, 16, freq_hz=-900, delay_s=3)
    receiver = deepspace.autonomous_receiver(sent.sample_rate)
    heard = collect(
        from_array(samples_of(sent.source()), sent.sample_rate), receiver, "frames", "link"
    )
    assert sent.recovered(heard["frames"]) == 16 and heard["frames"][0]["t"] == approx(3, abs=1e-4)
    assert "frame_bytes: 220" in heard["link"][0]["text"]
