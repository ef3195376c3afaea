"""`boxloc bench scale`: what a node costs as the network grows, and as it stays up."""

from pathlib import Path

from boxloc.bench.scale import sizes, soak
from boxloc.errors import InputError

PARTS = {
    "process": sizes.as_processes,
    "inproc": sizes.in_one_process,
    "nbp": sizes.against_nbp,
    "soak": soak.keep_up,
}


def main(*, quick: bool, seeds: int | None, out: Path, only: str | None = None) -> None:
    if only not in (None, *PARTS):
        raise InputError(f"--only {only}: choose one of {', '.join(PARTS)}")
    for name, part in PARTS.items():
        for seed in range(seeds or 1) if only in (None, name) else ():
            part(quick, seed)
