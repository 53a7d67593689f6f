from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import click

from ..blind.link import find_link
from ..links import load_link
from ..receivers.array import array_receiver
from ..receivers.edl import edl_receiver
from ..receivers.running import collect
from ..receivers.telemetry import telemetry_receiver
from ..recordings import from_array, open_recording
from ..reports.track_figure import draw_track
from ..simulate import landing, scoring
from ..simulate.array import ArrayChannel
from ..simulate.saving import samples_of, save_simulation
from ..simulate.sources import feed_of
from ..simulate.telemetry import Transmission
from . import options
from .output import Output

Facts = dict[str, Any]


def _landing(output: Output, seed: int) -> Facts:
    output.say("A Mars landing at 22 dB-Hz: entry, blackout, parachute, bridle, and at rest")
    sent, rate = landing.scenario("landing", seed=seed, blackout_s=20), 100e3
    with tempfile.TemporaryDirectory() as folder:
        meta, _ = save_simulation(Path(folder, "landing"), [sent.source(rate)], rate, {})
        recording = replace(open_recording(meta), name="A simulated Mars landing at 22 dB-Hz")
        heard = collect(recording, edl_receiver(rate), "track", "tones")
        if path := output.path("landing.png"):
            draw_track(path, recording, heard["track"], heard["tones"], sent.truth()["tones"])
    for first in range(0, len(sent.tones), 15):
        tones = sent.tones[first : first + 15]
        found = [scoring.heard_during(tone, heard["tones"]) for tone in tones]
        output.say(
            "  sent     " + "".join(f"{tone.index:4d}" for tone in tones),
            "  received " + "".join(f"{row['index']:4d}" if row else "   -" for row in found),
        )
    wrong, total = scoring.score_tones(sent, heard["tones"])
    rms_hz = scoring.score_track(sent, heard["track"]).rms_hz
    output.say(
        f"  {total - wrong} of {total} whole tones outside the blackout; "
        f"track error {rms_hz:.2f} Hz rms"
    )
    return {"tones_right": total - wrong, "tones": total, "rms_hz": rms_hz}


def _huygens(output: Output, seed: int) -> Facts:
    output.say("The Huygens relay at Es/N0 = 9.1 dB, closing at 5.5 km/s")
    flight = load_link("huygens-flight")
    sent = Transmission(flight, 9.1, 15, freq_hz=37e3, clock_ppm=18.3, seed=seed)
    facts = {}
    for name, link in (
        ("as it flew", flight),
        ("K_SW four times larger", replace(flight, k_sw=4 * flight.k_sw)),
        ("our receiver", load_link("huygens")),
    ):
        receiver = telemetry_receiver(sent.sample_rate, link)
        heard = collect(feed_of(sent.sample_rate, sent.source()), receiver, "frames", "symbols")
        facts[name] = {
            "frames": sent.recovered(heard["frames"]),
            "slips": heard["symbols"][-1]["slips"],
        }
        output.say(
            "  {:<24}{frames:3d} of 15 frames, {slips} symbol slips".format(name, **facts[name])
        )
    return facts


def _blind(output: Output, seed: int) -> Facts:
    output.say("A signal that nobody described, at Es/N0 = 1 dB")
    sent = Transmission(load_link("euclid"), 1, 6, freq_hz=-2345, rate_hz_s=0.7, seed=seed)
    recording = from_array(samples_of(sent.source()), sent.sample_rate)
    finding, frames = find_link(recording), 0
    output.say("  " + finding.signal.description())
    if link := finding.link:
        frames = sent.recovered(
            collect(recording, telemetry_receiver(sent.sample_rate, link), "frames")["frames"]
        )
        output.say(f"  {link.coding()}, {link.frame_bytes} bytes: {frames} of 6 frames")
    return {"frames": frames, "link": finding.keys()}


def _array(output: Output, seed: int) -> Facts:
    output.say("Four antennas, each at Es/N0 = -6.5 dB")
    sent = Transmission(load_link("huygens"), -0.5, 10, freq_hz=12e3, seed=seed)
    channel, rate = ArrayChannel(sent), sent.sample_rate
    alone = [
        sent.recovered(
            collect(feed_of(rate, source), telemetry_receiver(rate, sent.link), "frames")["frames"]
        )
        for source in channel.sources()
    ]
    heard = collect(feed_of(rate, *channel.sources()), array_receiver(rate, 4, sent.link), "frames")
    together = sent.recovered(heard["frames"])
    output.say(f"  alone: {', '.join(map(str, alone))} of 10 frames; together: {together}")
    return {"alone": alone, "together": together}


_PARTS = {"landing": _landing, "huygens": _huygens, "blind": _blind, "array": _array}


@click.command("demo")
@click.argument("parts", nargs=-1, type=click.Choice(list(_PARTS)))
@options.together(options.option("--seed", options.SEED, 1, "Of the simulations."), options.output)
def command(parts: tuple[str, ...], **values: Any) -> None:
    """Simulate a landing, the Huygens flaw, a blind decode and an array, and receive each."""
    given = SimpleNamespace(**values)
    if not given.out:  # its own folder holds nothing that cannot be made again
        given.out, given.overwrite = Path("demo-output"), True
    with Output(given, ["landing.png"]) as output:
        for name in parts or _PARTS:
            output.document[name] = _PARTS[name](output, given.seed)
            output.say("")
        output.finish()
