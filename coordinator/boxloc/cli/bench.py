"""`boxloc bench`: hands over to one of the suites in `boxloc.bench`."""

from importlib import import_module
from pathlib import Path
from typing import Annotated, Literal, get_args

import typer

from boxloc.errors import InputError

Suite = Literal[
    "accuracy",
    "real",
    "papers",
    "faults",
    "schedules",
    "wire",
    "scale",
    "reading",
    "tracking",
    "gbp",
]

_OWN_FLAGS = {
    "only": ("accuracy", "papers", "faults", "schedules", "wire", "scale", "tracking", "gbp"),
    "against": ("scale",),
    "method": ("wire",),
    "data": ("real", "tracking"),
}


def bench(
    suite: Annotated[
        Suite,
        typer.Argument(
            metavar="SUITE", help=f"One of {', '.join(get_args(Suite))}.", show_default=False
        ),
    ],
    quick: Annotated[bool, typer.Option("--quick", help="A small form, in seconds.")] = False,
    seeds: Annotated[int | None, typer.Option(metavar="N", min=1, help="Runs a row.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the plots.")] = Path("boxloc-bench"),
    only: Annotated[
        str | None,
        typer.Option(
            metavar="PART",
            help="One part of `accuracy` (paper, hard, any or stars), `papers`, `faults` (sweeps, "
            "root or hard), `schedules` (inproc or processes), `wire` (methods, order, gateway, "
            "airtime, radios, hard, walkers or ns-3), `scale` "
            "(mesh, process, inproc, few-anchors, nbp or soak) or `tracking` (real, scenes, "
            "simulated, cost, live, crowd, soak, site, smooth, survey, fusion or mixtures); or of "
            "`gbp` (paper, faults, hard or any).",
        ),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For `real` and `tracking`: a folder of network folders."),
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For `scale`: another checkout of boxloc to time too."),
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="For `wire`: this method alone.")
    ] = None,
) -> None:
    """Measure boxloc, and print the figures as tables.

    Examples:
      boxloc bench accuracy --seeds 5
      boxloc bench accuracy --only hard
      boxloc bench wire --quick
      boxloc bench papers --only savic-2009
    """
    given = {"only": only, "data": data, "against": against, "method": method}
    own = {name: value for name, value in given.items() if value}
    for name in own:
        if suite not in _OWN_FLAGS[name]:
            raise InputError(f"--{name} applies to {', '.join(_OWN_FLAGS[name])}; not to {suite}")
    import_module(f"boxloc.bench.{suite}").main(quick=quick, seeds=seeds, out=out, **own)
