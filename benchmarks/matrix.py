"""Every receiver, on every kind of signal, through every channel. The tests run a part of it.

A cell counts what was wrong, and what was delivered against a receiver that is told the channel.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from gnuradio import deepspace
from gnuradio.deepspace.links import Link, ReedSolomon
from gnuradio.deepspace.simulate.array import ArrayChannel
from gnuradio.deepspace.simulate.channel import Channel, Realisation
from gnuradio.deepspace.simulate.landing import scenario
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.scoring import is_right, score_tones
from gnuradio.deepspace.simulate.sources import landing_at_antennas
from gnuradio.deepspace.simulate.telemetry import Transmission

from .common import in_parallel

WRONG_HZ = 10.0  # a locked point this far from the carrier is wrong
SURE_TONE = 0.99  # no tone of this confidence may be wrong
INTERVAL_S = 1.0
ANTENNAS = 3
TONES = {"base_hz": 500, "spacing_hz": 20, "count": 128}
_CODE: dict[str, Any] = {"convolutional": "ccsds", "reed_solomon": ReedSolomon()}
_CODE |= {"frame_bytes": 223, "randomizer": True}
LINKS = {
    "pcm/psk/pm": Link(modulation="pcm/psk/pm", subcarrier_hz=8000, symbol_rate=4000, **_CODE),
    **{
        name: Link(modulation=name, symbol_rate=4000, rolloff=0.5 * name.endswith("qpsk"), **_CODE)
        for name in ("pcm/pm/nrz", "pcm/pm/bi-phase", "bpsk", "qpsk", "oqpsk", "gmsk")
    },
}
SLOW = replace(LINKS["pcm/psk/pm"], subcarrier_hz=2500, symbol_rate=16, mod_index_rad=1.0)
SLOW = replace(SLOW, subcarrier_waveform="square")
SIGNALS = {
    "track": ("carrier", "slow subcarrier"),
    "edl": ("tones",),
    "decode": tuple(LINKS),
    "blind": tuple(LINKS),
}
CHANNELS = (
    "white",
    "rician",
    "sun",
    "echo",
    "spin",
    "oscillator",
    "steady spurs",
    "crossing spur",
    "keyed spur",
    "second craft",
    "agc",
    "dropouts",
    "filter",
)


class Cell(NamedTuple):
    receiver: str
    signal: str
    channel: str
    antennas: int = 1
    seed: int = 0


@dataclass
class Score:
    points: int = 0
    locked: int = 0
    wrong_points: int = 0
    delivered: int = 0  # tones or frames
    possible: int = 0  # for a receiver that is told the channel
    false: int = 0  # sure tones, or checked frames, that were not sent; or a wrong blind link
    sigmas: list[float] = field(default_factory=list)  # each mean frequency's error over sigma_hz

    def __add__(self, other: Score) -> Score:
        return Score(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def error_ratio(self) -> float:
        return float(np.sqrt(np.mean(np.square(self.sigmas)))) if self.sigmas else np.nan

    def __str__(self) -> str:
        items = f"{self.delivered:5}/{self.possible:<5} {self.false} false" * bool(self.possible)
        return (
            f"{self.locked:5}/{self.points:<5} locked {self.wrong_points:3} wrong  "
            f"{self.error_ratio:5.2f} sigma ({len(self.sigmas):4})  {items}"
        )


@dataclass(frozen=True)
class Pass:
    """The carrier's course and level, by which a channel places its spurs and its filter."""

    freq_hz: np.polynomial.Polynomial
    seconds: float
    sample_rate: float
    dbhz: float
    width_hz: float


def channel_for(name: str, heard: Pass, rng: np.random.Generator, bare: bool = False) -> Channel:
    """Beside a `bare` carrier the second craft has no data, or it would be the one sought."""
    middle_s, rate = heard.seconds * rng.uniform(0.4, 0.6), heard.sample_rate
    middle_hz, drift = heard.freq_hz(middle_s), heard.freq_hz.deriv()(middle_s)
    anywhere = rng.uniform(-0.4, 0.4, 3) * rate
    crossing = drift + rng.choice([-1, 1]) * rng.uniform(1.5, 5)
    other = replace(SLOW, subcarrier_hz=rate / 50, symbol_rate=rate / 500)
    other_db = heard.dbhz - 6 - 10 * np.log10(other.symbol_rate)
    fields: dict[str, dict[str, Any]] = {
        "white": {},
        "rician": {"rician_k_db": 3, "fading_hz": 2},
        "sun": {"sun_angle_deg": 2.5},
        "echo": {"echo": 0.9, "echo_delay_s": 190e-6},
        "spin": {"spin_hz": rng.uniform(0.1, 0.5), "spin_rad": 1.0, "spin_db": 2},
        "oscillator": {"linewidth_hz": 0.03, "wander_hz": 0.03},
        "steady spurs": {"spurs": [(hz, heard.dbhz + rng.uniform(-5, 10)) for hz in anywhere]},
        "crossing spur": {"spurs": [(middle_hz - crossing * middle_s, heard.dbhz - 6, crossing)]},
        "keyed spur": {"spurs": [(anywhere[0], heard.dbhz + 3, 0, rng.uniform(2, 7))]},
        "second craft": {"second_craft": (other, other_db, -0.44 * rate, 1)},
        "agc": {"agc_step_db": 30, "agc_period_s": rng.uniform(3, 8)},
        "dropouts": {"dropout_s": 0.1, "dropout_period_s": rng.uniform(4, 7)},
        "filter": {"filter_width_hz": heard.width_hz, "filter_centre_hz": middle_hz},
    }
    if bare:
        fields["second craft"] = {"spurs": [(-0.44 * rate, heard.dbhz - 6, 1)]}
    return Channel(**fields[name])


def _gain(drawn: Realisation, heard: Pass, t: Any) -> Any:
    """The carrier's, with the echo's share."""
    c = drawn.channel
    return drawn.gain(t) * (1 + c.echo * np.exp(-2j * np.pi * heard.freq_hz(t) * c.echo_delay_s))


def _score_track(track: Sequence[Any], drawn: Realisation, heard: Pass, phased: bool) -> Score:
    """Only with `phased` is there one true phase: an array's antennas fade apart."""
    grid = np.arange(0, heard.seconds + 1, 0.002)
    added = np.unwrap(np.angle(_gain(drawn, heard, grid))) / (2 * np.pi)

    def cycles(t: float) -> float:
        return float(heard.freq_hz.integ()(t) + np.interp(t, grid, added))

    locked = [p for p in track if p.locked]
    wrong = sum(abs(p.freq_hz - heard.freq_hz(p.t)) > WRONG_HZ for p in locked)
    half = INTERVAL_S / 2
    sigmas = [
        (p.mean_freq_hz - (cycles(p.t + half) - cycles(p.t - half)) / INTERVAL_S) / p.sigma_hz
        for p in locked
        if p.sigma_hz and phased
    ]
    return Score(len(track), len(locked), wrong, sigmas=sigmas)


def _told_frames(sent: Transmission, drawn: Sequence[Realisation], heard: Pass) -> int:
    """From symbols with perfect synchronisation, the true gain and no interference."""
    t = np.arange(len(sent.symbols)) * sent.symbol_s
    c, coarse = drawn[0].channel, t[::8]
    power = np.interp(t, coarse, np.mean([abs(each.gain(coarse)) ** 2 for each in drawn], 0))
    power *= t % c.dropout_period_s < c.dropout_period_s - c.dropout_s
    noise = np.random.default_rng(sent.seed).normal(
        0, (2 * 10 ** (sent.esn0_db / 10)) ** -0.5, len(t)
    )
    soft = power * sent.symbols + np.sqrt(power) * noise
    frames = deepspace.find_frames(sent.link.frame_format(), soft.astype(np.float32))
    return len({frame["data"] for frame in frames} & set(sent.frames))


def _pass_for(cell: Cell, rng: np.random.Generator) -> Pass:
    if cell.receiver in ("track", "edl"):
        seconds, rate, dbhz = 40.0, 8e3, 30.0 if cell.receiver == "track" else 25.0
        width_hz = 500 if cell.signal == "carrier" else 6400
    else:
        seconds, rate, dbhz = 16 * 4144 / 4000, 32e3, 40.0
        width_hz = {"pcm/psk/pm": 24e3, "pcm/pm/bi-phase": 16e3}.get(cell.signal, 8e3)
    terms = rng.uniform(100, 400), rng.choice([-1, 1]) * rng.uniform(1, 4), rng.uniform(-1, 1) / 200
    return Pass(np.polynomial.Polynomial(terms), seconds, rate, dbhz, width_hz)


def _samples(sources: Iterable[Any]) -> Any:
    rows = [samples_of(source) for source in sources]
    return np.squeeze([row[: min(map(len, rows))] for row in rows])


def run(cell: Cell) -> Score:
    rng = np.random.default_rng([cell.seed, CHANNELS.index(cell.channel), len(cell.signal)])
    heard, count = _pass_for(cell, rng), cell.antennas
    share_db = 10 * np.log10(count)
    each = replace(heard, dbhz=heard.dbhz - share_db)
    channel = channel_for(cell.channel, each, rng, bare=cell.signal == "carrier")
    seeds = [cell.seed] if count == 1 else [16 * cell.seed + k for k in range(count)]
    drawn = [Realisation(channel, cell.seed, seed) for seed in seeds]
    phased = count == 1 or channel.direct_share() == 1
    times = np.linspace(0, heard.seconds, 9)
    doppler, rate = (times, heard.freq_hz(times)), heard.sample_rate

    if cell.signal in ("carrier", "tones"):
        plan, level = deepspace.tone_plan(**TONES), heard.dbhz - share_db
        more = {"plan": plan, "tones": cell.signal == "tones", "channel": channel}
        lander = scenario("cruise", level, heard.seconds, cell.seed, doppler=doppler, **more)
        sources = (
            [lander.source(rate)] if count == 1 else landing_at_antennas(lander, rate, count, 1)
        )
    else:
        link = LINKS.get(cell.signal, SLOW)
        esn0_db = heard.dbhz - 10 * np.log10(link.symbol_rate) - 1.5 * (link is SLOW)
        sent = Transmission(link, esn0_db, 16, rate, heard.seconds, doppler=doppler, seed=cell.seed)
        sent.channel = channel
        array = ArrayChannel(sent, [1] * count, most_delay_samples=300, wander_rad=0)
        sources = [sent.source()] if count == 1 else array.sources()
    samples = _samples(sources)

    if cell.receiver == "track":
        result = deepspace.track(samples, rate, interval=INTERVAL_S)
    elif cell.receiver == "edl":
        named = {f"tone_{key}": value for key, value in TONES.items()}
        result = deepspace.decode_tones(samples, rate, interval=INTERVAL_S, **named)
    else:
        given = sent.link if cell.receiver == "decode" else None
        result = deepspace.decode(samples, rate, given, interval=INTERVAL_S)
    score = _score_track(result.track, drawn[0], heard, phased)

    if cell.receiver == "edl":
        tones = [vars(tone) for tone in result.tones]
        missed, score.possible = score_tones(lander, tones)
        score.delivered = score.possible - missed
        score.false = sum(t["confidence"] > SURE_TONE and not is_right(lander, t) for t in tones)
    elif cell.receiver != "track":
        found = result.link or {"modulation": sent.link.modulation}
        is_other = channel.second_craft and found.get("symbol_rate", 4000) < 1000
        score.possible = _told_frames(sent, drawn, heard)
        score.delivered = len({frame.data for frame in result.frames} & set(sent.frames))
        score.false = sum(f.checked and f.data not in sent.frames for f in result.frames)
        score.false += found["modulation"] != sent.link.modulation and not is_other
    return score


def cells(receiver: str, antennas: int, seeds: Iterable[int]) -> list[Cell]:
    return [
        Cell(*each) for each in product([receiver], SIGNALS[receiver], CHANNELS, [antennas], seeds)
    ]


def _report(receiver: str, antennas: int, seeds: int) -> None:
    """DEEPSPACE_SEED moves the seeds, and DEEPSPACE_CELLS prints every cell."""
    first = int(os.environ.get("DEEPSPACE_SEED", 100))
    chosen = cells(receiver, antennas, range(first, first + seeds))
    scores = dict(zip(chosen, in_parallel(run, [[cell] for cell in chosen]), strict=True))
    for channel in CHANNELS:
        own = {cell: score for cell, score in scores.items() if cell.channel == channel}
        print(f"{channel:14}", sum(own.values(), Score()))
        for cell, score in own.items() if os.environ.get("DEEPSPACE_CELLS") else ():
            print(f"  {cell.signal:16} {cell.seed:4}", score)
    print(f"{'all':14}", sum(scores.values(), Score()))


def track() -> None:
    """A bare carrier, and 16 symbols/s on a subcarrier, at 30 dB-Hz."""
    _report("track", 1, 2)


def edl() -> None:
    """Tones at 25 dB-Hz."""
    _report("edl", 1, 3)


def decode() -> None:
    """Seven modulations at Es/N0 = 4 dB, with the link given."""
    _report("decode", 1, 2)


def blind() -> None:
    """The same without the link."""
    _report("blind", 1, 1)


def arrays() -> None:
    """All of those at three antennas, which share the same power."""
    for receiver in SIGNALS:
        print(receiver)
        _report(receiver, ANTENNAS, 1)


BENCHMARKS = (track, edl, decode, blind, arrays)
