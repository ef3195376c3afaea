"""`boxloc run`: start the nodes here."""

from typing import Annotated

from boxloc.cli.driver import drive
from boxloc.cli.groups import with_flag_groups
from boxloc.cli.input_flags import reads_network
from boxloc.cli.run_flags import OutputFlags, RunFlags, flag
from boxloc.network.model import Network
from boxloc.settings import BACKENDS


@reads_network
@with_flag_groups
def run(
    network: Network,
    flags: RunFlags,
    output: OutputFlags,
    backend: Annotated[str, flag("Nodes", "|".join(BACKENDS), "What a sensor is.")] = "process",
    cpus: Annotated[
        float | None, flag("Nodes", "CORES", "Each container's share, as 0.25.")
    ] = None,
    memory: Annotated[str | None, flag("Nodes", "SIZE", "Each container's memory, as 64m.")] = None,
    image: Annotated[str | None, flag("Nodes", "NAME", "The containers' image.")] = None,
) -> None:
    """Start a node for each sensor, and let them locate themselves.

    Examples:
      boxloc run paper-grid
      boxloc run site/ --out result/
      boxloc run --ranges log.csv --anchors anchors.xlsx
      boxloc run paper-grid --kill 30%@3 --loss 0.1
      boxloc run paper-grid --web --pace 0.5
    """
    settings = flags.settings(backend, cpus=cpus, memory=memory, image=image)
    drive(network, settings, output)
