"""One seeded run of a receiver on a simulated signal, scored as errors and chances.

Each takes the level first and the seed second, so that `sweep` and the benchmarks can share them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Samples
from ..functions import estimate_rate
from ..links import Link, load_link
from ..receivers.array import array_receiver
from ..receivers.edl import edl_receiver
from ..receivers.running import Row, collect
from ..receivers.telemetry import telemetry_receiver
from .array import ArrayChannel
from .landing import Scenario, scenario
from .scoring import score_tones, score_track
from .sources import feed_of, landing_at_antennas
from .telemetry import Transmission

Counts = dict[str, tuple[int, int]]
EDL_RATE = 100e3


def receive_landing(sent: Scenario, **settings: Any) -> Mapping[str, list[Row]]:
    receiver = edl_receiver(EDL_RATE, tones=sent.plan, **settings)
    return collect(feed_of(EDL_RATE, sent.source(EDL_RATE)), receiver, "track", "tones")


def _landing_counts(sent: Scenario, heard: Mapping[str, list[Row]]) -> Counts:
    track = score_track(sent, heard["track"])
    return {"track": (track.bad, track.points), "tones": score_tones(sent, heard["tones"])}


def edl_trial(total_dbhz: float, seed: int, profile: str = "entry", method: str = "best") -> Counts:
    sent = scenario(profile, total_dbhz, seed=seed)
    return _landing_counts(sent, receive_landing(sent, method=method))


def edl_array_trial(total_dbhz: float, seed: int, antennas: int = 4) -> Counts:
    """An entry with this level at each antenna, and offsets of up to 1 Hz."""
    sent = scenario("entry", total_dbhz, seed=seed)
    heard = collect(
        feed_of(EDL_RATE, *landing_at_antennas(sent, EDL_RATE, antennas, 1.0)),
        edl_receiver(EDL_RATE, tones=sent.plan),
        "track",
        "tones",
        front=array_receiver(
            EDL_RATE, antennas, mute_unaligned=False, tracking={"tones": sent.plan}
        ),
    )
    return _landing_counts(sent, heard)


def random_pass(
    link: Link | str, esn0_db: float, seed: int, frames: int, **more: Any
) -> Transmission:
    """With an unknown carrier offset, up to 3 Hz/s and up to 30 ppm."""
    sent, rng = (
        Transmission(load_link(link), esn0_db, frames, seed=seed, **more),
        np.random.default_rng(seed),
    )
    sent.freq_hz = rng.uniform(-0.05, 0.05) * sent.sample_rate
    sent.rate_hz_s = -min(3, 0.02 * sent.sample_rate / sent.length_s)
    sent.clock_ppm = rng.uniform(-30, 30)
    return sent


def link_trial(
    esn0_db: float, seed: int, link: Link | str = "huygens", frames: int = 20, **more: Any
) -> Counts:
    sent = random_pass(link, esn0_db, seed, frames, **more)
    receiver = telemetry_receiver(sent.sample_rate, sent.link)
    heard = collect(feed_of(sent.sample_rate, sent.source()), receiver, "frames")
    return {"frames": (frames - sent.recovered(heard["frames"]), frames)}


def array_trial(
    esn0_db: float,
    seed: int,
    link: Link | str = "huygens",
    frames: int = 20,
    shares: Sequence[float] = (1, 1, 1, 1),
) -> Counts:
    sent = random_pass(link, esn0_db, seed, frames)
    receiver = array_receiver(sent.sample_rate, len(shares), sent.link)
    heard = collect(
        feed_of(sent.sample_rate, *ArrayChannel(sent, shares).sources()), receiver, "frames"
    )
    return {"frames": (frames - sent.recovered(heard["frames"]), frames)}


def ladder_signal(
    esn0_db: float, each: int, timing: float, count: int, rng: np.random.Generator
) -> Samples:
    """QPSK of `each` samples a symbol, as Fig. 4's integrator gives it, in noise of unit power."""
    symbols = 1j ** rng.integers(4, size=count // each + 3) * np.exp(2j * np.pi * rng.random())
    edges = (np.arange(len(symbols) + 1) + timing - 1) * each
    sums = np.interp(np.arange(count + 1), edges, np.append(0, np.cumsum(symbols)) * each)
    noise = rng.normal(size=(count, 2)) @ [1, 1j] / np.sqrt(2)
    return np.asarray(np.sqrt(10 ** (esn0_db / 10) / each) * np.diff(sums) + noise, np.complex64)


def rate_trial(
    esn0_db: float, seed: int, method: str = "best", timing: float | None = 0.0
) -> Counts:
    """Section V.B of Tkacenko and Simon, 25 times at each rate. A timing of None is random."""
    rng = np.random.default_rng(seed)
    wrong = 0
    for power in list(range(4)) * 25:
        offset = rng.random() if timing is None else timing
        samples = ladder_signal(esn0_db, 16 >> power, offset, 16 * 1025, rng)
        wrong += estimate_rate(samples, 16000, 1000, 2, 3, method).symbol_rate != 1000 << power
    return {"rate": (wrong, 100)}
