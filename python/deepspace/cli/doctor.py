import click

from ..diagnosis import report
from . import options


@click.command("doctor")
@options.as_json
def command(as_json: bool) -> int:
    """Check the installation, and print the cure for what is wrong."""
    return report(as_json)
