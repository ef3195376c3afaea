"""Topics of poses: which are anchors, the truth or odometry. In doubt, none reaches a node."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from boxloc import limits
from boxloc.network.ids import listed
from boxloc.reading.bags.agreement import CLEAR_GAIN, GOOD_METRES, Agreement
from boxloc.reading.bags.container import TopicRows
from boxloc.reading.bags.names import ANCHOR, ESTIMATE, FIXED_FRAME, TRUTH, TURNED_FRAME
from boxloc.reading.bags.owners import Clue, Owners
from boxloc.reading.bags.readings import Place
from boxloc.reading.options import Options
from boxloc.reading.survey import Log, Places
from boxloc_core.arrays import Floats

FEWEST_ANCHORS = 3
WRONG_METRES = 1.0
"""A path that misses the ranges by more is not of that node."""


@dataclass
class Poses:
    path: Path
    log: Log
    owners: Owners
    options: Options

    def sort(self, topics: Sequence[TopicRows]) -> dict[str, list[TopicRows]]:
        """By use. Poses that say nothing of themselves pass for the truth."""
        uses: dict[str, list[TopicRows]] = defaultdict(list)
        for rows in filter(lambda rows: len(_path_of(rows)[0]), topics):
            topic, names = rows.topic, _names(rows)
            is_odometry = "vx" in topic.paths
            if topic.asked_use or _says_truth(rows):
                uses[topic.asked_use or "truth"].append(rows)
            elif topic.is_picked:
                uses["odometry" if is_odometry else "truth"].append(rows)
            elif ESTIMATE.search(names) and not is_odometry:
                self._note(
                    f"{topic.name} passed over as an estimate or a goal, unless --topic names it"
                )
            elif not is_odometry:
                uses["truth"].append(rows)
            elif any(doubt.search(names) for doubt in (ESTIMATE, FIXED_FRAME, TURNED_FRAME)):
                self._warn(
                    f"{topic.name} was left out, since its name or frame is not that of plain "
                    f"odometry. Use it with --topic odometry={topic.name} or truth={topic.name}."
                )
            else:
                uses["odometry"].append(rows)
        return uses

    def anchors(self, uses: dict[str, list[TopicRows]]) -> dict[str, Place]:
        """A pose that never changes by a bit was typed in, not measured. Takes them from `uses`."""
        constant = [
            rows
            for rows in uses["truth"]
            if not np.ptp(_path_of(rows)[1], axis=0).any() and not _says_truth(rows)
        ]
        found: dict[str, list[TopicRows]] = defaultdict(list)
        for rows in uses["anchors"] or constant:
            if owner := self.owners.named(rows) or self.owners.numbered(rows, self.owners.radios):
                found[owner[0]].append(rows)
            elif uses["anchors"]:
                self._warn(f"{rows.topic.name} is of no known radio. Add its id, as NAME:ID.")
        own = {node: rows for node, (rows, *others) in found.items() if not others}
        places = {node: tuple(np.median(_path_of(own[node])[1], 0).tolist()) for node in own}
        pairs = listed([f"{rows.topic.name} for {node}" for node, rows in own.items()])
        if uses["anchors"]:
            self._note(f"as anchors, {pairs}")
        elif FEWEST_ANCHORS <= len(set(places.values())) == len(own) < len(self.owners.radios):
            self._warn(
                f"poses that never change were taken as anchors: {pairs}. If they are not, give "
                "--anchors, or --topic truth=NAME."
            )
            uses["truth"] = [rows for rows in uses["truth"] if rows not in own.values()]
        else:
            return {}
        return places

    def odometry(
        self, topics: Sequence[TopicRows], anchors: Mapping[str, Floats]
    ) -> dict[str, TopicRows]:
        chosen = self._by_node(topics, anchors, "odometry")
        for node, rows in chosen.items():
            travels = np.ptp(_path_of(rows)[1], axis=0).max() > 2 * WRONG_METRES
            fits = self._agreement(node, rows, anchors).misfit < GOOD_METRES
            if travels and fits and not rows.topic.asked_use:
                self._warn(
                    f"{rows.topic.name} was read as odometry, but lies in the anchors' frame, as "
                    f"the truth would. If it is the truth, add --topic truth={rows.topic.name}."
                )
        return chosen

    def truth(self, topics: Sequence[TopicRows], anchors: Mapping[str, Floats]) -> Places | None:
        ids, blocks = list[str](), list[Floats]()
        for node, rows in self._by_node(topics, anchors, "truth").items():
            (time, path), name = _path_of(rows), rows.topic.name
            agreement = self._agreement(node, rows, anchors)
            is_guess = not (rows.topic.is_picked or _says_truth(rows) or node in anchors)
            if node not in anchors and (aligned := agreement.aligned()) is not None:
                path = aligned
                self._warn(
                    f"{name} is not in the anchors' frame, so it was turned and shifted to fit "
                    f"the ranges of {node}. Errors against it omit any shift of the whole track."
                )
            elif agreement.misfit > WRONG_METRES:
                self._warn(
                    f"{name} misses the ranges of {node} by {agreement.misfit:,.1f} m. Check the "
                    "anchors and --units, or name the truth with --topic truth=NAME:ID."
                )
                if is_guess:
                    continue
            if is_guess:
                self._warn(
                    f"{name} was taken as the truth, though it could be an estimate. Confirm it "
                    f"with --topic truth={name}, or give --truth."
                )
            self._note(f"{name} as the truth of {node}")
            ids += [node] * len(time)
            blocks.append(np.column_stack([time, path]))
        if not ids:
            return None
        columns = dict(zip(("time", *"xyz"), np.vstack(blocks).T, strict=True))
        return Places(str(self.path), ids, columns, dict.fromkeys("xyz", "m"))

    def _by_node(
        self, topics: Sequence[TopicRows], anchors: Mapping[str, Floats], use: str
    ) -> dict[str, TopicRows]:
        movers, chosen = self.owners.movers(anchors), {}
        claims: dict[str, list[tuple[tuple[bool, bool, Clue], TopicRows]]] = defaultdict(list)
        for rows in topics:
            found = self.owners.named(rows)
            if not (found or ANCHOR.search(rows.topic.name)):
                found = (
                    (self._fitting(rows, movers, anchors) if use == "truth" else None)
                    or self.owners.numbered(rows, movers)
                    or ((movers[0], Clue.ONLY_ONE) if len(movers) == 1 else None)
                )
            if found and (use == "truth" or found[0] not in anchors):
                node = found[0] if use == "truth" else self.owners.body(found[0])
                claims[node].append(
                    ((not rows.topic.is_picked, not _says_truth(rows), found[1]), rows)
                )
        for node, own in claims.items():
            (rank, rows), *others = sorted(own, key=lambda claim: claim[0])
            # Motion capture often publishes one path in several forms.
            is_verified = _says_truth(rows) and rank[-1] <= Clue.RANGES
            if not others or others[0][0] > rank or is_verified:
                chosen[node] = rows
                if rank[-1] is Clue.NUMBER and len(movers) > 1:
                    self._warn(
                        f"only a number says that {rows.topic.name} is of {node}. Confirm or "
                        f"correct it with --topic {use}={rows.topic.name}:ID."
                    )
        wanted = [rows for rows in topics if rows.topic.is_picked] or topics
        if left := [rows.topic.name for rows in wanted if rows not in chosen.values()]:
            self._warn(
                f"left out {listed(left, 4)}, for want of a node whose only {use} it could be. "
                f"To use one, add --topic {use}={left[0]}:ID, with one of {listed(movers)}."
            )
        return chosen

    def _fitting(
        self, rows: TopicRows, movers: Sequence[str], anchors: Mapping[str, Floats]
    ) -> tuple[str, Clue] | None:
        misfits = ((self._agreement(node, rows, anchors).misfit, node) for node in movers)
        ranked = [*sorted(one for one in misfits if one[0] >= 0), (np.inf, ""), (np.inf, "")]
        is_clear = ranked[0][0] < min(WRONG_METRES, ranked[1][0] / CLEAR_GAIN)
        return (ranked[0][1], Clue.RANGES) if is_clear else None

    def _agreement(self, node: str, rows: TopicRows, anchors: Mapping[str, Floats]) -> Agreement:
        return Agreement(node, *_path_of(rows), self.log, anchors)

    def _note(self, text: str) -> None:
        self.options.note(str(self.path), text)

    def _warn(self, text: str) -> None:
        self.options.warn(f"{self.path}: {text}")


def _names(rows: TopicRows) -> str:
    return " ".join(
        [rows.topic.name, rows.topic.type, *rows.columns["frame"][:1], *rows.columns["child"][:1]]
    )


def _says_truth(rows: TopicRows) -> bool:
    """An estimate may well be given in the motion capture's frame."""
    name = rows.topic.name
    said = TRUTH.search(name if ESTIMATE.search(name) else _names(rows))
    return rows.topic.asked_use == "truth" or bool(said)


def _path_of(rows: TopicRows) -> tuple[Floats, Floats]:
    """Times in order, and positions. Motion capture writes NaN while it has lost the body."""
    places = rows.numbers(*"xyz").T
    good = (np.abs(places) < limits.MAX_METRES).all(axis=1)
    if "vx" in rows.topic.paths and not good.any():  # Its twist may yet be filled.
        places, good = np.zeros_like(places), ~good
    time, first = np.unique(rows.time[good], return_index=True)
    return time, places[good][first]
