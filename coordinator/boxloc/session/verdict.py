"""The last word on a still run: no sensor stays `located` against its own ranges.

It holds for any method, since it reads only the beliefs and the input.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boxloc.diagnosis.graph import parts_of
from boxloc.network.model import Network
from boxloc.planning.briefing import link_sigmas
from boxloc.results.range_fit import link_fit, misfits
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.model.noise import WORST_SIGMA
from boxloc_core.model.radio_errors import WILDEST_SCALE

MISS_SIGMAS = 5.0
"""Noise puts one range in two million so far off."""
UNDERSTATED = 1.25
"""A sigma is seldom known more closely, and enough links would show any difference."""


def held_to_ranges(network: Network, beliefs: Sequence[Belief]) -> list[Belief]:
    """Afterwards every trusted range between located nodes fits.

    Where one did not, it has become suspect if the others confirm the place without it. Otherwise
    the sensor has become `unlocated`.
    """
    a, b = network.links.a, network.links.b
    located = np.array([belief.status is Status.LOCATED for belief in beliefs])
    anchors = np.array([belief.status is Status.ANCHOR for belief in beliefs])
    judged = (located | anchors)[a] & (located | anchors)[b] & ~link_fit(network, beliefs).suspect
    if not judged.any():
        return list(beliefs)
    sigmas = _sigmas_off(network, beliefs)
    missed = judged & (np.abs(sigmas) > MISS_SIGMAS)

    def tally(among: Bools) -> tuple[Ints, Ints]:
        """By node: its links to these nodes that fit, and those that miss."""
        both = among[a] & among[b]
        fits, misses = (
            np.bincount(np.append(a[these], b[these]), minlength=len(network))
            for these in (both & judged & ~missed, both & missed)
        )
        return fits, misses

    # Those that are plainly wrong go first, lest their neighbours share the blame.
    fits, misses = tally(located | anchors)
    sound = located & (misses <= fits)
    # A mirror image fits `dim` of the same ranges, and may fit all that miss here.
    fits, misses = tally(sound | anchors)
    sound &= (misses == 0) | (fits > network.dim + misses)
    sound &= ~_strained(network, sound, anchors, judged & ~missed, sigmas)
    if missed.any() or (sound != located).any():
        sound &= ~_adrift(network, located, sound, anchors, judged, missed)

    checked = list(beliefs)
    for number in np.flatnonzero(located & ~sound):
        checked[number] = replace(
            checked[number], status=Status.UNLOCATED, doubt=Doubt.CONTRADICTED
        )
    # At some scale any map fits two anchors, so one that no radio has needs a third to confirm it.
    if (wild := sound & [abs(one.range_scale or 0.0) > WILDEST_SCALE for one in beliefs]).any():
        wild &= _anchors_of_groups(network, sound, anchors, judged & ~missed) <= network.dim
    for number in np.flatnonzero(wild):
        checked[number] = replace(checked[number], status=Status.UNLOCATED, doubt=Doubt.LOOSE)
    outvoted = missed & (sound | anchors)[a] & (sound | anchors)[b]
    pairs = np.column_stack([a, b])[outvoted]
    for one, other in np.vstack([pairs, pairs[:, ::-1]]).tolist():
        checked[one] = replace(checked[one], suspects=(*checked[one].suspects, other))
    return checked


def link_noise(network: Network, beliefs: Sequence[Belief]) -> Floats:
    """Each link's sigma: what the nodes were told, or what they have learnt if they do."""
    links, told = network.links, link_sigmas(network)
    learnt = np.array([belief.sigma or 0.0 for belief in beliefs])
    learnt = np.maximum(learnt[links.a], learnt[links.b])
    if not network.kind.is_sharp or not learnt.any():
        return told
    reach, typical = np.median(links.distance), np.median(told)
    # Enough noise would excuse any answer, so no more is granted than a radio can have.
    learnt = np.minimum(learnt, max(WORST_SIGMA * reach, typical))
    # It is a typical link's, and may grow in proportion to the length.
    growth = np.maximum(told / typical, links.distance / reach).clip(min=1.0)
    return np.where(learnt > 0, learnt * growth, told)


def _sigmas_off(network: Network, beliefs: Sequence[Belief]) -> Floats:
    """By link: how much too long it reads, in what its noise and its two ends' ellipses allow."""
    links, noise = network.links, link_noise(network, beliefs)
    places = np.array([belief.position for belief in beliefs])
    covariances = np.array([belief.covariance for belief in beliefs])
    length = np.maximum(network.link_lengths(places), 1e-3 * noise)
    along = (places[links.a] - places[links.b]) / length[:, None]
    # As if the ends erred independently. They mostly err alike, which would allow less.
    both = covariances[links.a] + covariances[links.b]
    spread = np.sqrt(np.abs(np.einsum("lii->l", both)))
    slack = np.sqrt(np.abs(np.einsum("li,lij,lj->l", along, both, along)))
    # An error across a link lengthens it too, in the second order.
    slack += spread * np.minimum(spread / (2 * length), 1.0)
    predicted = np.maximum(links.distance - misfits(network, beliefs), 1e-3 * noise)
    excess, slope = network.kind.excess(links.distance, predicted, float(np.median(links.distance)))
    return np.asarray(excess / np.hypot(noise, slope * slack))


def _strained(network: Network, sound: Bools, anchors: Bools, fit: Bools, sigmas: Floats) -> Bools:
    """The sensors whose ranges, or whose group's, are too far off together (a chi-square test).

    Such is a map that has given way to wrong ranges, and spread their errors over the others.
    That makes as many read short as long. Only the short ones count, since thin walls make many
    read a little long on a map that is right.
    """
    a, b, count = network.links.a, network.links.b, len(network)
    fit = fit & (sigmas < 0) & (sound | anchors)[a] & (sound | anchors)[b]
    near, squares = np.r_[a[fit], b[fit]], np.tile((sigmas[fit] / UNDERSTATED) ** 2, 2)
    # A link within a group is seen from both of its ends.
    shares = np.tile(np.where(sound[a[fit]] & sound[b[fit]], 0.5, 1.0), 2)
    strained = np.zeros(count, bool)
    for owner, share in ((np.arange(count), 1.0), (_groups(network, sound, fit), shares)):
        weights = sound[near] * share
        links, total = (np.bincount(owner[near], weights * one, count) for one in (1, squares))
        # The root of twice a chi-square is about Gaussian, with a variance of 1 (Fisher).
        strained |= (np.sqrt(total) > np.sqrt(links) + MISS_SIGMAS / np.sqrt(2))[owner]
    return strained


def _groups(network: Network, among: Bools, links: Bools) -> Ints:
    """By node: the lowest number among the nodes that these links join it to."""
    group = np.arange(len(network))
    for part in parts_of(network.links.a[links], network.links.b[links], among):
        group[part] = part[0]
    return group


def _adrift(
    network: Network, located: Bools, sound: Bools, anchors: Bools, judged: Bools, missed: Bools
) -> Bools:
    """The groups that fit among themselves, but have lost their hold on the anchors.

    Such are a map in another frame of reference, and the part of one beyond a fold.
    """
    before = _anchors_of_groups(network, located, anchors, judged)
    after = _anchors_of_groups(network, sound, anchors, judged & ~missed)
    return np.asarray(after < np.minimum(before, network.dim + 1))


def _anchors_of_groups(network: Network, among: Bools, anchors: Bools, links: Bools) -> Ints:
    """By node: how many anchors these links lead to from its group."""
    a, b, group = network.links.a[links], network.links.b[links], _groups(network, among, links)
    near, far = np.r_[a, b], np.r_[b, a]
    ties = np.unique(np.column_stack([group[near], far])[among[near] & anchors[far]], axis=0)
    return np.asarray(np.bincount(ties[:, 0], minlength=len(network))[group])
