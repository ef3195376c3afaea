"""`boxloc bench faults`: what is left of a result when nodes are killed and frames are lost."""

from functools import partial
from pathlib import Path

from boxloc.bench.faults import lossy_sites, root_kills, sweeps
from boxloc.bench.parts import chosen


def main(*, quick: bool, seeds: int | None, out: Path, only: str | None = None) -> None:
    parts = {
        "sweeps": partial(sweeps.kills_and_losses, out=out),
        "root": partial(root_kills.against_the_gateway),
        "hard": partial(lossy_sites.hard_sites_under_loss),
    }
    for part in chosen(parts, only):
        part(quick=quick, seeds=seeds)
