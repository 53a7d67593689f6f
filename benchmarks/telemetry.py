from __future__ import annotations

import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from gnuradio import deepspace
from gnuradio.deepspace import _native
from gnuradio.deepspace.links import Link, load_link
from gnuradio.deepspace.models.dttl import FlightLoop
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.receivers.telemetry import demodulator_settings
from gnuradio.deepspace.simulate.saving import samples_of, save_simulation
from gnuradio.deepspace.simulate.sources import feed_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from gnuradio.deepspace.simulate.trials import link_trial

from .common import in_parallel, summed, timed_command


def _perfect(name: str, esn0_db: float, count: int) -> int:
    sent = Transmission(load_link(name), frame_count=count)
    noise = np.random.default_rng(0).standard_normal(len(sent.symbols), np.float32)
    symbols = sent.symbols + noise / np.float32(np.sqrt(2 * 10 ** (esn0_db / 10)))
    return len(
        set(sent.frames)
        - {f["data"] for f in deepspace.find_frames(sent.link.frame_format(), symbols)}
    )


def thresholds() -> None:
    """Frames lost with perfect synchronisation, and through the whole receiver."""
    for name, spread, rate, perfect, whole in (
        ("huygens", 1, 600e3, (-1.8, -1.6), (-1.8, -1.7, -1.6)),
        ("psyche", 6, 0, (-0.2, 0.1), (0.3, 0.6)),
        ("escapade", 2, 0, (1.0, 1.2), (1.4, 1.7)),
    ):
        unit, shift = ("Es/N0" if spread == 1 else "Eb/N0"), 10 * np.log10(spread)
        losses = in_parallel(_perfect, [(name, level - shift, 400) for level in perfect])
        print(
            name,
            "perfect:",
            ", ".join(f"{unit} {v}: {n}/400" for v, n in zip(perfect, losses, strict=True)),
        )
        for level in whole:
            counts = in_parallel(
                partial(link_trial, sample_rate=rate),
                product([level - shift], range(8), [name], [25]),
            )
            print(
                "{} whole receiver, {} {}: {}/{}".format(
                    name, unit, level, *summed(counts, "frames")
                )
            )


def _slips(esn0_db: float, density: float, ppm: float, seconds: float) -> int:
    link = load_link("huygens-flight")
    sent = Transmission(
        link, esn0_db, 10, 600e3, seconds, 5e3, clock_ppm=ppm, transition_density=density
    )
    heard = collect(
        feed_of(600e3, sent.source()), deepspace.telemetry_receiver(600e3, link), "symbols"
    )
    return int(heard["symbols"][-1]["slips"])


def _tooth(esn0_db: float, density: float) -> str:
    loop = FlightLoop(density=density)
    limit = loop.limit_ppm(esn0_db)
    low, high = 0.7 * limit, 1.3 * limit
    for _ in range(5):
        middle = (low + high) / 2
        low, high = (low, middle) if _slips(esn0_db, density, middle, 40) else (middle, high)
    return (
        f"{esn0_db} dB, Pt {density}: slips from {(low + high) / 2:.1f} ppm, Eq. 11 {limit:.1f}; "
        "at twice that, "
        f"{_slips(esn0_db, density, 2 * limit, 40)} in 40 s, "
        f"theory {40 / loop.seconds_between_slips(esn0_db, 2 * limit):.1f}"
    )


def sawtooth() -> None:
    """Where the whole flight receiver starts to slip, on each tooth."""
    print("\n".join(in_parallel(_tooth, product((7, 11, 16), (0.5, 0.7, 0.9)))))


def speed() -> None:
    """Solar Orbiter's turbo code against real time, as a whole process."""
    with tempfile.TemporaryDirectory() as folder:
        sent = Transmission(load_link("solar-orbiter"), 2.2 - 3.01, 50, 8e6, 20, 50e3)
        meta = save_simulation(Path(folder, "s"), [sent.source()], 8e6, {})[0]
        run = timed_command("decode", meta, "--link", "solar-orbiter")
        print(
            "Solar Orbiter at 8 MS/s, Eb/N0 2.2 dB: "
            f"{len(run.result['frames'])} of {len(sent.truth()['frames'])} frames, "
            f"{20 / run.seconds:.1f} times real time, {run.megabytes:.0f} MB"
        )


def _first_frame_symbols(modulation: str, frame_bytes: int, seed: int) -> float:
    """From the start of a signal that follows noise, until its first frame is out."""
    link = Link(
        modulation=modulation,
        subcarrier_hz=800 * (modulation == "pcm/psk/pm"),
        symbol_rate=100,
        frame_bytes=frame_bytes,
        convolutional="ccsds",
        crc16=True,
        randomizer=True,
    )
    rate, step = 4000, 640  # 16 symbols at a time
    delay_s, freq_hz = np.random.default_rng(seed).uniform((0, -100), (60, 100))
    freq_hz *= modulation != "baseband"
    sent = Transmission(link, 3, 8, rate, freq_hz=freq_hz, delay_s=delay_s, seed=seed)
    samples = samples_of(sent.source())
    demodulator = _native._Demodulator(rate, **demodulator_settings(rate, link))
    sync = _native._FrameSync(link.frame_format())
    for first in range(0, len(samples), step):
        if sync.push(demodulator.push(samples[first : first + step])[0]):
            return float(((first + step) / rate - delay_s) * link.symbol_rate)
    return np.inf


def latency() -> None:
    """Symbols until the first frame at Es/N0 = 3 dB, in 20 trials. Two frames and 2 s may pass."""
    binary = "bpsk", "pcm/psk/pm", "pcm/pm/nrz", "pcm/pm/bi-phase"
    for modulation, size in product((*binary, "baseband", "qpsk", "oqpsk", "gmsk"), (46, 71, 146)):
        waits = np.array([_first_frame_symbols(modulation, size, n) for n in range(700, 720)])
        period = 16 * (size + 4)
        print(
            f"{modulation:16} frames of {period}: median {np.median(waits):.0f}, "
            f"most {waits.max():.0f}, {sum(waits > 2 * period + 200)} late",
            flush=True,
        )


BENCHMARKS = (thresholds, sawtooth, speed, latency)
