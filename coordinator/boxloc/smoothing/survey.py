"""`boxloc survey`: where the nodes that stand still are, and what their radios add."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from boxloc.diagnosis.phrases import first_few, metres, titled
from boxloc.diagnosis.timing import is_timed, timing_troubles, unusable_kinds
from boxloc.errors import InputError
from boxloc.network.ids import listed, quoted
from boxloc.network.model import Network
from boxloc.results.central_fit import CentralFit
from boxloc.results.scoring import score, status_counts
from boxloc.smoothing.fit import Progress
from boxloc.smoothing.frames import Placement
from boxloc.smoothing.poses.survey import survey_poses
from boxloc.smoothing.smooth import Stopwatch
from boxloc.smoothing.still_survey import survey_still
from boxloc.smoothing.walked_survey import survey_walked
from boxloc.storage import Result
from boxloc_core.arrays import Bools
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.hybrid.fitting.verdicts import among_places

POOR = 3.0
"""An anchor is poorly fixed if it is so many times less certain than a range."""


def survey_site(network: Network, moving: Collection[str], progress: Progress) -> Result:
    began, moves = Stopwatch(), np.isin(np.arange(len(network)), _numbers(network, moving))
    carried = _evidently_moving(network)
    moves[network.body_of[moves]], warnings = True, []
    if added := np.flatnonzero(carried & ~moves).tolist():
        warnings.append(
            f"Taken to move, for having odometry or radios: {titled('node', network, added)}."
        )
    moves = (moves | carried)[network.body_of]
    if np.count_nonzero(~moves) < 2:
        raise InputError("a survey needs two nodes that stand still; name fewer with --moving")
    warnings += timing_troubles(network) if moves.any() else []
    if network.has_poses:
        warnings += [] if moves.any() else [*network.warnings, *unusable_kinds(network)]
        result, side = survey_poses(network, moves, progress)
    elif moves.any():
        result, side = survey_walked(network, moves, progress)
    else:
        result, side = survey_still(network, progress)
    sought = np.flatnonzero(~moves & ~network.is_anchor).tolist()
    surveyed = np.full((len(network), network.dim + 1), np.nan)
    for node, belief in enumerate(result.beliefs):
        if not moves[node] and belief.status in (Status.ANCHOR, Status.LOCATED):
            surveyed[node] = *belief.position, _sigma(belief)
    surveyed[network.is_anchor] = np.column_stack([network.anchors, network.anchor_sigma])[
        network.is_anchor
    ]
    warnings += _advice(result, sought, is_walked=bool(moves.any()))
    if np.count_nonzero(network.is_anchor) < 2:
        source = "the radios say, and some read several percent long"
        if any(one.kind.table == "odometry" for one in network.others):
            source = "the odometry says, which may be several percent off"
        warnings.append(
            f"The map is as large as {source}. The sigmas leave that out; tape two anchors far "
            "apart to check it."
        )
    result = replace(result, central=replace(result.central or CentralFit(), anchors=surveyed))
    if side.mirror:
        result = _with_mirror_image(result, sought, side.mirror, side.odds)
        flat = "line" if network.dim == 2 else "plane"
        warnings.append(
            f"The taped anchors lie in a {flat}, so the map's mirror image in it fits as well. "
            "anchors.csv has one side, and modes.csv both. To settle it, tape one more anchor off "
            f"that {flat}, or give an --area on the right side."
        )
    errors = score(network, result.beliefs, bool(result.summary["relative_frame"]))
    figures = {"status": status_counts(result.beliefs), "survey_rmse": errors.rmse}
    if not moves.any():
        figures |= vars(errors)
    return began.stamped(replace(result, summary=result.summary | figures), warnings)


def _evidently_moving(network: Network) -> Bools:
    """The bodies that have odometry or several radios."""
    wheeled = [one.a for one in network.others if one.kind.table == "odometry"]
    mounted = [network.numbers[node] for node in network.mounts]
    bodies = network.body_of[np.concatenate([mounted, *wheeled]).astype(np.int64)]
    return np.isin(np.arange(len(network)), bodies) & ~network.is_anchor


def _numbers(network: Network, moving: Collection[str]) -> list[int]:
    for node in moving:
        if node not in network.numbers:
            raise InputError(
                f"--moving {quoted(node)}: no {'reading' if network.has_poses else 'range'} is of "
                "that node; the ids are " + listed(network.ids)
            )
        if network.is_anchor[network.numbers[node]]:
            raise InputError(
                f"--moving {quoted(node)}: that is an anchor; take it out of the anchors"
            )
    return [network.numbers[node] for node in moving]


def _sigma(belief: Belief) -> float:
    """In its worst direction."""
    return math.sqrt(max(float(np.linalg.eigvalsh(belief.covariance)[-1]), 0.0))


def _advice(result: Result, sought: Sequence[int], *, is_walked: bool) -> Iterator[str]:
    network, beliefs = result.network, result.beliefs
    if moved := [node for node in sought if beliefs[node].doubt is Doubt.MOVED]:
        moved = _fewest_to_blame(network, moved)
        flags = " ".join(f"--moving {network.ids[node]}" for node in moved)
        flags = flags if is_timed(network) else f"a column `time`, and {flags}"
        yield f"The ranges of {titled('node', network, moved)} change with time; add {flags}."
        return
    walk = "walk the tag round it, near and far" if is_walked else "walk a tag round it (--moving)"
    walk += ", high and low" * (network.dim == 3)

    def tell(node: int) -> str:
        axis = np.linalg.eigh(beliefs[node].covariance)[1][:, -1]
        where, remedy = f"along {'xy'[int(np.abs(axis[:2]).argmax())]}", walk
        if abs(axis[2:].sum()) > 0.7:
            where, remedy = "in height", "carry a tag both high and low near it, give --heights"
        return (
            f"Anchor {network.ids[node]} is poorly fixed, to {metres(_sigma(beliefs[node]))} "
            f"{where}. To do better, {remedy}, range it to anchors in that direction, or tape it."
        )

    located = [node for node in sought if beliefs[node].status is Status.LOCATED]
    usual = float(np.median([_sigma(beliefs[node]) for node in located] or [0.0]))
    limit = min(POOR * max(result.summary["sigma"], usual), 3 * POOR * result.summary["sigma"])
    poor = sorted(
        (n for n in located if _sigma(beliefs[n]) > limit), key=lambda n: -_sigma(beliefs[n])
    )
    yield from first_few(poor, tell, lambda rest: f"So are {titled('anchor', network, rest)}.")
    for status, trouble in (
        (Status.AMBIGUOUS, "several places fit, which modes.csv has"),
        (Status.UNLOCATED, "the readings do not fix a place"),
    ):
        if nodes := [node for node in sought if beliefs[node].status is status]:
            yield (
                f"Left out of anchors.csv: {titled('anchor', network, nodes)}, for {trouble}. For "
                f"each, {walk}, range it to more anchors, or tape it."
            )


def _fewest_to_blame(network: Network, suspects: list[int]) -> list[int]:
    """A link changes at both ends, so an anchor that hears only a walker seems to move too."""
    links, blamed = network.links, list[int]()
    changed = np.column_stack([links.a, links.b])[network.motion.swing > 0]
    while (counts := np.bincount(changed.ravel(), minlength=len(network))[suspects]).any():
        blamed.append(suspects[counts.argmax()])
        changed = changed[(changed != blamed[-1]).all(axis=1)]
    return sorted(blamed)


def _with_mirror_image(
    result: Result, sought: Sequence[int], mirror: Placement, odds: float
) -> Result:
    beliefs = list(result.beliefs)
    for node in sought:
        if (belief := beliefs[node]).status is Status.LOCATED:
            places, own = np.array([belief.position, mirror(belief.position)]), belief.covariance
            both = among_places(places, np.array([1.0, odds]), belief.position, own, own)
            beliefs[node] = replace(
                belief,
                status=both.status,
                covariance=both.covariance,
                modes=both.modes,
                mode_weights=both.mode_weights,
            )
    changed = {node: beliefs[node] for node in sought}
    history = [replace(one, beliefs={**one.beliefs, **changed}) for one in result.history]
    return replace(result, beliefs=beliefs, history=history)
