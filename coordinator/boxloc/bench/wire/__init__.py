"""`boxloc bench wire`: what goes on the wire, and what for."""

from functools import partial
from pathlib import Path

from boxloc.bench.parts import chosen
from boxloc.bench.wire import methods, order, rival


def main(*, quick: bool, seeds: int | None, out: Path, only: str | None = None) -> None:
    parts = {
        "methods": partial(methods.as_processes, out=out),
        "order": partial(order.compare_orders),
        "gateway": partial(rival.against_the_gateway),
    }
    for part in chosen(parts, only):
        part(quick=quick, seeds=seeds)
