"""Dispatches subcommands, and turns every failure into one line and an exit status."""

from __future__ import annotations

import contextlib
import gc
import importlib
import os
import sys
from collections.abc import Sequence

import click

from .. import __version__
from ..claims import one_command

COMMANDS = tuple(
    "track edl decode identify links simulate predict sweep batch doctor demo".split()  # noqa: SIM905
)


class _Commands(click.Group):
    """Imports only the subcommand that is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__package__}.{cmd_name}").command
        return command


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="gr_deepspace")
def cli() -> None:
    """Deep-space receivers that find the signal themselves."""


def _fail(message: str, status: int) -> int:
    with contextlib.suppress(OSError):  # the terminal may be gone
        click.echo("gr_deepspace: " + " ".join(message.split()), err=True)
    return status


def run(arguments: Sequence[str] | None = None) -> int:
    try:
        with one_command():
            return int(cli.main(arguments, "gr_deepspace", standalone_mode=False) or 0)
    except click.ClickException as error:
        return _fail(error.format_message(), 2)
    except ValueError as error:
        return _fail(str(error), 2)
    except click.Abort:
        return _fail("interrupted", 1)
    except OSError as error:
        where = f" ({error.filename})" if error.filename else ""
        return _fail(f"cannot write the results: {error.strerror or error}{where}", 1)
    except (MemoryError, RuntimeError) as error:
        return _fail(str(error) or "out of memory", 1)


def main() -> None:
    if not sys.stdout:
        sys.exit(_fail("standard output is closed", 1))
    # GNU Radio and the radio drivers log to standard output, which belongs to the results.
    sys.stdout.flush()
    sys.stdout = open(os.dup(1), "w", 1, sys.stdout.encoding, "replace")  # noqa: SIM115
    os.dup2(2, 1)
    gc.freeze()  # what has been imported is no garbage
    status = run()
    gc.freeze()  # and neither is it at exit
    if status:  # what a full disk refused must not fail again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
