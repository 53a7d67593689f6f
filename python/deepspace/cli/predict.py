import click

from . import predict_edl


@click.group("predict")
def command() -> None:
    """What the papers' models expect."""


for module in (predict_edl,):
    command.add_command(module.command)
