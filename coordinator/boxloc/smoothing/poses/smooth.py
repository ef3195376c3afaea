"""`boxloc smooth` of a log that holds more than distances between points."""

import numpy as np

from boxloc.diagnosis.conventions import slip_troubles
from boxloc.diagnosis.gross_errors import gross_error
from boxloc.diagnosis.phrases import titled
from boxloc.errors import InputError
from boxloc.network.model import Network
from boxloc.planning.overhead import below_level_anchors
from boxloc.smoothing.fit import Progress, within
from boxloc.smoothing.outcome import outcome
from boxloc.smoothing.poses.conclusion import concluded
from boxloc.smoothing.poses.first_pass import first_pass
from boxloc.smoothing.poses.layout import PoseLayout
from boxloc.smoothing.poses.log import PoseLog
from boxloc.smoothing.poses.search import search
from boxloc.storage import Result

DOUBTED = 0.4
"""A share of the time. Odometry that is wrong for so long has not merely slipped."""


def smooth_poses(network: Network, progress: Progress) -> Result:
    site, assumed = below_level_anchors(network, network.anchors[network.is_anchor], "--heights")
    log = PoseLog(network, ~network.is_anchor, site.area)
    if not np.any(log.moves):
        raise InputError(
            f"{network.name}: no reading of a moving node has both a time and a value; check the "
            "columns, and that the anchors do not list every node"
        )
    layout = PoseLayout(log)
    tracked = first_pass(log, log.anchors, network.anchor_sigma, within(progress, 0.0, 0.4))
    if doubted := [body for body, one in tracked.items() if one.doubts_odometry.mean() > DOUBTED]:
        layout = PoseLayout(log := PoseLog(network, ~network.is_anchor, site.area, doubted))
        tracked = first_pass(log, log.anchors, network.anchor_sigma, within(progress, 0.0, 0.4))
        assumed.append(
            f"Left out the odometry of {titled('sensor', network, doubted)}, since by the other "
            "readings the distances are under half or over twice as long. Check its unit."
        )
    found = search(layout, log.anchors, tracked, within(progress, 0.4, 0.9))
    progress("judging", 0.9)
    fitted = concluded(found, [*filter(None, [gross_error(network)]), *slip_troubles(network)])
    fitted.figures["warnings"][:0] = assumed
    return outcome(fitted, "smooth", None)
