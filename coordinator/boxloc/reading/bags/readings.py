"""Ranges and time differences, and the anchors' places that come with them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from boxloc import limits
from boxloc.errors import InputError
from boxloc.network.ids import counted, likeness, listed, natural_key, spelling_among
from boxloc.reading.bags.container import INDEX, TopicRows
from boxloc.reading.bags.messages import VALUES
from boxloc.reading.bags.names import OTHER_RANGER, RADIO, ids_in, namespace, number_in
from boxloc.reading.layouts.marks import is_no_reading
from boxloc.reading.layouts.roles import LONE_TAG, Known, unused_id
from boxloc.reading.numbering import with_own_tags
from boxloc.reading.options import Options
from boxloc.reading.ranges import log_of
from boxloc.reading.survey import Log
from boxloc.reading.table import IdCodes, Table
from boxloc.reading.units import in_metres
from boxloc_core.arrays import Bools, Floats
from boxloc_core.model.kinds.tdoa import TimeDifference
from boxloc_core.model.measurements import batch_of

LINKTRACK_ANCHOR = 1
Place = tuple[float, float, float]


def name_ends(
    topics: Sequence[TopicRows], path: Path, known: Known, ids: Collection[str], options: Options
) -> list[TopicRows]:
    """Give each row the ids that its message lacks. Returns the topics where that can be done."""
    named = []
    for rows in topics:
        topic, columns = rows.topic, rows.columns
        is_list = any("[]" in topic.paths.get(role, "") for role in VALUES)
        own = "id" if topic.use == "tdoa" else "a"
        if "b" not in topic.paths and is_list:
            columns["b"] = columns[INDEX]
        if topic.use == "tdoa" and not (columns["a"] and columns["b"]):
            raise InputError(f"{path}: {topic.name} needs --columns a=FIELD,b=FIELD too")
        if not columns["b"] and not columns["a"]:
            pairs = {frame: _pair(rows, frame, known, ids) for frame in columns["frame"] or [""]}
            if not all(pairs.values()):
                _cannot_name(rows, path, options)
                continue
            frames = columns["frame"] or [""] * len(rows)
            columns["a"], columns["b"] = ([pairs[one][end] for one in frames] for end in (0, 1))
        for role in (own, "b"):
            if not columns[role] or (topic.asked_ids and role == own and own in topic.paths):
                columns[role] = [_owner(rows, topics, known)] * len(rows)
        for role in {own, "a", "b"}:
            columns[role] = list(map(_as_id, columns[role]))
        named.append(rows)
    return named


def _as_id(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _pair(rows: TopicRows, frame: str, known: Known, ids: Collection[str]) -> list[str]:
    topic = rows.topic
    ends = list(topic.asked_ids) or ids_in(topic.name, ids)[-2:]
    for node in ids_in(frame, ids)[-2:] if len(ends) < 2 else ():
        # In /range_2 with the frame anchor_2, both mean one radio.
        same = [one for one in ends if _is_alike(one, node)]
        ends = ends if same else [*ends, node][-2:]
    is_sure = topic.is_picked or RADIO.search(f"{topic.name} {frame}") or {*ends} & {*known.places}
    if is_sure:
        return [unused_id(LONE_TAG, known), *ends][-2:] if ends else []
    # /robot1/range_2 may as well be a sonar.
    is_pair = len(ends) == 2 and ends[0].isdecimal() == ends[1].isdecimal()
    return ends if is_pair and not OTHER_RANGER.search(frame) else []


def _is_alike(one: str, other: str) -> bool:
    is_bare = one.isdecimal() or other.isdecimal()
    return likeness(one) == likeness(other) or (is_bare and number_in(one) == number_in(other))


def _cannot_name(rows: TopicRows, path: Path, options: Options) -> None:
    name = rows.topic.name
    problem = f"{path}: neither {name} nor its frame says which two radios it is between"
    if rows.topic.is_picked:
        raise InputError(f"{problem}; write --topic {name}:ID,ID, or add --columns a=FIELD,b=FIELD")
    options.warn(f"{problem}, so it was left out. Name them with --topic {name}:ID,ID.")


def _owner(rows: TopicRows, topics: Sequence[TopicRows], known: Known) -> str:
    """The radio that measured, where the message does not say."""
    topic = rows.topic
    if topic.asked_ids:
        return topic.asked_ids[0]
    if ids := ids_in(topic.name):
        return LONE_TAG + ids[-1] if ids[-1].isdecimal() else ids[-1]
    if len({namespace(one.topic.name) for one in topics if one.topic.type == topic.type}) > 1:
        return namespace(topic.name)
    tags = {node for one in topics if one.topic.use == "ranges" for node in one.columns["a"]}
    is_known = topic.use == "tdoa" and len(tags) == 1
    return _as_id(tags.pop()) if is_known else unused_id(LONE_TAG, known)


def reported_places(topics: Sequence[TopicRows], path: Path, options: Options) -> dict[str, Place]:
    """Of the radios that have one place throughout. Those never configured share theirs."""
    places: dict[str, set[Place]] = defaultdict(set)
    for rows in topics:
        if rows.topic.paths.keys() >= {"x", "y"}:
            rows.columns["z"] = rows.columns["z"] or [0.0] * len(rows)
            xyz = rows.numbers(*"xyz").T
            for row in np.flatnonzero((np.abs(xyz) < limits.MAX_METRES).all(axis=1)):
                places[_as_id(rows.columns["b"][row])].add(tuple(xyz[row].tolist()))
    # A radio reports zeros until it has heard of an anchor.
    places = {node: own - {(0, 0, 0)} or own for node, own in places.items()}
    fixed = {node: min(own) for node, own in places.items() if np.ptp([*own], axis=0).max() < 1e-3}
    shares = Counter(fixed.values())
    kept = {node: place for node, place in fixed.items() if shares[place] == 1}
    if (len(shares) > 1 or len(fixed) < len(places)) and len(kept) < len(places):
        options.warn(
            f"{path}: the places of {listed(sorted(places.keys() - kept.keys()))} change or "
            "coincide, so they are no anchors. If they should be, give --anchors."
        )
    return kept


def log_from(topics: Sequence[TopicRows], path: Path, known: Known, options: Options) -> Log:
    codes, units, failed = IdCodes(str(path)), set[str](), 0
    blocks = {"ranges": [np.empty((5, 0))], "tdoa": [np.empty((6, 0))]}
    for rows in topics:
        units.add(unit := known.unit or rows.topic.unit or "m")
        is_range = rows.topic.use == "ranges"
        ends = np.array([_coded(rows, role, codes) for role in ("id", "a", "b")[is_range:]])
        if "role" in rows.topic.paths and rows.topic.paths.get("a") == "id":  # The tag comes first.
            ends = np.where(rows.numbers("role") == LINKTRACK_ANCHOR, ends[::-1], ends)
        (value,) = rows.numbers("distance" if is_range else "difference")
        good = _is_good(rows, value) & (ends >= 0).all(axis=0) & (is_range | (ends[1] != ends[-1]))
        block = [*ends, in_metres(value, unit), in_metres(_sigma(rows), unit), rows.time]
        blocks[rows.topic.use].append(np.array(block)[:, good])
        failed += int((~good).sum())
        if good.mean() < 0.5 and not rows.topic.paths.get("distance", "").endswith("[]"):
            options.warn(
                f"{path}: most readings on {rows.topic.name} were left out, as failed or outside "
                "the message's own limits."
            )
        _warn_of_doubts(rows, path, known, options)
    if failed:
        options.note(str(path), f"{counted(failed, 'failed reading')} left out")
    _warn_of_repeats(topics, blocks["ranges"][1:], path, options)
    (a, b, *values), differences = (_by_time(np.hstack(blocks[use])) for use in blocks)
    ends_of = {"a": a.astype(np.int64), "b": b.astype(np.int64)}
    numbers = dict(zip(("distance", "sigma", "time"), values, strict=True))
    table = Table(str(path), np.arange(1, len(a) + 1), list(codes.ids), ends_of, numbers, {})
    known = replace(known, unit=None)
    table, tag_ids = with_own_tags(table, known, options, says_tag=any(map(_has_tags, topics)))
    if selves := int((is_self := table.codes["a"] == table.codes["b"]).sum()):
        options.warn(f"{path}: left out {counted(selves, 'range')} from a radio to itself.")
    log = log_of(table.only(~is_self), known, options)
    log = replace(log, tag_ids=tag_ids, unit=units.pop() if len(units) == 1 else "m")
    ends, (value, sigma, time) = differences[:3].T.astype(np.int64), differences[3:]
    batch = batch_of(TimeDifference(), ends, value[:, None], sigma, time)
    return log.joined_by(list(codes.ids), batch)


def _by_time(block: Floats) -> Floats:
    return block[:, np.argsort(block[-1], kind="stable")]


def _has_tags(rows: TopicRows) -> bool:
    """Whether `a` is of a kind that is numbered apart from the anchors."""
    paths = rows.topic.paths
    if "role" in paths:  # LinkTrack's role 0 is a node among equals.
        return any(rows.columns["role"])
    return "tag" in paths.get("a", "").lower() or ("a" in paths and "b" not in paths)


def _coded(rows: TopicRows, role: str, codes: IdCodes) -> list[int]:
    """-1 for what can be no id."""

    @cache
    def code(node: str) -> int:
        try:
            return codes[node]
        except InputError:
            raise
        except ValueError:
            return -1

    return list(map(code, rows.columns[role]))


def _is_good(rows: TopicRows, value: Floats) -> Bools:
    paths, good = rows.topic.paths, np.abs(value) < limits.MAX_METRES
    if "distance" in paths:
        is_array = paths["distance"].endswith("[]")
        good &= ~is_no_reading(np.nan_to_num(value), "distance") if is_array else value > 0
    if paths.keys() >= {"least", "most"}:
        least, most = rows.numbers("least", "most")
        good &= ~((most > least) & ((value < least) | (value > most)))
    if "status" in paths:
        good &= [str(one).lower() in ("1", "true", "ok", "valid") for one in rows.columns["status"]]
    return good


def _sigma(rows: TopicRows) -> Floats:
    for role, power in (("sigma", 1.0), ("variance", 0.5)):
        if role in rows.topic.paths:
            (spread,) = rows.numbers(role)
            return np.asarray(np.where(spread > 0, spread, np.nan) ** power)
    return np.full(len(rows), np.nan)


def _warn_of_doubts(rows: TopicRows, path: Path, known: Known, options: Options) -> None:
    topic = rows.topic
    field = next(topic.paths[role] for role in VALUES if role in topic.paths)
    if not (known.unit or topic.unit) and "float" not in topic.fields[field]:
        options.warn(
            f"{path}: {field} holds whole numbers, which were read as metres. Give their unit, as "
            "in --units mm."
        )
    used = Counter(
        node for node, _ in set(zip(rows.columns["a"], rows.columns["antenna"], strict=False))
    )
    if several := sorted(node for node, count in used.items() if count > 1):
        options.warn(
            f"{path}: {listed(several)} ranged through several antennas, which were taken to be "
            "in one place."
        )


def _warn_of_repeats(
    topics: Sequence[TopicRows], blocks: Sequence[Floats], path: Path, options: Options
) -> None:
    """A raw and a filtered topic, or two robots whose tags have one id."""
    first: dict[tuple[float, float], str] = {}
    names = [rows.topic.name for rows in topics if rows.topic.use == "ranges"]
    for name, block in zip(names, blocks, strict=True):
        others = {first.setdefault(pair, name) for pair in set(zip(*block[:2], strict=True))}
        for other in sorted(others - {name})[:1]:
            options.warn(
                f"{path}: {other} and {name} hold ranges between the same ids, and both were "
                "read. If one repeats the other, pick one with --topic."
            )
            return


def respelled(log: Log, spellings: Collection[str]) -> Log:
    """With the ids of the user's files, where n_1 may be n1, or just 1."""
    heard = {log.ids[code] for one in (log.readings, *log.others) for code in np.unique(one.ends)}
    ids = sorted(heard, key=natural_key)
    names = dict(zip(ids, spelling_among(ids, spellings), strict=True))
    numbers = Counter(map(number_in, ids))
    for node, name in names.items():
        number = number_in(node)
        is_open = name not in spellings and not node.startswith(LONE_TAG) and numbers[number] == 1
        if is_open and number is not None and str(number) in spellings:
            names[node] = str(number)
    return replace(log, ids=[names.get(node, node) for node in log.ids])
