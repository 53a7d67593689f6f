from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import click

from ..links import load_link
from ..simulate import landing
from ..simulate.array import ArrayChannel
from ..simulate.saving import EPOCH, save_simulation
from ..simulate.telemetry import Transmission
from ..text.tables import read_doppler, read_sky
from . import channel, options
from .options import ANY, COUNT, NOT_NEGATIVE, PATH, POSITIVE, SEED, Number, option
from .output import Output

_CENTRE_HZ = 8.4e9
_common = options.together(
    click.argument("stem", type=PATH),
    option("--duration", POSITIVE, None, "Length of the recording.", "S"),
    option("--doppler", PATH, None, "A table of time and frequency to follow.", "CSV"),
    option("--centre-freq", POSITIVE, None, "[default: 8.4G, or that of the table]", "HZ"),
    option("--seed", SEED, 0, "Of the noise and all that is not given."),
    channel.OPTIONS,
    options.as_json,
    options.overwrite,
)


def _settled(values: dict[str, Any]) -> Any:
    """A table of sky frequencies gives the recording its centre and its date."""
    given = SimpleNamespace(**values)
    middle_hz, start = (given.doppler and read_sky(given.doppler)) or (_CENTRE_HZ, None)
    given.centre_freq, given.start_time = given.centre_freq or round(middle_hz, -3), start or EPOCH
    return given


def _save(given: Any, sources: list[Any], rate: float, truth: dict[str, Any]) -> None:
    if path := channel.channel_of(given):
        truth = {**truth, "channel": path.as_dict()}
    files = save_simulation(
        given.stem, sources, rate, truth, given.centre_freq, given.overwrite, given.start_time
    )
    with Output(given) as output:
        output.say(*(f"Wrote {path}" for path in files))
        output.finish(files=[str(path) for path in files])


@click.group("simulate")
def command() -> None:
    """Write a simulated signal as SigMF, with its ground truth."""


@command.command("edl")
@option("--profile", options.choice(*landing.PROFILES), "landing", "The dynamics.")
@option("--level", ANY, 22, "Total power over noise density.", "DBHZ")
@option("--sample-rate", POSITIVE, 100e3, "Samples a second.", "HZ")
@option("--peak-rate", POSITIVE, None, "Of the entry.  [default: 500 to 1200]", "HZ/S")
@option("--blackout", NOT_NEGATIVE, 0, "Lose the signal this long, at peak dynamics.", "S")
@option("--preempt", options.Numbers(), None, "Times at which a tone is cut short.")
@options.flag("--no-tones", "Send a bare carrier.")
@options.together(options.tone_plan, _common)
def edl(**values: Any) -> None:
    """A lander's carrier and tones."""
    given = _settled(values)
    sent = landing.scenario(
        given.profile,
        given.level,
        given.duration,
        given.seed,
        plan=options.plan_of(given),
        tones=not given.no_tones,
        peak_rate_hz_s=given.peak_rate,
        blackout_s=given.blackout,
        preempt_at_s=given.preempt or (),
        doppler=read_doppler(given.doppler, centre_hz=given.centre_freq) if given.doppler else None,
        sample_rate=given.sample_rate,
        channel=channel.channel_of(given),
    )
    _save(given, [sent.source(given.sample_rate)], given.sample_rate, sent.truth())


_link = options.together(
    option("--link", str, "huygens", "A shipped link or a link file.", "NAME|FILE"),
    option("--esn0", Number(-200, 100), 3, "Es/N0; for an array, of all antennas together.", "DB"),
    option("--frames", COUNT, 10, "Different frames; a longer --duration repeats them."),
    option("--sample-rate", POSITIVE, None, "[default: enough for the link]", "HZ"),
    option("--freq", ANY, 1000, "The carrier's offset.", "HZ"),
    option("--rate", ANY, 0, "Its drift, which moves the subcarrier and clock too.", "HZ/S"),
    option("--clock-ppm", Number(-1e5, 1e5), 0, "Offset of the subcarrier and symbol clock."),
    option("--delay", NOT_NEGATIVE, 0, "Noise before the signal.", "S"),
    option("--adc-bits", Number(0, 16, True), 0, "Quantise; 0 does not."),
)


def _transmission(given: Any, **more: Any) -> Transmission:
    return Transmission(
        load_link(given.link),
        given.esn0,
        given.frames,
        given.sample_rate,
        given.duration,
        freq_hz=given.freq,
        rate_hz_s=given.rate,
        doppler=read_doppler(given.doppler, centre_hz=given.centre_freq) if given.doppler else None,
        radio_freq_hz=given.centre_freq,
        clock_ppm=given.clock_ppm,
        delay_s=given.delay,
        adc_bits=given.adc_bits,
        seed=given.seed,
        channel=channel.channel_of(given),
        **more,
    )


@command.command("link")
@option("--transition-density", Number(0, 1), None, "Send random symbols instead of frames.")
@option("--fading", Number(0, 40), 0, "A pendulum's swing either way.", "DB")
@option("--fading-period", POSITIVE, 5, "Of the pendulum.", "S")
@options.together(_link, _common)
def link(**values: Any) -> None:
    """Coded telemetry."""
    given = _settled(values)
    sent = _transmission(
        given,
        transition_density=given.transition_density,
        fading_db=given.fading,
        fading_period_s=given.fading_period,
    )
    _save(given, [sent.source()], sent.sample_rate, sent.truth())


@command.command("array")
@option("--shares", options.Numbers(), "1,1,1,1", "Each antenna's share of Es/N0.")
@option("--offsets", NOT_NEGATIVE, 5, "The most that a station's frequency is off.", "HZ")
@option("--delays", NOT_NEGATIVE, 3000, "The longest delay.", "SAMPLES")
@option("--wander", NOT_NEGATIVE, 1, "Of each antenna's phase, rms.", "RAD")
@options.together(_link, _common)
def array(**values: Any) -> None:
    """Coded telemetry at several antennas: STEM-0, STEM-1 and so on."""
    given = _settled(values)
    antennas = ArrayChannel(
        _transmission(given), given.shares, given.offsets, given.delays, given.wander
    )
    _save(given, antennas.sources(), antennas.sent.sample_rate, antennas.truth())
