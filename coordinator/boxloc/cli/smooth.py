"""`boxloc smooth` and `boxloc survey`: one fit of a whole log, in this process."""

import json
from collections.abc import Callable
from functools import partial
from typing import Annotated

from boxloc.cli.groups import with_flag_groups
from boxloc.cli.input_flags import reads_network
from boxloc.cli.run_flags import ResultFlags, flag
from boxloc.cli.terminal import print_summary, progress_bar, tell, warn
from boxloc.network.model import Network
from boxloc.smoothing.fit import Progress
from boxloc.smoothing.smooth import smooth_log
from boxloc.smoothing.survey import survey_site
from boxloc.storage import Result, check_destination
from boxloc.storage.manifest import CENTRAL_FILES
from boxloc.storage.track_files import TUM_FOLDER

Tum = Annotated[bool, flag("Output", None, "Also save the tracks as TUM files.", "--tum")]
Mcap = Annotated[bool, flag("Output", None, "Also save tracks.mcap, for ROS.", "--mcap")]
Seed = Annotated[int, flag("Input", "N", "Picks a preset's layout.")]


@reads_network
@with_flag_groups
def smooth(
    network: Network, output: ResultFlags, tum: Tum = False, mcap: Mcap = False, seed: Seed = 0
) -> None:
    """Fit the best paths through a finished log, all at once. A row may use later readings.

    Examples:
      boxloc smooth walkers
      boxloc smooth site/ --out result/ --tum
      boxloc smooth --ranges log.csv --anchors anchors.csv --truth tag.txt
    """
    _fit(network, partial(smooth_log, network), output, tum=tum, mcap=mcap)


@reads_network
@with_flag_groups
def survey(
    network: Network,
    output: ResultFlags,
    moving: Annotated[
        list[str] | None,
        flag(
            "Input",
            "ID",
            "A node that was walked about. All others stand still.",
            show_default=False,
        ),
    ] = None,
    tum: Tum = False,
    mcap: Mcap = False,
    seed: Seed = 0,
) -> None:
    """Find the anchors, from their ranges to each other or to a tag that is walked about.

    Examples:
      boxloc survey --ranges anchors-to-anchors.csv --out site/
      boxloc survey --ranges walk.csv --moving tag --anchors taped.csv --out site/
      boxloc live site/ --radio dwm1001:/dev/ttyACM0
    """
    _fit(network, partial(survey_site, network, moving or ()), output, tum=tum, mcap=mcap)


def _fit(
    network: Network,
    fit: Callable[[Progress], Result],
    output: ResultFlags,
    *,
    tum: bool,
    mcap: bool,
) -> None:
    check_destination(output.out, network, CENTRAL_FILES)
    for note in () if output.quiet else network.provenance.notes:
        tell(note)
    with progress_bar(shown=not output.quiet) as progress:
        result = fit(progress)
        progress("saving", 0.95)
        result.save(output.out, mcap=mcap)
        if tum and result.tracks:
            result.save_tum(output.out / TUM_FOLDER)
    for warning in result.summary["warnings"]:
        warn(warning)
    if output.json:
        print(json.dumps(result.summary, indent=2), flush=True)
    elif not output.quiet:
        print_summary(result, output.out)
