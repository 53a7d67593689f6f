from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import click

from ..links import link_text, load_link, shipped, suggest_links
from . import options
from .output import Output


@click.command("links")
@click.argument("link", required=False)
@click.option(
    "--near",
    type=click.FloatRange(min=1, max=1e12),
    metavar="HZ",
    help="List only the links heard within 100 ppm of this sky frequency.",
)
@options.as_json
def command(link: str | None, near: float | None = None, **values: Any) -> None:
    """List the shipped links; or check one link or file, and print it."""
    with Output(SimpleNamespace(**values)) as output:
        if link:
            keys = load_link(link).as_dict()
            output.say(link_text(keys).rstrip())
            return output.finish(link=keys)
        links = {name: load_link(name) for name in (suggest_links(near) if near else shipped())}
        output.say(
            f"{'link':<22}{'MHz':>9}  {'modulation':<16}{'symbols/s':>9}  {'coding':<32}proven in"
        )
        for name, each in links.items():
            mhz = f"{each.frequencies_hz[0] / 1e6:.3f}" if each.frequencies_hz else ""
            output.say(
                f"{name:<22}{mhz:>9}  {each.modulation:<16}{each.symbol_rate:9.8g}  "
                f"{each.coding():<32}{each.proven}"
            )
        output.finish(links=[{"link": name, **each.as_dict()} for name, each in links.items()])
