"""Ranges as linear functions of the state, near a given one."""

from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.tracking.layout import StateLayout, StatePart, link
from boxloc_core.tracking.link_errors import UNMODELLED, LinkErrors
from boxloc_core.tracking.messages import PINNED
from boxloc_core.tracking.references import Ends

LEAST_OWN_SHARE = 0.2
"""Of what a neighbour knows along a link, at least this is taken to come from others than us."""


class LinearRanges(NamedTuple):
    slopes: Floats
    readings: Floats
    """What `slopes` times the true state should be."""
    variances: Floats
    directions: Floats
    is_borrowed: Bools
    """Whether the far end is a neighbour's fix, and not an anchor or a part of the state."""


def linearise(
    state: Floats,
    covariance: Floats,
    ends: Ends,
    noise: Floats,
    lasting: LinkErrors,
    layout: StateLayout,
) -> LinearRanges:
    """`noise` is each reading's own variance."""
    dim, rows, age = layout.dim, np.arange(len(noise))[:, None], ends.age[:, None]
    near, far, apart, length = _geometry(state, ends, layout)
    is_joint = far[:, 0] > 0
    is_borrowed = ~(is_joint | ends.is_anchor)
    directions = apart / length[:, None]
    pull = directions * (1 + state[layout.scale])

    errors = np.zeros((len(noise), len(state)))  # What the radios add.
    errors[rows[:, 0], near[:, 0] + 2 * dim] = 1.0
    errors[rows[is_joint, 0], far[is_joint, 0] + 2 * dim] = 1.0
    errors[:, layout.offset] = np.where(is_borrowed, 0.5, 1.0)
    errors[:, layout.scale] = length
    noise = noise.copy()
    for row, (source, number) in enumerate(
        zip(ends.sources.tolist(), ends.numbers.tolist(), strict=True)
    ):
        if entry := layout.starts.get(StatePart("anchor", number)):
            errors[row, entry] = 1.0
        if entry := layout.starts.get(part := link(source, number)):
            errors[row, entry] = (noise[row] * lasting.ratio_of(part)) ** 0.5
        else:
            noise[row] *= 1 + UNMODELLED * lasting.ratio
    expected = length + errors @ state + ends.delay * is_borrowed

    slopes = errors
    slopes[rows, near], slopes[rows, near + dim] = pull, -age * pull
    ours = covariance[near[:, :, None], near[:, None]]
    theirs = ends.covariance
    if is_joint.any():
        joint = is_joint[:, None]
        slopes[rows, far] -= pull * joint
        slopes[rows, far + dim] += age * pull * joint
        cross = covariance[near[:, :, None], far[:, None]]
        both = ours + covariance[far[:, :, None], far[:, None]] - cross - cross.transpose(0, 2, 1)
        ours, theirs = np.where(joint[..., None], both, ours), theirs * ~joint[..., None]

    along = np.einsum("ki,ckij,kj->ck", directions, np.array([ours, theirs]), directions)
    # A neighbour's variance counts without what it has from this very link.
    strayed = ends.strayed * is_borrowed
    echo = is_borrowed * (along[1] - strayed) / (noise + along[0])
    far_end = strayed + (along[1] - strayed) / np.maximum(1 - echo, LEAST_OWN_SHARE)
    # The second-order term: uncertainty across a link bends the ring off its tangent.
    across = np.maximum((ours + theirs).trace(axis1=1, axis2=2) - along.sum(axis=0), 0.0)
    bend = np.minimum(across**2 / (2 * length**2), across)
    readings = ends.distance - expected + slopes @ state
    return LinearRanges(slopes, readings, noise + far_end + bend, directions, is_borrowed)


def with_additive_noise(ends: Ends, state: Floats, layout: StateLayout) -> Ends:
    """Ranges from signal strength as if their noise were in metres, near this state.

    Weighed by their own length, those that read short would count for more.
    """
    length = _geometry(state, ends, layout)[-1] * (1 + state[layout.scale])
    ratio = np.clip(ends.distance / length, 0.4, 10.0)
    distance = np.where(
        ratio == ends.distance / length, length * (1 + np.log(ratio)), ends.distance
    )
    return ends._replace(distance=distance, sigma=ends.sigma / ratio)


def _geometry(state: Floats, ends: Ends, layout: StateLayout) -> tuple[Ints, Ints, Floats, Floats]:
    """The entries of each reading's two positions, from 0 for none; the link; and its length."""
    starts, dim, age = layout.nodes, layout.dim, ends.age[:, None]
    near = np.add.outer([starts[one] for one in ends.sources.tolist()], np.arange(dim))
    far = np.add.outer([starts.get(one, 0) for one in ends.numbers.tolist()], np.arange(dim))
    there = np.where(far[:, :1] > 0, state[far] - age * state[far + dim], ends.position)
    apart = state[near] - age * state[near + dim] - there
    return near, far, apart, np.sqrt((apart**2).sum(axis=1) + ends.rise**2 + PINNED)
