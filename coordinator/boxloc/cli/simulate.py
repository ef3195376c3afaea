"""`boxloc simulate`: radios to try `boxloc live` on."""

import math
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from boxloc.errors import InputError
from boxloc.simulator.output import DIALECTS
from boxloc.simulator.scene import ANCHORS, Scene

_MARK = ".boxloc-simulator"


def simulate(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(DIALECTS)}.")],
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="For the devices and the anchors.")
    ] = Path("boxloc-radios"),
    walkers: Annotated[int, typer.Option(metavar="N", min=1, max=28, help="Each has a radio.")] = 1,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="By default, until Ctrl-C.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Picks the paths.")] = 0,
) -> None:
    """Play radios on pseudo-terminals, for walkers in a room. Remove a device to unplug it for 4 s.

    Example:
      boxloc simulate linktrack radios --walkers 3
    """
    if kind not in DIALECTS:
        raise InputError(f"there is no radio {kind!r}; choose one of {', '.join(DIALECTS)}")
    try:
        if folder.exists() and any(folder.iterdir()) and not (folder / _MARK).exists():
            raise InputError(f"{folder} is not empty; name a new folder")
        scene = Scene(kind, folder, walkers, seed)
        (folder / _MARK).touch()
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; name another folder") from None
    with closing(scene), (folder / "true-paths.csv").open("w", buffering=1) as truth:
        flags = " ".join(f"--radio {kind}:{radio.path}" for radio in scene.radios)
        typer.echo(f"In another terminal:\n  boxloc live {folder} {flags} --web")
        truth.write("time,id,x,y\n")
        end = None
        for now, places in scene.play():
            for node, (x, y) in zip(scene.ids[ANCHORS:], places, strict=True):
                truth.write(f"{now:.3f},{node},{x:.3f},{y:.3f}\n")
            end = end or now + (seconds or math.inf)
            if now >= end:
                return
