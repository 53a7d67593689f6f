"""Sample rates, clocks, filters and I/Q pairs that are not as they should be."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.links import Link, ReedSolomon
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from scipy.signal import butter, resample_poly, sosfilt

CODE = {"convolutional": "ccsds", "reed_solomon": ReedSolomon(), "randomizer": True}
BPSK = Link(modulation="bpsk", symbol_rate=4000, frame_bytes=100, **CODE)


def frames_in(samples, rate, link):
    return [frame.data for frame in deepspace.decode(samples, rate, link).frames]


@pytest.mark.parametrize("blind", [False, True])
@pytest.mark.parametrize("modulation, fifths", [("qpsk", 9), ("oqpsk", 8)])
def test_under_two_samples_a_pair(modulation, fifths, blind):
    link = replace(BPSK, modulation=modulation, rolloff=0.35)
    sent = Transmission(link, 7, 20, 20e3, freq_hz=60)
    samples = resample_poly(samples_of(sent.source()), fifths, 50)
    assert frames_in(samples, 400 * fifths, None if blind else link) == sent.frames


@pytest.mark.parametrize("error", [-0.025, 0.025])
def test_a_sample_clock_that_is_out_by_percents(error):
    sent = Transmission(BPSK, 3, 6, 24e3, freq_hz=3000)
    assert frames_in(samples_of(sent.source()), 24e3 * (1 + error), BPSK) == sent.frames


@pytest.mark.parametrize("late", [-1, 0, 1])
def test_q_out_of_step_with_i(late):
    link = replace(BPSK, modulation="pcm/psk/pm", subcarrier_hz=12e3)
    sent = Transmission(link, 4, 6, 40e3, freq_hz=-2500, delay_s=0.1)
    samples = samples_of(sent.source())
    result = deepspace.decode(samples.real + 1j * np.roll(samples.imag, late), 40e3, link)
    assert [frame.data for frame in result.frames] == sent.frames
    assert any("a sample late" in note for note in result.notes) == bool(late)


@pytest.mark.parametrize(
    "order, corners_hz, kind",
    [
        (4, 3800, "low"),
        (6, 4200, "low"),
        (2, 250, "high"),
        (1, 500, "high"),
        (3, [150, 4500], "band"),
    ],
)
def test_fm_audio_behind_a_voice_filter(order, corners_hz, kind):
    link = replace(BPSK, modulation="baseband", symbol_rate=9600, convolutional="none")
    sent = Transmission(link, 18, 14, 44.1e3, clock_ppm=80, delay_s=0.002)
    audio = np.append(samples_of(sent.source()).real, np.zeros(100))
    filtered = sosfilt(butter(order, corners_hz, kind, fs=44.1e3, output="sos"), audio)
    assert frames_in(filtered, 44.1e3, link) == sent.frames
