"""`boxloc live`: positions from radios on this machine."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from boxloc.cli import input_flags as inputs
from boxloc.cli.following import follow
from boxloc.cli.groups import with_flag_groups
from boxloc.cli.live_site import LiveSite
from boxloc.cli.run_flags import LiveFlags, OutputFlags, flag
from boxloc.cli.terminal import warn
from boxloc.errors import InputError
from boxloc.reading.live_site import SiteSource
from boxloc.session.tracking.edits import SiteEdits
from boxloc.session.tracking.live import open_local_radios
from boxloc.settings import Settings
from boxloc_node.methods import TRACKING
from boxloc_node.radios import DRIVERS
from boxloc_node.sources.reader import RadioSpec

_RADIO = (
    f"KIND is {', '.join(DRIVERS)}, or your own module.Class. SOURCE is a serial device, "
    "DEVICE@BAUD, a file, -, tcp://HOST:PORT or mqtt://HOST/TOPIC."
)
Folder = Annotated[
    Path | None,
    typer.Argument(
        metavar="SITE",
        help="A folder with anchors.csv, zones.geojson and so on; edits count at once.",
        show_default=False,
    ),
]


@inputs.takes_slips
@with_flag_groups
def live(
    radio: Annotated[list[str], flag("Radios", "KIND:SOURCE", _RADIO, show_default=False)],
    flags: LiveFlags,
    output: OutputFlags,
    folder: Folder = None,
    pattern: inputs.Pattern = None,
    anchors: inputs.Anchors = None,
    heights: inputs.Heights = None,
    delays: inputs.Delays = None,
    no_calibration: inputs.NoCalibration = False,
    area: inputs.Area = None,
    dim: inputs.Dim = None,
    sigma: inputs.Sigma = None,
    site_units: inputs.SiteUnits = None,
    bodies: inputs.Bodies = None,
    slips: Sequence[str] = (),
) -> None:
    """Read radios on this machine, and publish where they are.

    Examples:
      boxloc live --radio dwm1001:/dev/ttyACM0 --web
      boxloc live --radio mauwb:/dev/ttyUSB0 --anchors anchors.csv --publish mqtt://localhost
      my-sketch | boxloc live --radio lines:- --anchors anchors.csv --publish jsonl:-
    """
    try:
        specs = RadioSpec.parse_all(radio, pattern)
    except ValueError as error:
        raise InputError(str(error)) from None
    given = {"area": area, "dim": dim, "sigma": sigma, "site_units": site_units}
    given["calibration"] = False if no_calibration else None
    source = SiteSource(folder, anchors, flags.height, given, delays, bodies, slips, heights)
    edits, told = SiteEdits(source), set()

    def warn_once(text: str) -> None:
        if text not in told:
            told.add(text)
            warn(text)

    settings = Settings(TRACKING, "inproc")
    opening = open_local_radios(edits, specs, settings, warn_once, is_flat=dim == 2)
    follow(edits.site, opening, output, live=lambda: LiveSite(edits, flags, output.out))
