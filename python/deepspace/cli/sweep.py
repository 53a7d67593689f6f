from __future__ import annotations

from functools import partial
from itertools import product
from types import SimpleNamespace
from typing import Any

import click

from ..links import load_link
from ..reports.error_curves import draw_error_curves, with_interval
from ..simulate import landing, trials
from . import options, sharing
from .options import COUNT, SEED, Numbers, option
from .output import Output

_METHODS = {"edl": ("best", "paper"), "rate": ("best", "glrt", "stepwise")}


@click.command("sweep")
@click.argument("receiver", type=click.Choice(["edl", "link", "array", "rate"]))
@click.option(
    "--levels", type=Numbers(), required=True, help="Total dB-Hz for edl, otherwise Es/N0: 10:16:2."
)
@option("--trials", COUNT, 4, "Runs at each level.")
@option("--seed", SEED, 0, "Of the first run.")
@option("--method", str, "best", "For edl: best or paper. For rate: best, glrt or stepwise.")
@option("--profile", options.choice(*landing.PROFILES), "entry", "For edl.")
@option("--link", str, "huygens", "For link and array.", "NAME|FILE")
@option("--frames", COUNT, 20, "In one run of link or array.")
@option("--shares", Numbers(), "1,1,1,1", "Each antenna's share of Es/N0, for array.")
@options.together(sharing.cluster, options.output)
def command(receiver: str, **values: Any) -> None:
    """Measure a receiver's error rate against signal level, on seeded simulations."""
    given = SimpleNamespace(**values)
    if given.method not in (allowed := _METHODS.get(receiver, ("best",))):
        raise ValueError(f"--method for {receiver} must be one of {', '.join(allowed)}")
    coded = {"link": load_link(given.link), "frames": given.frames}
    all_settings: dict[str, dict[str, Any]] = {
        "edl": {"profile": given.profile, "method": given.method},
        "link": coded,
        "array": {**coded, "shares": given.shares},
        "rate": {"method": given.method},
    }
    settings = all_settings[receiver]
    runs = list(product(given.levels, range(given.seed, given.seed + given.trials)))
    tasks = [
        partial(getattr(trials, f"{receiver}_trial"), level, seed, **settings)
        for level, seed in runs
    ]
    request = {key: value.as_dict() if key == "link" else value for key, value in settings.items()}

    with Output(given, ["curve.csv", "sweep.png"]) as output:
        store = sharing.share_out(
            tasks, {"receiver": receiver, "runs": runs, **request}, given, output
        )
        curve = output.table("curve", ("level", "what", "errors", "chances", "rate", "low", "high"))
        for n, level in enumerate(given.levels):
            counts = [store.get(n * given.trials + i) for i in range(given.trials)]
            for what in counts[0]:
                errors, chances = (sum(count[what][i] for count in counts) for i in (0, 1))
                curve.add(row := {"level": level, "what": what, **with_interval(errors, chances)})
                output.say(
                    "{level:7g}  {what:<7}{errors:7d} of {chances:<7d}{rate:8.4f}  "
                    "({low:.4f} to {high:.4f})".format(**row)
                )
        if path := output.path("sweep.png"):
            rows = list(curve)
            curves = {what: [r for r in rows if r["what"] == what] for what in counts[0]}
            draw_error_curves(
                path, receiver, "total dB-Hz" if receiver == "edl" else "Es/N0, dB", curves
            )
        output.finish()
