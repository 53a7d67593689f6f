"""Random scenes as amateurs record small satellites: the audio of an FM or a sideband receiver."""

from __future__ import annotations

import numpy as np
from gnuradio.deepspace.arrays import Floats, Samples
from scipy import ndimage, signal

from .scenes import LENGTH, RATE, Scene, root_raised_cosine

# What is sent, and the names that are right for it. With none, only "unknown" is.
THROUGH_FM = {
    "gfsk": ("baseband",),
    "afsk": ("fsk",),
    "audio msk": ("fsk", "gmsk"),
    "manchester": (),
    "4fsk": (),
    "voice": (),
    "sstv": (),
}
THROUGH_SIDEBAND = {"bpsk": ("bpsk",), "fsk": ("fsk",), "morse": ()}
DRAWN = ("gfsk",) * 6 + ("afsk", "bpsk", "bpsk", *THROUGH_FM, *THROUGH_SIDEBAND)
RATES = {
    "gfsk": (1200, 2400, 4800, 9600, 9600),
    "audio msk": (1200, 2400, 4800),
    "manchester": (1200, 2400),
    "4fsk": (2400, 4800),
    "bpsk": (1200, 2400, 9600),
    "fsk": (300, 600, 1200),
}
FINE = 16  # points a symbol
TIMES = np.arange(LENGTH) / RATE


def _packet(rng: np.random.Generator, count: int) -> Floats:
    """Bits of either sign, of which up to a third are a preamble: alternating, or HDLC flags."""
    bits = rng.choice([-1.0, 1.0], count)
    pattern = [[1, -1], [1] * 7 + [-1]][rng.integers(2)]
    lead = int(rng.uniform(0, 1 / 3) * count)
    bits[:lead] = np.resize(pattern, lead)
    return np.asarray(bits)


def _wave(kind: str, rng: np.random.Generator, rate: float, t: Floats) -> Floats:
    """What modulates the carrier, at times from the start of a burst."""
    bits = _packet(rng, int(t[-1] * rate) + 20)

    def sampled(fine: Floats) -> Floats:
        return np.asarray(np.interp(t * rate * FINE, np.arange(len(fine)), fine))

    def rounded(fine: Floats) -> Floats:
        return sampled(ndimage.gaussian_filter1d(fine, 0.1325 * FINE / rng.choice([0.5, 0.5, 1])))

    def tone(hz: Floats) -> Floats:
        return np.asarray(np.sin(2 * np.pi * np.cumsum(hz) / RATE))

    def wander(hz: float) -> Floats:
        return np.asarray(signal.resample(rng.normal(size=int(t[-1] * hz) + 2), len(t)))

    square = bits.repeat(FINE)
    waves = {
        "gfsk": lambda: rounded(square),
        "fsk": lambda: rounded(square),
        "afsk": lambda: tone(1700 + 500 * sampled(square)),
        "audio msk": lambda: tone(rate * (rng.choice([0.75, 1.25]) + sampled(square) / 4)),
        "manchester": lambda: rounded(np.outer(bits, [1.0, -1.0]).repeat(FINE // 2)),
        "4fsk": lambda: rounded((2 * bits + rng.choice([-1, 1], len(bits))).repeat(FINE) / 3),
        "voice": lambda: (
            sum(tone(k * pitch) / k for pitch in [150 + 20 * wander(5)] for k in range(2, 15))
            * np.abs(wander(8))
        ),
        "sstv": lambda: tone(np.where(t % 0.15 < 0.009, 1200, 1900 + 400 * np.tanh(wander(300)))),
        "bpsk": lambda: sampled(signal.upfirdn(root_raised_cosine(0.4, FINE), bits, FINE)),
        "morse": lambda: ndimage.gaussian_filter1d(
            1.0 * (bits[::-1][(t * 15).astype(int)] > 0), 99
        ),
    }
    return np.asarray(waves[kind]())


def _band(samples: Samples, half_hz: float) -> Samples:
    return np.asarray(signal.lfilter(signal.firwin(63, half_hz, fs=RATE), 1, samples))


def audio_scene(seed: int, kind: str = "", esn0_db: float | None = None) -> Scene:
    """Three seconds, with one to three packets of 400 symbols or more. Behind a discriminator,
    Es/N0 stands for the carrier's power over the noise in the receiver's band."""
    rng = np.random.default_rng(seed)
    drawn, drawn_db = str(rng.choice(DRAWN)), rng.uniform(4, 22)
    kind, esn0_db = kind or drawn, drawn_db if esn0_db is None else esn0_db
    rate = rng.choice(RATES.get(kind, (1200,))) * rng.uniform(0.999, 1.001)
    burst_s = max(0.1 * 20 ** rng.random(), 400 / rate, 1.5 * (kind in ("morse", "voice", "sstv")))
    slots = int(np.clip(rng.integers(1, 4), 1, 2.9 // burst_s))
    wave, keyed, count = np.zeros(LENGTH), np.zeros(LENGTH), int(burst_s * RATE)
    for slot in range(slots):
        first = slot * LENGTH // slots + rng.integers(LENGTH // slots - count)
        wave[first : first + count] = _wave(kind, rng, rate, TIMES[:count])
        keyed[first : first + count] = 1
    noise, gain = rng.normal(size=(LENGTH, 2)) @ [1, 1j] / np.sqrt(2), 10 ** (esn0_db / 20)
    if kind in THROUGH_FM:
        is_direct = kind in ("gfsk", "4fsk")
        peak_hz = max(rate * rng.uniform(0.25, 0.5), 1200) if is_direct else 3000
        half_hz, carrier_hz = max(rng.uniform(6e3, 10e3), peak_hz + 0.7 * rate), 0.0
        turns = np.cumsum(peak_hz * wave + rng.uniform(-800, 800)) / RATE
        sent = gain * np.sqrt(2 * half_hz / RATE) * keyed * np.exp(2j * np.pi * turns)
        narrow = _band(sent + noise, half_hz)
        audio = np.angle(narrow * np.roll(narrow, 1).conj())
        audio = _band(audio, max(rng.uniform(4e3, 20e3), rate * (0.7 if is_direct else 1.6)))
        audio = signal.lfilter([1, -1], [1, -rng.choice([0.9995, 1])], audio)  # a sound card's
    else:
        carrier_hz = max(rng.uniform(1.2, 1.4) * rate, rng.uniform(1000, 2000))
        turns = (carrier_hz + rng.uniform(-15, 15) * (TIMES - 1.5)) * TIMES
        if kind == "fsk":
            turns, wave = turns + np.cumsum(wave) * rng.uniform(0.35, 0.6) * rate / RATE, keyed
        sent = gain * np.sqrt(rate / RATE) * wave * np.exp(2j * np.pi * turns)
        audio = _band((sent + noise / np.sqrt(2)).real, min(2 * carrier_hz + 500, 23e3))
    words = f"{kind}, {rate:.0f} symbols/s, {esn0_db:.1f} dB, {slots} of {burst_s:.2f} s"
    names = (THROUGH_FM | THROUGH_SIDEBAND)[kind]
    return Scene(kind, audio, rate, esn0_db, carrier_hz, False, words, names)
