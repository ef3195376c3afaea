"""What is known of a site before any radio is heard: its anchors, bodies and settings."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from boxloc.errors import InputError
from boxloc.network.model import Network
from boxloc.network.slips import SLIPS, flag_of, mended
from boxloc.reading.assembly import assemble
from boxloc.reading.folder import SITE_FILE, files_in_folder
from boxloc.reading.layouts import points
from boxloc.reading.options import Options
from boxloc.reading.other_tables import read_mounts
from boxloc.reading.places import PlaceFile
from boxloc.reading.site import SiteSettings, checked_settings, read_site
from boxloc.reading.survey import Log, Places, Survey
from boxloc_core.model.measurements import ranges_of

NAME = "live"


def load_site(
    folder: Path | None,
    anchors_file: Path | None,
    height: float | None,
    flags: dict[str, Any],
    delays_file: Path | None = None,
    bodies_file: Path | None = None,
    slips: Sequence[str] = (),
) -> Network:
    """A network without readings. `height` is that of every node that is no anchor.

    Without a `folder`, a network.toml beside the anchors counts. `flags` override it.
    """
    if folder is not None and not folder.is_dir():
        raise InputError(
            f"{folder}: there is no such folder; name one with anchors.csv or network.toml"
        )
    files, options = files_in_folder(folder) if folder else {}, Options(slips=tuple(slips))
    if anchors_file:
        files["anchors"] = anchors_file
        if not folder and (beside := anchors_file.with_name(SITE_FILE)).is_file():
            files["site"] = beside
    if delays_file:
        files["delays"] = delays_file
    if bodies_file:
        files["bodies"] = bodies_file
    site = read_site(files["site"], options) if "site" in files else SiteSettings()
    overrides = checked_settings(flags, lambda key: f"--{key.replace('_', '-')}")
    unit, anchors = overrides.get("site_units", site.site_units), None
    if "anchors" in files:
        anchors = _anchors(files["anchors"], unit, options)
        if not anchors.has_ids:
            raise InputError(
                f"{anchors.where}: the anchors have no ids; add the ones that the radios report"
            )
    delays = None
    if "delays" in files:
        delays = PlaceFile(files["delays"], points.DELAYS, None, options).matching(())
    ids = anchors.ids if anchors and anchors.ids else [NAME]
    heights = None
    if height is not None:
        level = anchors.columns.get("z") if anchors else None
        heights = Places(
            "--height",
            ids,
            {"z": np.full(len(ids), height if level is None else np.nan)},
            {"z": "m"},
        )
    log = Log(NAME, [], replace(ranges_of([]), time=None))
    site = replace(site.in_metres(unit), **overrides)
    mounts = read_mounts(files["bodies"], unit, options) if "bodies" in files else {}
    survey = Survey(NAME, log, anchors, heights, None, site, ids, delays, mounts)
    network = assemble(survey, unit)
    for slip in slips:
        if SLIPS[slip].table == "anchors" and not network.headings:
            raise InputError(f"{flag_of(slip)}: the anchors have no heading; leave the flag out")
    network = replace(
        mended(network, slips),
        mounts=mounts,
        geo_origin=network.geo_origin or site.origin,
        warnings=tuple(options.warnings),
        sources=tuple(path.resolve() for path in files.values()),
    )
    return network if anchors and anchors.ids else without_nodes(network, network.dim)


def _anchors(path: Path, unit: str | None, options: Options) -> Places:
    """Nobody knows yet if bearings will come, so a column `heading` may hold anything."""
    try:
        return PlaceFile(path, points.FACING_ANCHORS, unit, options).matching(())
    except InputError as error:
        anchors = PlaceFile(path, points.ANCHORS, unit, options).matching(())
        if options.slips:
            raise
        options.warn(f"The anchors' headings are not used: {error}.")
        return anchors


def without_nodes(site: Network, dim: int) -> Network:
    heights = None if site.heights is None else np.zeros(0)
    return replace(
        site, ids=(), anchors=np.zeros((0, dim)), anchor_sigma=np.zeros(0), heights=heights
    )
