"""`boxloc smooth` of a log that holds more than distances between points."""

import numpy as np

from boxloc.diagnosis.conventions import slip_troubles
from boxloc.diagnosis.gross_errors import gross_error
from boxloc.errors import InputError
from boxloc.network.model import Network
from boxloc.planning.overhead import below_level_anchors
from boxloc.smoothing.fit import Progress, within
from boxloc.smoothing.outcome import outcome
from boxloc.smoothing.poses.conclusion import concluded
from boxloc.smoothing.poses.log import PoseLog
from boxloc.smoothing.poses.search import search
from boxloc.storage import Result


def smooth_poses(network: Network, progress: Progress) -> Result:
    site, assumed = below_level_anchors(network, network.anchors[network.is_anchor], "--heights")
    log = PoseLog(network, ~network.is_anchor, site.area)
    if not np.any(log.moves):
        raise InputError(
            f"{network.name}: no reading of a moving node has both a time and a value; check the "
            "columns, and that the anchors do not list every node"
        )
    found = search(log, log.anchors, network.anchor_sigma, within(progress, 0.0, 0.9))
    progress("judging", 0.9)
    fitted = concluded(found, [*filter(None, [gross_error(network)]), *slip_troubles(network)])
    fitted.figures["warnings"][:0] = assumed
    return outcome(fitted, "smooth", None)
