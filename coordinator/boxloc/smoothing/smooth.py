"""`boxloc smooth`: the best paths through a finished log."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boxloc.diagnosis.timing import timing_troubles, usable_times
from boxloc.errors import InputError
from boxloc.network.model import Network
from boxloc.planning.overhead import below_level_anchors
from boxloc.planning.relative_frame import moving_frame, relative_frame
from boxloc.smoothing.conclusion import concluded
from boxloc.smoothing.fit import Progress
from boxloc.smoothing.outcome import outcome
from boxloc.smoothing.poses.smooth import smooth_poses
from boxloc.smoothing.problem import LogProblem
from boxloc.smoothing.search import search
from boxloc.smoothing.standing import standing_beliefs
from boxloc.storage import Result
from boxloc_core.arrays import Bools, Ints


def smooth_log(network: Network, progress: Progress) -> Result:
    began, warnings = Stopwatch(), timing_troubles(network)
    if network.has_poses:
        return began.stamped(smooth_poses(network, progress), warnings)
    moves = ~network.is_anchor
    rows = usable_rows(network, moves)
    moves &= np.isin(np.arange(len(network)), [network.readings.a[rows], network.readings.b[rows]])
    site, assumed = below_level_anchors(network, network.anchors[network.is_anchor], "--heights")
    frame = None if network.is_anchor.any() else relative_frame(network, network.sigma or 0.0)
    if frame:
        problem = LogProblem(network, rows, moves, None, frame.numbers)
    else:
        problem = LogProblem(network, rows, moves, site.area)
    if not frame and (count := int((network.is_anchor & problem.heard).sum())) < network.dim:
        assumed.append(
            f"It takes {network.dim} anchors to locate anything, and the ranges reach {count}; "
            "give --anchors, or find them with `boxloc survey --moving ID`."
        )
    found = search(problem, problem.anchors, progress)
    progress("judging", 0.9)
    relative = moving_frame(network, frame.numbers) if frame else None
    result = outcome(concluded(found, standing_beliefs(found.fit, ())), "smooth", relative)
    return began.stamped(result, [*warnings, *assumed])


def usable_rows(network: Network, moves: Bools) -> Ints:
    """The readings with a possible value and, unless both ends stand still, a time."""
    readings = network.readings
    is_moving = moves[readings.a] | moves[readings.b]
    is_timed = ~np.isnan(usable_times(network.readings))
    is_usable = readings.kind.is_possible(readings.value) & (is_timed | ~is_moving)
    if not (is_usable & is_moving).any():
        raise InputError(
            f"{network.name}: no reading of a moving node has both a time and a range above 0; "
            "check the columns, and that the anchors do not list every node"
        )
    return np.flatnonzero(is_usable)


class Stopwatch:
    def __init__(self) -> None:
        self._wall, self._cpu = time.monotonic(), time.process_time()

    def stamped(self, result: Result, warnings: Sequence[str]) -> Result:
        """With the time that it took, and with these warnings before its own."""
        cpu = round(time.process_time() - self._cpu, 6)
        figures = {
            "wall_s": round(time.monotonic() - self._wall, 3),
            "cpu_s": {"inference": cpu, "busiest_node": cpu},
            "warnings": [*warnings, *result.summary["warnings"]],
        }
        return replace(result, summary=result.summary | figures)
