from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import deepspace
from gnuradio.deepspace.arrays import Samples
from gnuradio.deepspace.links import CONVENTIONS, MODULATIONS, Link, ReedSolomon, load_link
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.saving import samples_of, save_simulation
from gnuradio.deepspace.simulate.telemetry import Transmission
from scipy import signal

from .common import in_parallel, timed_command
from .scenes import scenes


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


def _recovered(seed: int) -> int:
    sent = random_link(seed, 20)
    recording = from_array(samples_of(sent.source()), sent.sample_rate)
    if not (link := deepspace.find_link(recording).link):
        return 0
    return sent.recovered(
        collect(recording, deepspace.telemetry_receiver(sent.sample_rate, link), "frames")["frames"]
    )


def links() -> None:
    """50 random links of 20 frames, decoded blind."""
    counts = in_parallel(_recovered, [(seed,) for seed in range(1000, 1050)])
    print(
        f"{sum(n >= 19 for n in counts)} of 50 gave 95% of their frames; "
        f"{sum(counts)} of 1000 frames"
    )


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


BENCHMARKS = (links, scenes, memory)
