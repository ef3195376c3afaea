"""Ids that do not match up as written: tags numbered like the anchors, anchors without ids,
and numbers saved as floats."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from boxloc.network.ids import as_whole, listed, natural_key, quoted
from boxloc.network.links import merge_readings
from boxloc.reading.layouts.evidence import BAD_MISFIT, GOOD_MISFIT, ids_for_anchors, least_misfit
from boxloc.reading.layouts.roles import Known
from boxloc.reading.options import Options
from boxloc.reading.survey import Log, Places, Survey
from boxloc.reading.table import Table
from boxloc.reading.units import in_metres
from boxloc_core.model.measurements import Measurements

TAG_PREFIX = "tag"
CLEAR_GAIN = 3.0


def with_own_tags(
    table: Table, known: Known, options: Options, *, says_tag: bool
) -> tuple[Table, dict[str, str]]:
    """If tag 0 is not anchor 0, call it tag0. Also returns each tag's new id."""
    a, b = table.codes["a"], table.codes["b"]
    tags, targets = ({table.ids[code] for code in np.unique(end)} for end in (a, b))
    shared = tags & (targets | known.places.keys())
    is_eligible = says_tag or (known.places and targets <= known.places.keys())
    if not shared or not is_eligible or not (tags == shared or all(map(_is_number, tags))):
        return table, {}
    lengths = table.numbers.get("distance", np.ones(len(a)))
    as_anchors, as_tags = _misfits(table, known) if "distance" in table.numbers else (None, None)
    # One row with the same id twice may be a slip, unless that node has further rows as a tag.
    selves = np.unique(a[(a == b) & (lengths > 0)])
    is_to_itself = len(selves) and (says_tag or np.isin(selves, a[a != b]).all())
    is_anchor = as_anchors is not None and as_anchors < GOOD_MISFIT
    fits_as_tag = as_anchors and (
        as_anchors > BAD_MISFIT or (as_tags or 1) < as_anchors / CLEAR_GAIN
    )
    if is_anchor or not (is_to_itself or (says_tag and fits_as_tag)):
        return table, {}
    prefix = TAG_PREFIX
    while any(prefix + tag in targets for tag in tags):
        prefix += "_"
    names = {tag: prefix + tag for tag in sorted(tags)}
    options.warn(
        f"{table.where}: tags and anchors are numbered separately, so the tags were called "
        f"{listed(list(names.values()), 4)}. To name them otherwise, give them ids of their own."
    )
    ids = [*table.ids, *(prefix + node for node in table.ids)]
    return replace(table, ids=ids, codes={"a": a + len(table.ids), "b": b}), names


def for_tags(places: Places, anchors: Places | None, names: Mapping[str, str]) -> Places:
    """In the truth or the heights, a tag's number means the tag, unless the row is the anchor's."""
    rows = {node: row for row, node in enumerate(anchors.ids if anchors else [])}

    def is_the_anchors(index: int, node: str) -> bool:
        if not anchors or node not in rows:
            return False
        axes = places.columns.keys() & anchors.columns.keys()
        return all(
            places.columns[axis][index] == anchors.columns[axis][rows[node]] for axis in axes
        )

    ids = [
        node if is_the_anchors(index, node) else names.get(node, node)
        for index, node in enumerate(places.ids)
    ]
    return replace(places, ids=ids)


def with_ids(places: Places, log: Log, options: Options) -> Places:
    """Anchors whose file has no ids take those of the ranges."""
    pairs = np.unique(log.readings.a * len(log.ids) + log.readings.b)
    ends = [
        (log.ids[pair // len(log.ids)], log.ids[pair % len(log.ids)], None)
        for pair in pairs.tolist()
    ]
    ids = ids_for_anchors(len(places.ids), ends, log.column_ids)
    options.warn(
        f"{places.where} has no ids, so its rows were taken as {listed(ids, 4)}, in that order. "
        "If they are not, add a column of ids."
    )
    return replace(places, ids=ids, has_ids=True)


def with_whole_ids(survey: Survey, options: Options) -> Survey:
    """200.0 is 200 where both occur, unless a reading or a table has them as two nodes."""
    log = survey.log
    tables = {
        kind: places
        for kind in ("anchors", "heights", "truth", "delays")
        if (places := getattr(survey, kind))
    }
    lists = [survey.roster or [], [*survey.mounts], *(places.ids for places in tables.values())]
    ids = set(log.ids).union(*lists)
    names = {node: whole for node in ids if node != (whole := as_whole(node)) and whole in ids}
    if not names:
        return survey

    def renamed(nodes: Iterable[str]) -> list[str]:
        return [names.get(node, node) for node in nodes]

    _, codes = np.unique(renamed(log.ids), return_inverse=True)
    joins_ends = any(
        ((codes[batch.a] == codes[batch.b]) & (batch.a != batch.b)).any()
        for batch in (log.readings, *log.others)
    )
    if joins_ends or any(len(set(renamed(one))) < len(set(one)) for one in lists):
        return survey
    first = min(names, key=natural_key)
    options.note(log.where, f"ids such as {quoted(first)} taken as {quoted(names[first])}")
    return replace(
        survey,
        log=replace(log, ids=renamed(log.ids)),
        roster=survey.roster and renamed(survey.roster),
        mounts=dict(zip(renamed(survey.mounts), survey.mounts.values(), strict=True)),
        **{kind: replace(places, ids=renamed(places.ids)) for kind, places in tables.items()},
    )


def _misfits(table: Table, known: Known) -> tuple[float | None, float | None]:
    """Of the ranges between two anchors' ids: if both are anchors, and if the first is a tag."""
    places = known.places
    is_anchor = np.array([node in places for node in table.ids])
    a, b = table.codes["a"], table.codes["b"]
    rows = is_anchor[a] & is_anchor[b] & (a != b)
    metres = in_metres(table.numbers["distance"][rows], table.units.get("distance", known.unit))
    count = len(table.ids)  # Added to the second end, so that no two directions are merged.
    links = merge_readings(
        Measurements(a[rows], b[rows] + count, metres, np.full(len(metres), np.nan))
    )
    ranges = {
        (table.ids[i], table.ids[j - count]): float(length)
        for i, j, length in zip(links.a, links.b, links.distance, strict=True)
    }
    apart = np.array([np.linalg.norm(places[one] - places[other]) for one, other in ranges])
    errors = np.abs(links.distance - apart) / np.maximum(apart, links.distance)
    return (float(np.mean(errors)), least_misfit(ranges, places, ["m"])) if ranges else (None, None)


def _is_number(node: str) -> bool:
    return as_whole(node).lower().removeprefix("0x").isdecimal()
