"""`load`: one way in for folders, single files, workbooks and presets."""

import difflib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from boxloc import limits
from boxloc.errors import InputError
from boxloc.network.model import Network
from boxloc.network.obstruction import obstruct
from boxloc.network.slips import SLIPS, applies, flag_of, mended
from boxloc.network.spans import anchor_spans
from boxloc.reading.assembly import assemble, positions_in_metres
from boxloc.reading.bags.finding import bag_in, is_bag
from boxloc.reading.folder import (
    READINGS,
    files_in_folder,
    files_in_workbook,
    radio_logs_in,
    warn_of_misnamed_files,
)
from boxloc.reading.layouts import points
from boxloc.reading.layouts.roles import Known
from boxloc.reading.names import read_names
from boxloc.reading.numbering import for_tags, with_ids, with_whole_ids
from boxloc.reading.options import Options, parse_options
from boxloc.reading.other_tables import OTHER_TABLES, read_mounts, with_table
from boxloc.reading.places import PlaceFile
from boxloc.reading.pyfg import is_pyfg, read_pyfg, settings_beside
from boxloc.reading.radio_logs import names_azimuths, radio_of, read_radio_log
from boxloc.reading.ranges import read_ranges
from boxloc.reading.rows import BadRowError
from boxloc.reading.site import SiteSettings, checked_settings, read_site
from boxloc.reading.survey import Log, Survey
from boxloc.reading.tum import is_tum, read_tum
from boxloc.reading.units import in_metres
from boxloc.reading.zones import read_zones
from boxloc_core.model.measurements import ranges_of
from boxloc_node.radios import DRIVERS

File = str | os.PathLike[str]

PLACE_FILES = (points.HEIGHTS, points.TRUTH, points.DELAYS, points.NODES)
SHORTEST_CREDIBLE_SPAN = 0.6
"""Chains of ranges between anchors that are typically shorter than this share cannot be right."""


def load(
    source: File | None = None,
    *,
    ranges: File | None = None,
    anchors: File | None = None,
    truth: File | None = None,
    heights: File | None = None,
    sigma: float | None = None,
    area: str | ArrayLike | None = None,
    radio_range: float | None = None,
    dim: int | None = None,
    units: str | None = None,
    site_units: str | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    skip_bad_rows: bool = False,
    layout: str | None = None,
    nodes: int | None = None,
    anchor_count: int | None = None,
    seed: int = 0,
    delays: File | None = None,
    no_calibration: bool = False,
    odometry: File | None = None,
    bearings: File | None = None,
    tdoa: File | None = None,
    bodies: File | None = None,
    topic: str | Sequence[str] | None = None,
    obstructed: float | None = None,
    dates: str | None = None,
    pattern: str | None = None,
    **slips: bool,
) -> Network:
    """Read a network from a folder, a ranges file, a ROS bag or a .pyfg file, or simulate a preset.

    `ranges`, `odometry`, `bearings`, `tdoa`, `anchors`, `truth`, `heights`, `delays` and `bodies`
    name files, in place of the folder's own. `slips` mend them, as `bearings_in_degrees=True` does.
    `sigma`, `area` and `radio_range` are in metres and override network.toml, as do `dim` and
    `no_calibration`. `units` is the unit of the ranges, and `site_units` that of the coordinates.
    `columns` maps roles to column names, as in `{"a": "Tag"}`, and `layout` names the layout of the
    ranges where their contents leave it open. `nodes`, `anchor_count` and `seed` shape a preset.
    `topic` picks one or several of a bag's topics. `obstructed` is a share of the links to make
    read too long, which `seed` picks. `dates` is "day-first", "month-first" or "year-first".
    `pattern` is the shape of a text log's lines, as in `"from: {b}, Range: {distance}m{}"`.

    Raises `InputError` with the file, the line and the remedy. What was only assumed is in the
    network's `warnings`.
    """
    given = {"ranges": ranges, "anchors": anchors, "truth": truth, "heights": heights}
    given |= {"delays": delays, "odometry": odometry, "bearings": bearings, "tdoa": tdoa}
    given["bodies"] = bodies
    if unknown := sorted(slips.keys() - SLIPS.keys()):
        raise TypeError(f"load() got an unexpected keyword argument {unknown[0]!r}")
    files = {kind: Path(file).expanduser() for kind, file in given.items() if file is not None}
    settings = {"sigma": sigma, "area": area, "radio_range": radio_range}
    settings |= {"dim": dim, "units": units, "site_units": site_units}
    overrides = checked_settings(settings, lambda key: f"--{key.replace('_', '-')}")
    options = parse_options(columns, encoding, decimal, skip_bad_rows, layout, dates, pattern)
    topics = (topic,) if isinstance(topic, str) else tuple(topic or ())
    options = replace(options, slips=tuple(filter(slips.get, slips)), topics=topics)
    path = None if source is None else Path(source).expanduser()
    if path is not None and not os.path.lexists(path):
        network = _simulate(str(source), files, overrides, nodes, anchor_count, seed)
        _check_topics(None, options)
        if options.pattern:
            raise InputError("--pattern applies to a text file, not to a preset; leave it out")
        network = _mended(replace(network, calibration=not no_calibration), options)
        return obstruct(network, obstructed, seed)[0] if obstructed else network
    if no_calibration:
        overrides["calibration"] = False
    if nodes is not None or anchor_count is not None:
        raise InputError("--nodes and --anchor-count set the size of a preset, not of a file")
    try:
        network = _mended(_read(path, files, overrides, options), options)
        _ = network.links  # merged now, since that is when memory runs out if it does
    except BadRowError as error:
        if _reads_without_bad_rows(path, files, overrides, options):
            raise
        raise InputError(f"{error.problem}; correct the row") from None
    except MemoryError:
        raise InputError(
            f"{source or ranges}: there is too little memory to read this; allow about "
            f"{limits.BYTES_PER_ROW} bytes a row, or keep fewer readings of each link"
        ) from None
    return obstruct(network, obstructed, seed)[0] if obstructed else network


def _check_topics(ranges: Path | None, options: Options) -> None:
    if options.topics and not (ranges and is_bag(ranges)):
        raise InputError("--topic applies to a ROS bag, and none is read here; leave it out")


def _mended(network: Network, options: Options) -> Network:
    for slip in options.slips:
        if not applies(slip, network):
            raise InputError(f"{flag_of(slip)}: the network has no such column; leave the flag out")
    return mended(network, options.slips)


def _reads_without_bad_rows(
    source: Path | None, named: dict[str, Path], overrides: dict[str, Any], options: Options
) -> bool:
    """So that --skip-bad-rows is offered only if it would help. A pipe cannot be tried again."""
    if all(path.is_file() or path.is_dir() for path in (source, *named.values()) if path):
        try:
            _read(source, named, overrides, replace(options, skip_bad_rows=True))
        except InputError:
            return False
    return True


def _simulate(
    name: str,
    files: dict[str, Path],
    overrides: dict[str, Any],
    nodes: int | None,
    anchors: int | None,
    seed: int,
) -> Network:
    from boxloc.network.presets import PRESETS, preset
    from boxloc.network.random_scenes import ANY_SCENE, random_scene
    from boxloc.network.random_sites import ANY_SITE, random_site
    from boxloc.network.sites import HARD_SITES
    from boxloc.network.walkers import WALKERS

    names = [*PRESETS, *HARD_SITES, ANY_SITE, *WALKERS, ANY_SCENE]
    if name not in names:
        near = difflib.get_close_matches(name, names, n=1)
        remedy = f"did you mean {near[0]}?" if near else f"the presets are {', '.join(names)}"
        raise InputError(f"{name}: there is no such folder, file or preset; {remedy}")
    if unusable := [*files, *overrides.keys() - {"sigma", "radio_range"}]:
        raise InputError(
            f"--{unusable[0].replace('_', '-')} does not apply to a preset; write the preset as a "
            f"folder with `boxloc generate {name} DIR`, and use that"
        )
    if (nodes or 0) + (anchors or 0) > limits.MAX_NODES:
        raise InputError(f"a network has at most {limits.MAX_NODES:,} nodes; ask for fewer")
    if name in (ANY_SITE, ANY_SCENE):
        if overrides or nodes is not None or anchors is not None:
            raise InputError(
                f"the seed alone sets the size, anchors, noise and radio range of {name}; try "
                "another --seed, or a preset that can be shaped, such as patchy"
            )
        return random_site(seed).network if name == ANY_SITE else random_scene(seed)
    if name in WALKERS:
        return WALKERS[name].varied(nodes=nodes, anchors=anchors, **overrides)(seed)
    if name in HARD_SITES:
        return HARD_SITES[name].varied(nodes=nodes, anchors=anchors, **overrides)(seed).network
    if nodes is not None:
        overrides = overrides | {"nodes": nodes}
    return preset(name, anchors=anchors, seed=seed, **overrides)


def _read(
    source: Path | None, named: dict[str, Path], overrides: dict[str, Any], options: Options
) -> Network:
    files = _files(source, named, options)
    _check_topics(files.get("ranges"), options)
    site = read_site(files["site"], options) if "site" in files else SiteSettings()
    units = overrides.get("units", site.units)
    site_units = overrides.get("site_units", site.site_units)
    survey = _survey(files, site, units, site_units, options)
    if source is not None and source.is_dir():
        survey = replace(survey, name=source.resolve().name)
    options.check_columns_were_found()

    def assembled(unit: str | None) -> Network:
        return assemble(
            replace(survey, site=replace(survey.site.in_metres(unit), **overrides)), unit
        )

    network = assembled(site_units)
    if units and not site_units and _needs_unit(network, survey, units):
        options.warn(
            f"The anchors are too far apart for these ranges unless they are in {units} too, so "
            f"coordinates and network.toml were read in {units}. Confirm it with "
            f"--site-units {units}."
        )
        network = assembled(units)
    sources = tuple(path.resolve() for path in files.values())
    notes = tuple(f"{where}: {'; '.join(said)}" for where, said in options.notes.items())
    return replace(
        network,
        names=_names(files["nodes"], options) if "nodes" in files else {},
        zones=read_zones(files["zones"], options) if "zones" in files else (),
        warnings=(*options.warnings, *network.warnings),
        sources=sources,
        provenance=replace(
            network.provenance, notes=notes, unsettled_times=tuple(options.unsettled_times)
        ),
    )


def _names(path: Path, options: Options) -> dict[str, str]:
    """No result depends on them."""
    try:
        return read_names(path, options)
    except InputError as error:
        options.warn(f"The nodes' names are not used: {error}.")
        return {}


def _files(source: Path | None, named: dict[str, Path], options: Options) -> dict[str, Path]:
    if source is not None and source.is_dir():
        files = files_in_folder(source) | named
        if "ranges" not in files and len(logs := radio_logs_in(source)) == 1:
            files["ranges"] = logs[0]
        if "ranges" not in files and (bag := bag_in(source, options)):
            files["ranges"] = bag
        warn_of_misnamed_files(source, files, options)
        if files.keys().isdisjoint(READINGS):
            raise InputError(
                f"{source / 'ranges.csv'}: there is no such file; add it, or name the file of "
                "readings with --ranges"
            )
        return files
    if source is not None and "ranges" in named:
        raise InputError(f"both {source} and --ranges name the readings; leave one of them out")
    ranges = source or named.get("ranges")
    if ranges is None and not named.keys().isdisjoint(READINGS):
        return named
    if ranges is None:
        raise InputError("name a network: a folder, a preset such as paper-grid, or --ranges FILE")
    if is_bag(ranges):
        return {"ranges": ranges} | named
    if is_pyfg(ranges) and settings_beside(ranges).is_file():
        return {"ranges": ranges, "site": settings_beside(ranges)} | named
    if source is not None and source.stem.lower() in OTHER_TABLES:
        return {source.stem.lower(): source} | named
    return files_in_workbook(ranges) | named


def _survey(
    files: dict[str, Path],
    site: SiteSettings,
    units: str | None,
    site_units: str | None,
    options: Options,
) -> Survey:
    path = next(files[kind] for kind in READINGS if kind in files)
    tum = files["truth"] if "truth" in files and is_tum(files["truth"], options) else None
    is_log = "ranges" in files and not (is_bag(path) or is_pyfg(path))
    radio = _radio(path, options) if is_log else None
    has_bearings = "bearings" in files or (radio == "lines" and names_azimuths(path))
    anchor_file = points.FACING_ANCHORS if has_bearings else points.ANCHORS
    if is_log and "anchors" in files and files["anchors"].resolve() == path.resolve():
        anchor_file = replace(anchor_file, holds_ranges=True)
    tables = {
        file.kind: PlaceFile(files[file.kind], file, site_units, options)
        for file in (anchor_file, *PLACE_FILES)
        if file.kind in files and not (tum and file is points.TRUTH)
    }
    known = Known(path_loss=site.rssi, unit=units)
    if "anchors" in tables:
        first, *others = (
            positions_in_metres(one, site_units) for one in tables["anchors"].alternatives
        )
        aliases = {node: place for other in others for node, place in other.items()}
        known = replace(
            known, anchors=first, aliases=aliases, has_ids=tables["anchors"].alternatives[0].has_ids
        )
    mounts = read_mounts(files["bodies"], site_units, options) if "bodies" in files else {}
    if "ranges" not in files:
        survey = Survey(path.stem, Log(str(path), [], ranges_of([])))
    elif is_bag(path):
        from boxloc.reading.bags.survey import read_bag

        given = set(files)
        if "anchors" in tables and "lat" in tables["anchors"].alternatives[0].columns:
            given.add("truth")  # A bag's poses are in metres, from an origin that is not known.
        spellings = {*known.places, *mounts}.union(
            *(table.alternatives[0].ids for kind, table in tables.items() if kind != "anchors")
        )
        survey = read_bag(path, known, spellings, mounts, given, options)
    elif is_pyfg(path):
        survey = read_pyfg(path, units, site.pyfg, options)
        site = replace(site, dim=site.dim or survey.site.dim)
    elif radio and radio in DRIVERS:
        survey = Survey(path.stem, *read_radio_log(path, radio, known, options))
    else:
        survey = Survey(path.stem, read_ranges(path, known, options))
    log = survey.log
    for kind in filter(files.__contains__, OTHER_TABLES):
        log = with_table(log, kind, files[kind], options)
    read = {kind: table.matching(log.ids) for kind, table in tables.items()}
    anchors = read.pop("anchors", survey.anchors)
    if anchors and not anchors.has_ids:
        anchors = with_ids(anchors, log, options)
    if log.tag_ids:
        read = {kind: for_tags(places, anchors, log.tag_ids) for kind, places in read.items()}
    if tum:
        read["truth"] = read_tum(tum, log, anchors.ids if anchors else (), options)
    survey = replace(
        survey,
        log=log,
        mounts=mounts,
        site=site,
        delays=read.get("delays"),
        anchors=anchors,
        heights=read.get("heights"),
        truth=read.get("truth", survey.truth),
        roster=read["nodes"].ids if "nodes" in read else survey.roster,
    )
    return with_whole_ids(survey, options)


def _radio(path: Path, options: Options) -> str | None:
    """The driver that reads the file, unless the user has said what its lines or keys mean."""
    if options.pattern and options.pattern.roles & {"distance", "rssi"}:
        return None
    radio = options.layout or radio_of(path)
    names_keys = options.columns.keys() & {"a", "b", "distance", "rssi"}
    return None if radio == "lines" and names_keys else radio


def _needs_unit(network: Network, survey: Survey, unit: str) -> bool:
    """Whether the ranges cannot span the anchors in metres, but can in the ranges' own unit."""
    anchors = survey.anchors
    if anchors is None or anchors.units or network.geo_origin or not network.kind.is_sharp:
        return False
    spans = anchor_spans(network)
    apart = spans.straight > 0
    if not apart.any():
        return False
    share = float(np.median(spans.chain[apart] / spans.straight[apart]))
    return share < SHORTEST_CREDIBLE_SPAN <= share / in_metres(1.0, unit)
