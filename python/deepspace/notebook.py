"""Whole receivers on NumPy arrays. They run the subcommands' own code, and keep the results."""

from __future__ import annotations

import importlib
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import click
import numpy as np

from .arrays import Samples
from .claims import one_command
from .cli.output import Output
from .links import Link
from .recordings import from_array
from .reports.tables import Table, plain

_LEFT_OUT = ("recordings", "sample_rate", "as_json", "jsonl", "usrp", "soapy")


class Record(SimpleNamespace):
    """A frame, packet, track point or tone, with its JSON keys. `hex` is also `data`."""

    @property
    def data(self) -> bytes:
        return bytes.fromhex(self.hex)

    def __repr__(self) -> str:
        def brief(value: Any) -> str:
            if isinstance(value, float):
                return f"{value:.9g}"
            return repr(value[:16] + "..." if isinstance(value, str) and len(value) > 20 else value)

        return f"({', '.join(f'{key}={brief(value)}' for key, value in vars(self).items())})"


class Result:
    """The attributes are the subcommand's JSON keys. It prints as the subcommand's summary."""

    def __init__(self, output: Output) -> None:
        self._lines, self._draw = output.said, output.draw
        for key, value in output.document.items():
            rows = isinstance(value, Table)
            setattr(self, key, [Record(**row) for row in value] if rows else plain(value))

    def __getattr__(self, name: str) -> Any:
        keys = ", ".join(key for key in vars(self) if not key.startswith("_"))
        raise AttributeError(f"the result has no {name!r}; it has {keys}")

    def __repr__(self) -> str:
        return "\n".join(self._lines)

    def plot(self, path: str | Path | None = None) -> Any:
        """Returns a Matplotlib figure, and saves it if there is a path."""
        if self._draw:
            return self._draw(path)
        from .reports.result_figure import draw_points

        tones = [vars(tone) for tone in self.tones] if "tones" in vars(self) else None
        return draw_points(path, [vars(point) for point in self.track], tones)


def _run(name: str, samples: Samples, sample_rate: float, options: dict[str, Any]) -> Result:
    command = importlib.import_module(f"{__package__}.cli.{name}").command
    values = command.make_context(name, []).params
    parameters = {p.name: p for p in command.params if p.name not in _LEFT_OUT}
    for key, value in options.items():
        key = (
            key
            if key in parameters
            else key.removesuffix("_hz_s").removesuffix("_hz").removesuffix("_s")
        )
        if key not in parameters:
            raise TypeError(f"unknown option {key!r}; there are {', '.join(parameters)}")
        try:
            as_given = value is None or isinstance(value, Link)
            values[key] = value if as_given else parameters[key].type(value)
        except click.BadParameter as error:
            raise ValueError(f"{key}: {error.message}") from None
    if np.ndim(samples) not in (1, 2) or (np.ndim(samples) == 2 and len(samples) > 16):
        raise ValueError("samples must be a vector, or up to 16 rows with an antenna in each")
    rows, rate = np.atleast_2d(samples), float(sample_rate)
    antennas = tuple(
        from_array(row, rate, f"antenna {i}" if len(rows) > 1 else "samples")
        for i, row in enumerate(rows)
    )
    values["recordings"] = antennas
    results: list[Result] = []
    with one_command():
        command.callback(**values, keep=lambda output: results.append(Result(output)))
    return results[0]


def decode(
    samples: Samples, sample_rate: float, link: Link | str | Path | None = None, **options: Any
) -> Result:
    """Demodulates and decodes telemetry, as `gr_deepspace decode` does.

    `samples` are complex or real, at `sample_rate` in Hz; a 2-D array has an antenna in each row.
    `link` is a Link, a shipped name or a file; without one the link is found blind. `options` are
    the subcommand's, such as min_freq and max_freq in Hz, packets=True and all=True.

    The result has `frames` (each with `t` in seconds, `data` and `checked`), `esn0_db`,
    `symbol_slips`, `link`, `diagnosis`, and a `track` like that of `track()`.
    """
    return _run("decode", samples, sample_rate, {"link": link, **options})


def track(samples: Samples, sample_rate: float, **options: Any) -> Result:
    """Finds a carrier and follows its Doppler, as `gr_deepspace track` does.

    `samples` are complex or real, at `sample_rate` in Hz; a 2-D array has an antenna in each row.
    `options` are the subcommand's, such as min_freq and max_freq in Hz, max_rate in Hz/s and
    interval in seconds.

    The result's `track` has points with `t` in seconds, `freq_hz`, `rate_hz_s`, `cn0_dbhz` and
    `locked`.
    """
    return _run("track", samples, sample_rate, options)


def decode_tones(samples: Samples, sample_rate: float, **options: Any) -> Result:
    """Tracks a lander and decides its MFSK tones, as `gr_deepspace edl` does.

    `samples` are at `sample_rate` in Hz. `options` are the subcommand's, such as stage, method,
    mod_index in degrees, tone_base and tone_spacing in Hz, tone_count, and tone_duration in
    seconds.

    The result has `track`, and `tones` with `start_s`, `duration_s`, `index` and `confidence`.
    """
    return _run("edl", samples, sample_rate, options)
