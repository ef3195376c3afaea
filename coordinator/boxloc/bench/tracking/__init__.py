"""`boxloc bench tracking`: moving nodes beside a central filter, and what following them costs."""

from pathlib import Path

from boxloc.bench.tracking import cost, live, real, simulated
from boxloc.errors import InputError

PARTS = ("real", "simulated", "cost", "live")


def main(
    *, quick: bool, seeds: int | None, out: Path, only: str | None = None, data: Path | None = None
) -> None:
    if only not in (None, *PARTS):
        raise InputError(f"--only {only}: choose one of {', '.join(PARTS)}")
    if only in (None, "real"):
        real.measure(data, quick=quick, needed=bool(only or data))
    if only in (None, "simulated"):
        simulated.measure(seeds or (1 if quick else 3), quick=quick)
    if only in (None, "cost"):
        cost.measure(quick=quick)
    if only in (None, "live"):
        live.measure(quick=quick)
