from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import click

from ..links import link_text, load_link, shipped
from . import options
from .output import Output


@click.command("links")
@click.argument("link", required=False)
@options.as_json
def command(link: str | None, **values: Any) -> None:
    """List the shipped links; or check one link or file, and print it."""
    with Output(SimpleNamespace(**values)) as output:
        if link:
            keys = load_link(link).as_dict()
            output.say(link_text(keys).rstrip())
            return output.finish(link=keys)
        links = {name: load_link(name) for name in shipped()}
        output.say(f"{'link':<16}{'modulation':<17}{'symbols/s':>9}  {'coding':<34}proven in")
        for name, each in links.items():
            output.say(
                f"{name:<16}{each.modulation:<17}{each.symbol_rate:9g}  "
                f"{each.coding():<34}{each.proven}"
            )
        output.finish(links=[{"link": name, **each.as_dict()} for name, each in links.items()])
