from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import deepspace
from gnuradio.deepspace.models import edl
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.reports.error_curves import plot_errors, with_interval
from gnuradio.deepspace.reports.figures import column, panels
from gnuradio.deepspace.simulate.landing import Scenario, scenario
from gnuradio.deepspace.simulate.saving import samples_of, save_simulation
from gnuradio.deepspace.simulate.scoring import is_right, score_tones, score_track
from gnuradio.deepspace.simulate.trials import edl_array_trial, edl_trial, receive_landing
from scipy import fft

from .common import FIGURES, fastest, in_parallel, summed, timed_command


def _one_second(total_dbhz: float, seed: int) -> tuple[Any, float]:
    rng = np.random.default_rng(seed)
    freq, rate = rng.uniform(-20e3, 20e3), rng.uniform(-700, 700)
    line = np.array([0.0, 1]), freq + rate * np.array([-0.5, 0.5])
    sent = scenario("cruise", total_dbhz, 1, seed, doppler=line)
    sent.tones = sent.tones[:1]
    return samples_of(sent.source(1e5)), freq


class _Direct:
    """Eqs. 6 and 7 as written: an FFT for each of 561 rates and 10 segments."""

    def __init__(self) -> None:
        t = (np.arange(100_000) - 49999.5) / 1e5
        self.chirps = [
            np.exp(-1j * np.pi * r * t**2).astype(np.complex64) for r in np.arange(-700, 701, 2.5)
        ]

    def __call__(self, samples: Any) -> float:
        best = (0.0, 0)
        for chirp in self.chirps:
            spectra = fft.fft((samples * chirp).reshape(10, -1), overwrite_x=True)
            power = (spectra.real**2 + spectra.imag**2).sum(0)
            best = max(best, (power.max(), int(power.argmax())))
        return float(fft.fftfreq(10_000, 1e-5)[best[1]])


def search() -> None:
    """The 5,610,000-cell search, against scipy.fft with precomputed chirps."""
    direct, samples = _Direct(), _one_second(25, 0)[0]
    slow = fastest(partial(direct, samples))
    ours, single = (
        fastest(partial(deepspace.acquire, samples, 1e5, threads=n), 30) for n in (0, 1)
    )
    count, size = deepspace.ChirpSearch(1e5, rate_step_hz_s=2.5).transforms()
    alone = fastest(partial(fft.fft, np.ones((count, size), np.complex64), overwrite_x=True), 10)
    print(f"One thread each: direct {slow * 1e3:.0f} ms, ours {single * 1e3:.1f} ms, ", end="")
    print(f"{slow / single:.0f} times as fast")
    print(
        f"Ours on every core {ours * 1e3:.1f} ms; "
        f"its {count} FFTs alone take scipy.fft {alone * 1e3:.1f} ms"
    )
    cases = [_one_second(19.5, seed) for seed in range(60)]
    for name, find in ("direct", direct), ("ours", lambda x: deepspace.acquire(x, 1e5).freq_hz):
        print(f"at 19.5 dB-Hz, {name} finds {sum(abs(find(x) - f) < 10 for x, f in cases)} of 60")


def _misses(total_dbhz: float) -> int:
    cases = (_one_second(total_dbhz, seed) for seed in range(1000))
    return sum(
        abs(deepspace.acquire(x, 1e5, use_symmetry=False, threads=1).freq_hz - f) > 10
        for x, f in cases
    )


def paper() -> None:
    """The paper's acquisition against Eq. 9: the level at which theory does as well."""
    for level, misses in zip((19.5, 21.7), in_parallel(_misses, [(19.5,), (21.7,)]), strict=True):
        same = (
            edl.level_for(partial(edl.Search().missed, mod_index_deg=48), misses / 1000) or np.nan
        )
        print(f"{level} dB-Hz: {misses} of 1000 missed, a loss of {level - same:.2f} dB")


def curve() -> None:
    """Errors against level on random entries, for theory, paper and best."""
    runs = 6
    levels = {"best": (9, 10, 11, 12, 14.5), "paper": (15, 16, 17, 18, 19.4)}
    figure, axes = panels(
        "Entry at up to 1200 Hz/s, 48°, trajectory and tone timing unknown", 1, 2, size=(11, 4.6)
    )
    for method, values in levels.items():
        counts = in_parallel(
            edl_trial, product(values, range(100, 100 + runs), ["entry"], [method])
        )
        for axis, key in zip(axes, ("track", "tones"), strict=True):
            rows = [
                {"level": v, **with_interval(*summed(counts[runs * i : runs * i + runs], key))}
                for i, v in enumerate(values)
            ]
            plot_errors(axis, method, rows)
            print(
                method, key, ", ".join("{level}: {errors}/{chances}".format(**row) for row in rows)
            )
    grid = np.arange(9, 20, 0.25)
    axes[0].plot(
        grid,
        [edl.Search(10, 1, 697).missed(x, 48, False) for x in grid],
        "k--",
        label="theory of one search (Eq. 8)",
    )
    axes[1].plot(
        grid,
        [edl.ToneBank().errors(x) for x in grid],
        "k--",
        label="theory, carrier given (Eq. 11)",
    )
    for axis, what in zip(
        axes, ("points unlocked or over 10 Hz off", "tones wrong or missing"), strict=True
    ):
        axis.set(
            xlabel=f"total dB-Hz ({runs} entries a level; ▼ none seen; bars 95%)",
            ylabel=what,
            ylim=(5e-5, 1.5),
        )
        axis.legend(loc="lower left")
    figure.savefig(FIGURES / "edl-errors.png")


def _points(make: Callable[..., Scenario], seed: int) -> tuple[int, int, int, int, int]:
    """Points: all, unlocked, and locked but over 10 Hz off. Tones: wrong, and all."""
    sent = make(seed=seed)
    heard = receive_landing(sent, threads=1)
    track = score_track(sent, heard["track"])
    unlocked = sum(not point["locked"] for point in heard["track"])
    return track.points, unlocked, track.bad - unlocked, *score_tones(sent, heard["tones"])


def _report(name: str, make: Callable[..., Scenario], seeds: range) -> None:
    counts = np.array(in_parallel(_points, product([make], seeds)))
    form = "{}: of {} points, {} unlocked and {} wrong; {} of {} tones wrong;"
    print(form.format(name, *counts.sum(0)), "unlocked in each:", *counts[:, 1])


def _after_quiet(total_dbhz: float, seed: int, quiet_s: float = 45) -> Scenario:
    """A random entry, after a time in which its first drift goes on unchanged."""
    entry = scenario("entry", seed=seed)
    t, freqs = entry.times_s[::10], entry.freqs_hz[::10]
    lead = np.arange(-quiet_s, -0.1, 0.2)
    before = freqs[0] + lead * (freqs[1] - freqs[0]) / t[1]
    doppler = np.append(lead, t) + quiet_s, np.append(before, freqs)
    return scenario("entry", total_dbhz, seed=seed, doppler=doppler)


def weakest() -> None:
    """Entries on other seeds than the curve's, where the tracker begins to break."""
    seeds = range(500, 512)
    _report("10 dB-Hz", partial(scenario, "entry", 10), seeds)
    _report("9 dB-Hz, after 45 quiet seconds", partial(_after_quiet, 9), seeds)


def fades() -> None:
    """The bridle's fades and the parachute's jolt."""
    for profile, level in ("bridle", 22), ("bridle", 17), ("parachute", 15):
        _report(f"{profile} at {level} dB-Hz", partial(scenario, profile, level), range(300, 306))


def array() -> None:
    """Random entries at four antennas of 7 dB-Hz each, with offsets of up to 1 Hz."""
    counts = in_parallel(edl_array_trial, product([7.0], range(100, 106)))
    print("Bad points {} of {}".format(*summed(counts, "track")))
    print("Wrong tones {} of {}".format(*summed(counts, "tones")))


def _tones(
    profile: str, level: float, seed: int, method: str
) -> tuple[int, int, list[tuple[float, bool]]]:
    sent = scenario(profile, level, 1000 if profile == "landed" else None, seed)
    tones = receive_landing(sent, method=method, stage=profile)["tones"]
    return *score_tones(sent, tones), [(tone["confidence"], is_right(sent, tone)) for tone in tones]


def tones() -> None:
    """Tones when landed and on the bridle, and how true their confidence is."""
    marks = []
    cases = [("landed", 10, "paper"), ("landed", 8, "best"), ("landed", 6, "best")]
    for profile, level, method in [*cases, *product(["bridle"], (22, 12), ("paper", "best"))]:
        results = in_parallel(
            _tones, product([profile], [level], range(4 if profile == "landed" else 8), [method])
        )
        wrong, total = (sum(result[i] for result in results) for i in (0, 1))
        print(f"{profile}, {level} dB-Hz, {method}: {total - wrong} of {total}")
        marks += [mark for result in results for mark in result[2] if method == "best"]
    for low, high in (0.2, 0.9), (0.9, 0.99), (0.99, 0.999), (0.999, 2):
        rights = [right for confidence, right in marks if low <= confidence < high]
        print(f"confidence from {low}: {sum(rights)} of {len(rights)} right")


def noise() -> None:
    """Ten minutes of noise."""
    heard = receive_landing(scenario("cruise", -200, 600, 7))
    print(f"{sum(p['locked'] for p in heard['track'])} locked points, {len(heard['tones'])} tones")


def speed() -> None:
    """The edl command as a whole process, against real time."""
    for profile, level, seconds in ("entry", 22, 230), ("entry", 14.5, 230), ("periodic", 22, 2300):
        with tempfile.TemporaryDirectory() as folder:
            source = scenario(profile, level, seconds, 1).source(1e5)
            run = timed_command("edl", save_simulation(Path(folder, "s"), [source], 1e5, {})[0])
        print(
            f"{seconds} s at {level} dB-Hz: {seconds / run.seconds:.0f} times real time, "
            f"{run.megabytes:.0f} MB"
        )


def _doppler_track(cycles: Any, seconds: float, dbhz: float, seed: int, **settings: Any) -> Any:
    t = np.arange(round(8e3 * seconds)) / 8e3
    noise = np.random.default_rng(seed).normal(0, 0.5**0.5, 2 * len(t)).view(complex)
    wave = np.sqrt(10 ** (dbhz / 10) / 8e3) * np.exp(2j * np.pi * cycles(t))
    recording = from_array((wave + noise).astype(np.complex64), 8e3)
    return collect(recording, deepspace.doppler_tracker(8e3, **settings), "track")["track"]


def phase() -> None:
    """Mean frequencies at 30 dB-Hz, over 20 minutes of a two-hour orbit."""

    def cycles(t: Any) -> Any:
        return -3000 * 7200 / (2 * np.pi) * np.cos(2 * np.pi * t / 7200 - 0.4)

    for interval in 10, 60:
        track = _doppler_track(cycles, 1200, 30, 0, interval_s=interval)
        t = column(track, "t")
        truth = (cycles(t + interval / 2) - cycles(t - interval / 2)) / interval
        error, sigma = (
            1e3 * np.sqrt(np.mean(values**2))
            for values in (column(track, "mean_freq_hz") - truth, column(track, "sigma_hz"))
        )
        print(f"{interval} s: {error:.3f} mHz rms, and sigma_hz says {sigma:.3f}")


def _faint(dbhz: float, seed: int, predicted: bool) -> tuple[float, float, float]:
    rng = np.random.default_rng(seed)
    freq = np.polynomial.Polynomial(rng.uniform(-1, 1, 3) * [3000, 0.25, 2e-4])
    limits: dict[str, Any] = {"max_rate_hz_s": 0.5}
    if predicted:
        times = np.arange(0.0, 601, 20)
        error = rng.uniform(-0.7, 0.7) + rng.uniform(-1e-3, 1e-3) * (times - 300)
        limits = {"min_freq_hz": -1, "max_freq_hz": 1, "max_rate_hz_s": 1e-3}
        limits["predict"] = times, freq(times) + error
    began = time.process_time()
    track = _doppler_track(freq.integ(), 600, dbhz, seed, **limits)
    good = abs(column(track, "freq_hz") - freq(column(track, "t"))) < 0.2
    return good.mean(), column(track, "locked").mean(), time.process_time() - began


def faint() -> None:
    """Long integration: 600 s at 8 kS/s, with a limit on the drift and with predicts."""
    for dbhz, predicted in (-3, False), (-200, False), (-10, True), (-200, True):
        good, locked, seconds = np.array(
            in_parallel(_faint, product([dbhz], range(4), [predicted]))
        ).T
        print(
            f"{dbhz} dB-Hz{', predicts' * predicted}: locked {locked.round(2)}, "
            f"within 0.2 Hz {good.round(2)}, at most {seconds.max():.0f} core-seconds"
        )


_STREAM = """
import sys, numpy as np
t = np.arange(16_000_000) / 2e6
wave = np.exp(1j * (2 * np.pi * 1e5 * t + 80 * np.sin(2 * np.pi * t / 8))).view(float)
data = (8 * wave + 20 * np.random.default_rng(0).normal(size=len(wave))).astype(np.int8).tobytes()
for _ in range(int(sys.argv[1])):
    sys.stdout.buffer.write(data)
"""


def stream() -> None:
    """More than 2^32 samples through track, on a pipe at 2 MS/s."""
    for repeats in (27, 270):
        with subprocess.Popen(
            [sys.executable, "-c", _STREAM, str(repeats)], stdout=subprocess.PIPE
        ) as source:
            run = timed_command(
                "track", "-", "--format", "ci8", "--sample-rate", "2M", stdin=source.stdout
            )
        track = run.result["track"]
        error = max(
            abs(p["freq_hz"] - 1e5 - 10 * np.cos(2 * np.pi * p["t"] / 8))
            for p in track
            if p["locked"]
        )
        lost = [p["t"] for p in track if not p["locked"]]
        print(
            f"{16e6 * repeats:.3g} samples: last point at {track[-1]['t']} s, "
            f"{len(lost)} unlocked {lost[:3]}, worst error {error:.2f} Hz, "
            f"{8 * repeats / run.seconds:.0f} times real time, {run.megabytes:.0f} MB"
        )


BENCHMARKS = (
    search,
    paper,
    curve,
    weakest,
    fades,
    array,
    tones,
    noise,
    speed,
    phase,
    faint,
    stream,
)
