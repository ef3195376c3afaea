"""`boxloc bench scale`: what a node costs as the network grows, and as it stays up."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from boxloc.bench.parts import chosen
from boxloc.bench.scale import overhead, sizes, soak
from boxloc.bench.scale.metering import search_path


def main(
    *,
    quick: bool,
    seeds: int | None,
    out: Path,
    only: str | None = None,
    against: Path | None = None,
) -> None:
    other = search_path(against) if against else None
    parts: dict[str, Callable[[bool, int], None]] = {
        "mesh": partial(overhead.beside_a_bare_mesh, other=other),
        "process": partial(sizes.as_processes, other=other),
        "inproc": partial(sizes.in_one_process, other=other),
        "few-anchors": sizes.with_few_anchors,
        "nbp": sizes.against_nbp,
        "soak": soak.keep_up,
    }
    for part in chosen(parts, only):
        for seed in range(seeds or 1):
            part(quick, seed)
