"""Warnings about ids and columns that do not match up, within a file or between two."""

import difflib
from collections.abc import Collection

import numpy as np

from boxloc.network.ids import counted, likeness, listed, quoted
from boxloc.reading.survey import Places

NAMED_STRAYS = 5


def stray_anchors(anchors: Places | None, numbers: dict[str, int]) -> list[str]:
    """A warning for each anchor that is in no range, with the id that was probably meant."""
    strays = [i for i, node in enumerate(anchors.ids if anchors else []) if node not in numbers]
    if not anchors or not strays:
        return []
    others = {likeness(node): node for node in sorted(numbers.keys() - set(anchors.ids))}
    warnings = []
    for index in strays[:NAMED_STRAYS]:
        node = anchors.ids[index]
        near = [likeness(node)] if likeness(node) in others else []
        near = near or difflib.get_close_matches(likeness(node), others, n=1, cutoff=0.7)
        remedy = "Check its id against the ranges."
        if near:
            remedy = f"The ranges have {quoted(others[near[0]])}; if that is it, spell them alike."
        warnings.append(
            f"{anchors.at(index)}: anchor {quoted(node)} is in no range, and was left out. {remedy}"
        )
    if rest := [anchors.ids[index] for index in strays[NAMED_STRAYS:]]:
        more = counted(len(rest), "more anchor")
        warnings.append(f"{anchors.where}: the same goes for {more}: {listed(rest)}.")
    return warnings


def stray_mounts(radios: Collection[str], numbers: dict[str, int]) -> list[str]:
    strays = listed([radio for radio in radios if radio not in numbers])
    message = (
        f"The bodies have {strays}, which no reading is of. Check the ids against the readings."
    )
    return [message] if any(radio not in numbers for radio in radios) else []


def lookalikes(ids: list[str], where: str) -> list[str]:
    """One node under two spellings would become two nodes, each with half of the ranges."""
    first: dict[str, str] = {}
    twins = [
        f"{quoted(earlier)} / {quoted(node)}"
        for node in ids
        if (earlier := first.setdefault("".join(node.casefold().split()).lstrip("0"), node)) != node
    ]
    message = (
        f"{where}: ids that differ only in case, spaces or leading zeros count as different nodes: "
        f"{listed(twins, NAMED_STRAYS)}. If they are the same, spell them alike."
    )
    return [message] if twins else []


def unusable_truth(truth: Places | None, axes: list[str], numbers: dict[str, int]) -> list[str]:
    if truth is None:
        return []
    if numbers.keys().isdisjoint(truth.ids):
        return [f"{truth.where}: none of its ids is in the ranges, so nothing is scored."]
    if "z" in axes and "z" not in truth.columns and not np.isnan(truth.columns["x"]).all():
        return [f"{truth.where} has no z, but the network is 3D, so nothing is scored."]
    return []
