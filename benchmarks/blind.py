from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import deepspace
from gnuradio.deepspace.arrays import Samples
from gnuradio.deepspace.links import CONVENTIONS, MODULATIONS, Link, ReedSolomon, load_link
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.saving import samples_of, save_simulation
from gnuradio.deepspace.simulate.telemetry import Transmission
from scipy import signal

from .audio_scenes import audio_scene
from .common import in_parallel, timed_command
from .scenes import report_scenes, scene


def random_link(seed: int, frames: int) -> Transmission:
    """A concatenated link of 100 to 100,000 symbols/s on a residual carrier, at Es/N0 = 1 dB."""
    rng = np.random.default_rng(seed)
    rate, depth = float(10 ** rng.uniform(2, 5)), int(rng.integers(1, 6))
    ratio = rng.uniform(2, 12) if seed % 2 else rng.integers(2, 17)
    link = Link(
        modulation=MODULATIONS[seed % 3],
        subcarrier_hz=float(rate * ratio * (seed % 3 == 0)),
        subcarrier_waveform=str(rng.choice(["sine", "square"])),
        symbol_rate=rate,
        convolutional=str(rng.choice(CONVENTIONS)),
        reed_solomon=ReedSolomon(depth, str(rng.choice(["dual", "conventional"]))),
        frame_bytes=depth * int(rng.choice([223, 220, 150])),
        randomizer=bool(rng.integers(2)),
        mod_index_rad=rng.uniform(0.8, 1.3),
    )
    sample_rate = max(
        rate * rng.uniform(8, 20), link.subcarrier_hz * rng.uniform(3.3, 6) + 4 * rate
    )
    return Transmission(
        link,
        1,
        frames,
        sample_rate,
        freq_hz=rng.uniform(-0.1, 0.1) * sample_rate,
        rate_hz_s=rng.uniform(-1, 1) * min(3, rate / 3000),
        clock_ppm=rng.uniform(-30, 30),
        seed=seed,
    )


# Each code's keys, and the Es/N0 a channel bit at which BPSK loses 1% of its frames.
CODES: dict[str, tuple[dict[str, Any], float]] = {
    "Reed-Solomon": ({"reed_solomon": ReedSolomon(2), "frame_bytes": 446}, 5.4),
    "convolutional": ({"convolutional": "ccsds", "crc16": True, "frame_bytes": 128}, 0.9),
    "concatenated": (
        {"convolutional": "ccsds", "reed_solomon": ReedSolomon(4), "frame_bytes": 892},
        -1.3,
    ),
    "punctured": (
        {
            "convolutional": "ccsds",
            "puncturing": "3/4",
            "reed_solomon": ReedSolomon(),
            "frame_bytes": 223,
        },
        1.8,
    ),
    "turbo 1/2": ({"turbo": "1/2", "crc16": True, "frame_bytes": 223}, -1.7),
    "turbo 1/6": ({"turbo": "1/6", "crc16": True, "frame_bytes": 223}, -7.7),
    "LDPC 1/2": ({"ldpc": "1/2", "frame_bytes": 128}, -1.6),
    "LDPC 2/3": ({"ldpc": "2/3", "frame_bytes": 512}, 0.1),
    "LDPC 4/5": ({"ldpc": "4/5", "frame_bytes": 512}, 1.8),
    "LDPC 7/8": ({"ldpc": "7/8", "frame_bytes": 892}, 3.1),
}
LINK_SYMBOLS = 120_000  # about, in 6 to 20 frames


def any_link(seed: int) -> tuple[Transmission, str]:
    """Any modulation with any code, 2 dB over its threshold, and the code's name."""
    rng = np.random.default_rng(seed)
    modulation, code = MODULATIONS[seed % len(MODULATIONS)], list(CODES)[seed % len(CODES)]
    (keys, threshold_db), rate = CODES[code], float(10 ** rng.uniform(3, 6))
    shaped = modulation in ("bpsk", "qpsk", "oqpsk") and rng.random() < 0.7
    link = Link(
        modulation=modulation,
        symbol_rate=rate,
        subcarrier_hz=rate * rng.uniform(2, 4) * (modulation == "pcm/psk/pm"),
        rolloff=rng.uniform(0.25, 0.6) * shaped,
        randomizer=True,
        **keys,
    )
    sample_rate = rate * rng.uniform(4, 8) * (1 + (modulation == "pcm/pm/bi-phase"))
    sample_rate += 3 * link.subcarrier_hz
    if modulation == "fsk":  # what a discriminator loses, and its own threshold
        threshold_db = max(threshold_db + 5, 4)
    frames = int(np.clip(LINK_SYMBOLS / Transmission(link).period, 6, 20))
    offset_hz, drift_hz_s = rng.uniform(-0.1, 0.1) * sample_rate, rng.uniform(-1, 1) * rate / 3000
    sent = Transmission(link, threshold_db + 2, frames, sample_rate, None, offset_hz, drift_hz_s)
    return replace(sent, clock_ppm=rng.uniform(-30, 30), seed=seed, frames=[]), code


def _recovered(seed: int) -> tuple[str, str, int, int, int]:
    """The frames sent, those that come blind, and those that come with the link."""
    sent, code = any_link(seed)
    samples, rate = samples_of(sent.source()), sent.sample_rate
    real = sent.link.modulation == "baseband"
    recording = from_array(samples.real if real else samples, rate)
    receivers = (
        deepspace.autonomous_receiver(rate, real, first_link=deepspace.find_link(recording)),
        deepspace.telemetry_receiver(rate, sent.link),
    )
    blind, told = (sent.recovered(collect(recording, r, "frames")["frames"]) for r in receivers)
    return sent.link.modulation, code, len(sent.frames), blind, told


def links() -> None:
    """100 random links of every modulation and code, 2 dB over their thresholds (target 95%)."""
    results = in_parallel(_recovered, [(seed,) for seed in range(1000, 1100)])
    for kind in (*MODULATIONS, *CODES, "all"):
        sent, blind, told = np.sum([r[2:] for r in results if kind in (*r[:2], "all")], 0)
        print(f"{kind:16} {blind / sent:6.1%} of {sent} frames; with the link {told / sent:6.1%}")


def scenes() -> None:
    """300 scenes: bursts, hiss, coloured noise, spurs, bare carriers and foreign modulations."""
    report_scenes(scene, range(50_000, 50_300))


def audio() -> None:
    """150 scenes of small satellites' packets, speech and Morse, in a receiver's audio."""
    report_scenes(audio_scene, range(50_000, 50_150))


def _report(what: str, *words: object) -> None:
    run = timed_command("identify", *words)
    found = run.result["modulation"] or "no symbols"
    print(f"{what}: {found}, {run.seconds:.1f} s, {run.megabytes:.0f} MB", flush=True)


def _hard_cases() -> Iterator[tuple[str, Samples]]:
    """What takes the search down its longest paths, at 48 kS/s."""
    count = 5_000_003
    noise = np.random.default_rng(0).normal(size=(count, 2)) @ [1, 1j] / np.sqrt(2)
    yield "filtered noise", signal.sosfilt(signal.butter(10, 0.6, output="sos"), noise)
    yield "a bare carrier in audio", noise.real + np.cos(0.2 * np.arange(count))
    link = replace(load_link("huygens"), symbol_rate=4000, subcarrier_hz=12000)
    late = samples_of(Transmission(link, 3, 20, 48e3, 70).source())
    yield "a signal that starts late", np.append(noise[:1_200_000], late)


def memory() -> None:
    """identify on long files."""
    for seconds, level in (30, 3), (300, 3), (60, -200):
        with tempfile.TemporaryDirectory() as folder:
            sent = Transmission(load_link("huygens"), level, 20, 600e3, seconds, 12e3)
            path = save_simulation(Path(folder, "h"), [sent.source()], 600e3, {})[0]
            _report(f"{seconds} s of {'Huygens' if level > 0 else 'noise'}", path)
    for what, samples in _hard_cases():
        suffix, dtype = (".cf32", "c8") if np.iscomplexobj(samples) else (".f32", "f4")
        with tempfile.NamedTemporaryFile(suffix=suffix) as file:
            samples.astype(dtype).tofile(file.name)
            _report(what, file.name, "--sample-rate", "48k")


BENCHMARKS = (links, scenes, audio, memory)
