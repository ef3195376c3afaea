"""Each node's latest belief, brought into the user's frame."""

from dataclasses import replace

import numpy as np

from boxloc.network.model import Network
from boxloc.planning.briefing import Briefing
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_proto.codecs.control import decode_belief
from boxloc_proto.schema import control_pb2 as pb


class Beliefs:
    def __init__(self, network: Network, briefing: Briefing) -> None:
        self._network, self._origin = network, briefing.origin
        site, self._is_relative = briefing.site, briefing.site.relative
        anywhere = Belief(
            Status.UNLOCATED,
            (site.lo + site.hi) / 2 + briefing.origin,
            np.diag((site.hi - site.lo) ** 2 / 12),
        )
        self._is_anchor = network.is_anchor & briefing.holds_anchors
        surveyed = replace(anywhere, status=Status.ANCHOR, covariance=0 * anywhere.covariance)
        self._reported = [
            replace(surveyed, position=network.anchors[number]) if is_anchor else anywhere
            for number, is_anchor in enumerate(self._is_anchor)
        ]

    def update(self, number: int, encoded: pb.Belief) -> None:
        """Raises WireError."""
        network = self._network
        belief = decode_belief(encoded, network.dim).shifted(self._origin)
        if not self._is_anchor[number]:
            if belief.status is Status.ANCHOR:  # It only fixes a relative frame.
                belief = replace(belief, status=Status.LOCATED)
            if network.motion.moved[number]:
                belief = replace(
                    belief,
                    status=Status.UNLOCATED,
                    doubt=Doubt.MOVED,
                    modes=None,
                    mode_weights=None,
                )
        else:
            if self._is_relative:  # Its method took it for one more stand-in.
                spread = network.anchor_sigma[number] ** 2 * np.eye(network.dim)
                belief = replace(belief, status=Status.ANCHOR, covariance=spread, doubt=None)
            if self._is_relative or network.anchor_sigma[number] == 0:
                # To the last bit, which the way into the local frame and back may have changed.
                belief = replace(belief, position=network.anchors[number])
        self._reported[number] = belief

    def of(self, number: int, *, alive: bool) -> Belief:
        belief = self._reported[number]
        return belief if alive else replace(belief, status=Status.DEAD)
