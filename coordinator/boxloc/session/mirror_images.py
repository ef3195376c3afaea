"""What the anchors' own symmetry leaves open, whether or not a method has noticed it.

Anchors in a line (in 3D, a plane) are as far from a group of sensors as from its mirror image, and
those that span less let it turn. Methods that pass samples round loops soon forget one side.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boxloc.diagnosis.anchoring import Group
from boxloc.network.model import Network
from boxloc.network.stars import principal_axes
from boxloc.session.verdict import link_noise
from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief, Doubt, Status

ALIKE_SIGMAS = 2.0
"""If all the ranges together change by less, they cannot tell a group from its image."""
FAR_OUTSIDE = 6.0
"""In standard deviations. An image that is nearer is covered by what `located` promises."""


def with_mirror_images(
    network: Network, groups: Sequence[Group], area: Floats | None, beliefs: Sequence[Belief]
) -> list[Belief]:
    """A located sensor whose image fits as well becomes ambiguous, or unlocated if it can turn."""
    checked = list(beliefs)
    # Within a known radio range, the silence of further anchors may settle the side.
    least = network.is_anchor.sum() if network.radio_range else 1
    groups = [one for one in groups if 0 <= one.rank < network.dim and len(one.anchors) >= least]
    if not groups:
        return checked
    places, noise = np.array([one.position for one in beliefs]), link_noise(network, beliefs)
    lengths = network.link_lengths(places)
    for group in groups:
        if not (located := [n for n in group.sensors if beliefs[n].status is Status.LOCATED]):
            continue
        anchors, images = network.anchors[list(group.anchors)], places.copy()
        across = principal_axes(anchors)[group.rank :]
        images[group.sensors] -= 2 * (places[group.sensors] - anchors.mean(0)) @ across.T @ across
        if area is not None and (images[located] != images[located].clip(*area)).any():
            continue
        if np.linalg.norm((network.link_lengths(images) - lengths) / noise) < ALIKE_SIGMAS:
            for number in located:
                checked[number] = _with_image(beliefs[number], images[number], len(across) > 1)
    return checked


def _with_image(belief: Belief, image: Floats, can_turn: bool) -> Belief:
    gap = image - belief.position
    if gap @ np.linalg.pinv(belief.covariance) @ gap <= FAR_OUTSIDE**2:
        return belief
    belief = replace(belief, covariance=belief.covariance + np.outer(gap, gap) / 4)
    if can_turn:
        return replace(belief, status=Status.UNLOCATED, doubt=Doubt.NO_ANCHORS)
    modes = np.array([belief.position, image])
    return replace(belief, status=Status.AMBIGUOUS, modes=modes, mode_weights=np.full(2, 0.5))
