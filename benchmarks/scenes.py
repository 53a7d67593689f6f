"""Random scenes for `identify`. They are made here in NumPy, apart from the product's simulator."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from gnuradio import deepspace
from gnuradio.deepspace.arrays import Floats, Samples
from gnuradio.deepspace.blind.signal import UNKNOWN, Signal
from scipy import ndimage, signal

from .common import in_parallel

RATE, LENGTH = 48e3, 144_000
OURS = ("pcm/psk/pm", "pcm/pm/nrz", "pcm/pm/bi-phase", "bpsk", "qpsk", "oqpsk", "gmsk", "fsk")
OURS += ("baseband",)
FOREIGN = ("8psk", "16qam", "4fsk", "ook", "ofdm", "fm voice")
FINE = 16  # points a symbol, from which the samples are interpolated


@dataclass
class Scene:
    kind: str  # a modulation, "carrier" or "nothing"
    samples: Samples
    symbol_rate: float
    esn0_db: float
    carrier_hz: float
    has_spur: bool
    words: str
    names: tuple[str, ...]  # the modulations that are right for it


def _noise(rng: np.random.Generator, count: int = LENGTH) -> Samples:
    return np.asarray(rng.normal(size=(count, 2)) @ [1, 1j] / np.sqrt(2))


def root_raised_cosine(rolloff: float, each: int) -> Floats:
    f = np.abs(np.fft.fftfreq(16 * each, 1 / each))
    edge = np.clip((f - (1 - rolloff) / 2) / rolloff, 0, 1)
    return np.asarray(np.fft.fftshift(np.fft.ifft(np.cos(np.pi / 2 * edge)).real) * each)


def _wave(kind: str, rng: np.random.Generator, rate: float) -> tuple[Samples, float]:
    """Samples at 0 Hz, and the power of their data. `rate` is that of the pulses."""
    count = int(LENGTH / RATE * rate) + 20
    a, b = rng.choice([-1.0, 1.0], (2, count))
    pulse = (
        root_raised_cosine(rng.uniform(0.25, 0.6), FINE) if rng.random() < 0.6 else np.ones(FINE)
    )
    index, t = rng.uniform(0.8, 1.3), np.arange(count * FINE) / FINE

    def shaped(symbols: Samples) -> Samples:
        return np.asarray(signal.upfirdn(pulse, symbols, FINE)[: len(t)])

    def keyed(levels: Floats, each: int, h: float) -> Samples:
        smooth = ndimage.gaussian_filter1d(levels.repeat(each), 0.265 * each)  # BT = 0.5
        return np.asarray(np.exp(1j * np.pi * h * np.cumsum(smooth) / each))

    tone = np.sign(np.sin(2 * np.pi * (t + 0.5 / FINE)))
    waves = {
        "pcm/pm/nrz": lambda: np.exp(1j * index * a.repeat(FINE)),
        "pcm/pm/bi-phase": lambda: np.exp(1j * index * a.repeat(FINE) * tone),
        "pcm/psk/pm": lambda: np.exp(1j * index * a.repeat(FINE) * np.sin(2 * np.pi * 3 * t)),
        "bpsk": lambda: shaped(a),
        "qpsk": lambda: shaped(a + 1j * b),
        "oqpsk": lambda: shaped(a) + 1j * np.roll(shaped(b), FINE // 2),
        "gmsk": lambda: keyed(np.append(a, b), FINE // 2, 0.5),
        "fsk": lambda: keyed(a, FINE, rng.choice([0.7, 1, 1.5])),
        "8psk": lambda: shaped(np.exp(0.25j * np.pi * rng.integers(8, size=count))),
        "16qam": lambda: shaped(2 * a + np.roll(b, 7) + 1j * (2 * b + np.roll(a, 19))),
        "4fsk": lambda: keyed(2 * a + b, FINE, 0.4),
        "ook": lambda: shaped(a + 1),
        "ofdm": lambda: signal.resample(_noise(rng, count), len(t)),
        "fm voice": lambda: np.exp(
            0.1j * np.cumsum(signal.resample(rng.normal(size=count // 3), len(t)))
        ),
        "carrier": lambda: np.ones(len(t)),
    }
    fine = waves[kind]().astype(complex)
    power = np.mean(fine.imag**2 if kind.startswith("pcm") else abs(fine) ** 2)
    # Each sample is the mean over its own time, as behind a radio's decimator.
    sums = np.interp(np.arange(LENGTH + 1) * FINE * rate / RATE, t * FINE, np.cumsum(fine))
    return np.diff(sums) / (FINE * rate / RATE), float(power)


def _discriminator(samples: Samples, half_band_hz: float) -> Floats:
    narrow = signal.lfilter(signal.firwin(63, half_band_hz, fs=RATE), 1, samples)
    return np.asarray(np.angle(narrow * np.roll(narrow, 1).conj()))


def scene(seed: int, kind: str = "", esn0_db: float | None = None) -> Scene:
    """Three seconds. Two signals in three are bursts of 0.1 to 2 s, of 400 symbols or more."""
    rng = np.random.default_rng(seed)
    drawn = rng.choice([*OURS, *OURS, *FOREIGN, "carrier", "carrier", "nothing", "nothing"])
    kind = kind or str(drawn)
    burst_s = float(0.1 * 20 ** rng.random()) if rng.random() < 2 / 3 else 3.0
    fastest = {"pcm/psk/pm": 3000, "pcm/pm/bi-phase": 4500}.get(kind, 9000)
    rate = float(np.exp(rng.uniform(np.log(600), np.log(fastest))))
    burst_s = max(burst_s, 400 / rate)
    bits = 2 if kind in ("qpsk", "oqpsk", "gmsk") else 1
    drawn_db, carrier_hz = rng.uniform(2, 18), rng.uniform(-5000, 5000)
    esn0_db = drawn_db if esn0_db is None else esn0_db
    audio = kind == "baseband" or (kind == "nothing" and rng.random() < 0.5)
    if audio:  # an FM receiver needs about 6 dB more at its input
        carrier_hz = 0
    t, samples = np.arange(LENGTH) / RATE, _noise(rng)
    if kind != "nothing":
        wave, power = _wave("fsk" if audio else kind, rng, rate)
        gain = np.sqrt(10 ** ((esn0_db + 6 * audio) / 10) * bits * rate / RATE / power)
        drift = rng.uniform(-10, 10)
        turns = carrier_hz * t + drift * (t - 1.5) ** 2 / 2 + rng.random()
        start_s = rng.uniform(0, 3 - burst_s)
        samples += (
            gain * wave * np.exp(2j * np.pi * turns) * (t >= start_s) * (t < start_s + burst_s)
        )
    has_spur = not audio and rng.random() < 0.3
    if has_spur:
        samples += rng.uniform(0.05, 0.5) * np.exp(2j * np.pi * rng.uniform(-2e4, 2e4) * t)
    colour = "hiss" if audio else str(rng.choice(["white", "white", "slope", "pass band"]))
    if audio:
        samples = _discriminator(samples, 1.3 * rate)
    elif colour == "slope":
        samples = signal.lfilter([1, 0.4 * np.exp(2j * np.pi * rng.random())], 1, samples)
    elif colour == "pass band":
        samples = signal.lfilter(signal.firwin(41, 19e3, fs=RATE), 1, samples)
    words = f"{kind}, {bits * rate:.0f} symbols/s, {esn0_db:.1f} dB, {burst_s:.2f} s, {colour}"
    words, names = words + ", spur" * has_spur, (kind,) * (kind not in FOREIGN)
    return Scene(kind, samples, bits * rate, esn0_db, carrier_hz, has_spur, words, names)


def verdict(scene: Scene, found: Signal) -> str:
    """Right, wrong or unknown. A signal that is missed, or called bare, is answered wrongly."""
    if found.modulation == UNKNOWN:
        return "unknown" if scene.names else "right"
    if found.symbol_rate:
        near = abs(found.symbol_rate / scene.symbol_rate - 1) < 0.01
        return "right" if near and found.modulation in scene.names else "wrong"
    if scene.kind == "carrier" and found.carrier_hz is not None:
        return (
            "right" if scene.has_spur or abs(found.carrier_hz - scene.carrier_hz) < 20 else "wrong"
        )
    is_empty = scene.kind == "nothing" and (found.carrier_hz is None or scene.has_spur)
    return "right" if is_empty else "wrong"


def judged(seed: int, make: Callable[[int], Scene]) -> tuple[str, bool, float | None, str]:
    made = make(seed)
    found = deepspace.identify(made.samples, RATE)
    due = any(name in OURS for name in made.names) and made.esn0_db >= 5
    return verdict(made, found), due, found.confidence, f"{seed}: {made.words}: {found}"


def report_scenes(make: Callable[[int], Scene], seeds: range) -> None:
    results = in_parallel(judged, [(seed, make) for seed in seeds])
    for outcome, due, _, words in results:
        if outcome == "wrong" or (due and outcome != "right"):
            print(f"{outcome:8}{words}")
    due = [outcome for outcome, due, _, _ in results if due]
    print(f"{dict(Counter(outcome for outcome, *_ in results))} (target: at most 1% wrong)")
    print(f"ours, at 5 dB or more: {due.count('right')} of {len(due)} right (target 90%)")
    for level in sorted({stated for _, _, stated, _ in results if stated}):
        given = [outcome for outcome, _, stated, _ in results if stated == level]
        print(f"confidence {level}: {given.count('right')} of {len(given)} right")
