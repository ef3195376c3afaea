"""`boxloc generate`: a simulated network, or any other, as clean files."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from boxloc.cli.input_flags import reads_network
from boxloc.cli.terminal import warn
from boxloc.errors import InputError
from boxloc.network.ids import counted
from boxloc.network.model import Network
from boxloc.storage import write_network

Destination = Annotated[
    Path | None,
    typer.Argument(metavar="DIR", help="The folder, or .pyfg file, to write.", show_default=False),
]


@reads_network
def generate(
    network: Network,
    destination: Destination = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Picks a preset's layout.")] = 0,
) -> None:
    """Write a simulated network, such as paper-grid, as a folder; or convert one of your own.

    Examples:
      boxloc generate paper-grid site/
      boxloc generate paper-random big/ --nodes 1000 --seed 2
      boxloc generate site/ site.pyfg
    """
    if destination is None:
        raise InputError("name a folder to write, as in `boxloc generate paper-grid site`")
    for warning in network.warnings:
        warn(warning)
    write_network(network, destination)
    moves = network.true_paths or network.has_poses or network.motion.moved.any()
    command, held = "track" if moves else "run", counted(len(network.links), "link")
    if network.others:
        held = counted(sum(map(len, network.batches)), "reading")
    typer.echo(
        f"Wrote {counted(len(network), 'node')} and {held} to {destination}. "
        f"Next: boxloc {command} {shlex.quote(str(destination))}"
    )
