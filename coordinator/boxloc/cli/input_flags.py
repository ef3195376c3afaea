"""The arguments of every command that reads a network. Each is a keyword of `boxloc.load`."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from boxloc.cli.groups import presented_as
from boxloc.errors import InputError
from boxloc.network.slips import SLIPS, flag_of
from boxloc.reading import load
from boxloc.reading.dates import ORDERS
from boxloc.reading.live_site import SiteSource
from boxloc.reading.options import LAYOUTS
from boxloc_core.units import METRES
from boxloc_node.radios.pattern import EXAMPLE

_UNITS = ", ".join(METRES)


def _flag(name: str, metavar: str | None, text: str, panel: str = "Input") -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def _other_table(name: str, text: str) -> Any:
    return Annotated[Path | None, _flag(f"--{name}", "FILE", text, "Other measurements")]


def _slip(name: str) -> Any:
    text = SLIPS[name].meaning
    return Annotated[
        bool, _flag(flag_of(name), None, f"{text[0].upper()}{text[1:]}.", "Other measurements")
    ]


Source = Annotated[
    str | None,
    typer.Argument(
        metavar="NETWORK",
        help="A folder, a ranges file, a ROS bag, a .pyfg file, or a preset such as paper-grid.",
        show_default=False,
    ),
]
Ranges = Annotated[
    Path | None, _flag("--ranges", "FILE", "A table of readings, or a radio's own log.")
]
Anchors = Annotated[
    Path | None, _flag("--anchors", "FILE", "Known positions (id, x, y, or id, lat, lon).")
]
Truth = Annotated[Path | None, _flag("--truth", "FILE", "True positions or a TUM file, to score.")]
Heights = Annotated[
    Path | None, _flag("--heights", "FILE", "Known heights (id, z), or with times measured ones.")
]
Delays = Annotated[
    Path | None, _flag("--delays", "FILE", "The metres that radios are known to add (id, delay).")
]
NoCalibration = Annotated[
    bool, _flag("--no-calibration", None, "Fit no delays, no offset and no scale error.")
]
Sigma = Annotated[
    float | None, _flag("--sigma", "METRES", "The standard deviation of a range's error.")
]
Area = Annotated[
    str | None,
    _flag("--area", "X0,Y0,X1,Y1", "Two corners of a box round all nodes; six numbers in 3D."),
]
RadioRange = Annotated[
    float | None, _flag("--radio-range", "METRES", "Nodes closer than this hear each other.")
]
Units = Annotated[str | None, _flag("--units", "UNIT", f"The unit of the ranges: {_UNITS}.")]
SiteUnits = Annotated[
    str | None, _flag("--site-units", "UNIT", f"The unit of anchors, heights and truth: {_UNITS}.")
]
Columns = Annotated[
    str | None,
    _flag(
        "--columns", "ROLE=NAME,...", "Which column or JSON key is which: a=Tag,distance=Length."
    ),
]
Pattern = Annotated[
    str | None, _flag("--pattern", "TEXT", f"The shape of text lines, such as {EXAMPLE}.")
]
Topic = Annotated[
    list[str] | None,
    _flag("--topic", "NAME", "A bag's topic to read; also NAME:ID, truth=NAME or odometry=NAME."),
]
Layout = Annotated[
    str | None,
    _flag("--layout", "NAME", f"Where the file of ranges leaves it open: {', '.join(LAYOUTS)}."),
]
Encoding = Annotated[
    str | None, _flag("--encoding", "NAME", "The code page of files that are not Unicode.")
]
Decimal = Annotated[
    str | None, _flag("--decimal", "point|comma", "The decimal mark, where 1,234 leaves it open.")
]
Dates = Annotated[
    str | None, _flag("--dates", "ORDER", f"Where 03/04/26 leaves it open: {', '.join(ORDERS)}.")
]
SkipBadRows = Annotated[
    bool, _flag("--skip-bad-rows", None, "Leave out rows that cannot be read, and count them.")
]
Nodes = Annotated[int | None, _flag("--nodes", "N", "A preset's sensors, besides its anchors.")]
AnchorCount = Annotated[int | None, _flag("--anchor-count", "N", "A preset's anchors.")]
Obstructed = Annotated[
    float | None, _flag("--obstructed", "SHARE", "Make this share of the links read too long.")
]
Dim = Annotated[
    int | None, _flag("--dim", "2|3", "The coordinates to solve; by default, as the anchors have.")
]

Bodies = Annotated[
    Path | None,
    _flag(
        "--bodies",
        "FILE",
        "Where radios sit on rigid bodies (id, body, x, y, z).",
        "Other measurements",
    ),
]

FLAGS = {
    "source": Source,
    "ranges": Ranges,
    "anchors": Anchors,
    "truth": Truth,
    "heights": Heights,
    "delays": Delays,
    "no_calibration": NoCalibration,
    "sigma": Sigma,
    "area": Area,
    "radio_range": RadioRange,
    "dim": Dim,
    "units": Units,
    "site_units": SiteUnits,
    "columns": Columns,
    "pattern": Pattern,
    "topic": Topic,
    "layout": Layout,
    "encoding": Encoding,
    "decimal": Decimal,
    "dates": Dates,
    "skip_bad_rows": SkipBadRows,
    "nodes": Nodes,
    "anchor_count": AnchorCount,
    "obstructed": Obstructed,
    "odometry": _other_table(
        "odometry", "Motion since the last row (time, id, forward, left, turn)."
    ),
    "bearings": _other_table("bearings", "Where a sees b (time, a, b, azimuth, elevation)."),
    "tdoa": _other_table("tdoa", "Time differences, in metres (time, id, a, b, difference)."),
    "bodies": Bodies,
    **{name: _slip(name) for name in SLIPS},
}


def reads_network(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's first parameter, a `Network`, into NETWORK and the input flags.

    If the command has a `seed`, that also picks the preset's layout. With `live`, it gets
    a `SiteSource` instead.
    """

    @functools.wraps(command)
    def with_network(**arguments: Any) -> None:
        inputs = {name: arguments.pop(name) for name in FLAGS}
        if arguments.get("live"):
            command(_site(inputs, arguments["height"]), **arguments)
        else:
            command(load(**inputs, seed=arguments.get("seed", 0)), **arguments)

    defaults = dict(inspect.signature(load).parameters)
    defaults |= {name: defaults["no_calibration"].replace(name=name) for name in SLIPS}
    source, *flags = (defaults[name].replace(annotation=flag) for name, flag in FLAGS.items())
    _, *own = inspect.signature(command, eval_str=True).parameters.values()
    return presented_as(with_network, (source, *own, *flags))


def takes_slips(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's `slips` into a flag for each."""

    @functools.wraps(command)
    def with_slips(**arguments: Any) -> None:
        command(slips=[name for name in SLIPS if arguments.pop(name)], **arguments)

    own = dict(inspect.signature(command, eval_str=True).parameters)
    like = own.pop("slips").replace(default=False)
    flags = (like.replace(name=name, annotation=FLAGS[name]) for name in SLIPS)
    return presented_as(with_slips, (*own.values(), *flags))


def _site(inputs: dict[str, Any], height: float | None) -> SiteSource:
    folder, anchors, delays = (inputs.pop(name) for name in ("source", "anchors", "delays"))
    given = {name: inputs.pop(name) for name in ("area", "dim", "sigma", "site_units")}
    given["calibration"] = False if inputs.pop("no_calibration") else None
    bodies, slips = inputs.pop("bodies"), [name for name in SLIPS if inputs.pop(name)]
    heights = inputs.pop("heights")
    for name in filter(inputs.get, inputs):
        raise InputError(f"--{name.replace('_', '-')} does not apply to --live; leave it out")
    return SiteSource(
        folder and Path(folder), anchors, height, given, delays, bodies, slips, heights
    )
