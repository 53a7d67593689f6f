import click

from . import predict_array, predict_doppler, predict_dttl, predict_edl, predict_link


@click.group("predict")
def command() -> None:
    """Doppler from an orbit, and what the papers' models expect."""


for module in (predict_doppler, predict_edl, predict_dttl, predict_link, predict_array):
    command.add_command(module.command)
