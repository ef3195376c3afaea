"""A whole bag as a `Survey`."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from boxloc.errors import InputError
from boxloc.network.ids import listed, natural_key
from boxloc.network.model import Mount
from boxloc.reading.bags.clocks import set_times
from boxloc.reading.bags.container import TopicRows, open_bag
from boxloc.reading.bags.messages import READINGS, VALUES, choose, no_readings
from boxloc.reading.bags.odometry import with_odometry
from boxloc.reading.bags.owners import Owners
from boxloc.reading.bags.poses import Poses
from boxloc.reading.bags.readings import log_from, name_ends, reported_places, respelled
from boxloc.reading.bags.topics import pick
from boxloc.reading.layouts.roles import Known
from boxloc.reading.options import Options
from boxloc.reading.radio_logs import reported_anchors
from boxloc.reading.survey import Survey


def read_bag(
    path: Path,
    known: Known,
    spellings: Collection[str],
    mounts: Mapping[str, Mount],
    given: Collection[str],
    options: Options,
) -> Survey:
    """`spellings` are the ids in the user's files, and `given` the tables that those replace."""
    with open_bag(path, options) as bag:
        pick(bag.topics, options.topics, path)
        topics = bag.read(choose(bag.topics, path, options), options)
    set_times(topics, path, options)
    readings = [rows for rows in topics if rows.topic.use in READINGS]
    readings = name_ends(readings, path, known, spellings, options)
    if not readings:
        raise no_readings(path, bag.topics)
    _describe(readings, path, known, options)
    lists = [rows for rows in topics if rows.topic.use == "anchors"]
    sources = [rows for rows in lists if rows.topic.is_picked] or [*readings, *lists]
    places = {} if "anchors" in given else reported_places(sources, path, options)
    if len(places) > 1:
        names = [rows.topic.name for rows in sources if "x" in rows.topic.paths]
        options.note(str(path), f"anchors from {listed(names, 4)}")
        known = replace(known, anchors={node: np.array(one) for node, one in places.items()})
    log = respelled(log_from(readings, path, known, options), {*spellings, *known.anchors})
    if not len(log.readings) and not log.others:
        names = [rows.topic.name for rows in readings]
        raise InputError(f"{path}: every reading on {listed(names, 4)} failed; check the radios")
    log = replace(log, column_ids=_indices(readings))
    poses = Poses(path, log, Owners(log, readings, mounts), options)
    uses = poses.sort(
        [one for rows in topics if rows.topic.use == "poses" for one in rows.by("child")]
    )
    if "anchors" not in given and (uses["anchors"] or len(places) < 2):
        places = poses.anchors(uses)
        known = replace(known, anchors={node: np.array(one) for node, one in places.items()})
    anchors = reported_anchors(path, places)
    fixed = known.places if "anchors" in given or anchors else {}
    if anchors and "z" not in anchors.columns:
        fixed = {node: place[:2] for node, place in fixed.items()}
    if "odometry" not in given:
        log = with_odometry(log, poses.odometry(uses["odometry"], fixed), path, options)
    truth = None if "truth" in given else poses.truth(uses["truth"], fixed)
    return Survey(path.stem, log, anchors, truth=truth)


def _indices(readings: Sequence[TopicRows]) -> list[str]:
    """The ids that are places in an array, for an anchors' file without ids."""
    arrays = (rows for rows in readings if rows.topic.paths.get("distance", "").endswith("[]"))
    return sorted({node for rows in arrays for node in rows.columns["b"]}, key=natural_key)


def _describe(readings: Sequence[TopicRows], path: Path, known: Known, options: Options) -> None:
    alike: dict[str, list[str]] = defaultdict(list)
    for rows in readings:
        topic = rows.topic
        roles = ("id", "a", "b", *VALUES, "sigma", "variance", "status", "time")
        fields = [f"{role}={topic.paths[role]}" for role in roles if role in topic.paths]
        first = (one for one in roles[:3] if rows.columns[one] and one not in topic.paths)
        ids = " and ".join(rows.columns[role][0] for role in first)
        alike[f"{topic.use} ({', '.join(fields)}, in {known.unit or topic.unit or 'm'})"].append(
            f"{topic.name} [{ids}]" if ids and "[]" not in "".join(fields) else topic.name
        )
    for meaning, names in alike.items():
        options.note(str(path), f"{listed(names, 3)} as {meaning}")
