"""Warnings about what the nodes found: wrong anchors, odd radios, misfits, and who is unlocated."""

from collections.abc import Iterator, Sequence

import numpy as np

from boxloc.diagnosis.phrases import TOLD_CASES, first_few, metres, names, point, titled
from boxloc.network.ids import listed
from boxloc.network.model import Network
from boxloc.results.range_fit import link_fit, misfits, placed_links
from boxloc_core.arrays import Ints
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.model.noise import SLIGHT_SIGMAS, WORST_SIGMA
from boxloc_core.model.radio_errors import WILDEST_SCALE

STANDS_OUT = 3.0
"""In standard deviations."""
FALSE_ALARMS = 0.01
"""The chance that a site whose suspect links lie at random is said to have a bad spot."""
LEAST_CHANCE = 0.1
"""Of a wrong anchor, to be worth a warning where it leaves no sensor ambiguous."""

_REASONS = {
    Doubt.UNCHECKED: "The run ended before that region was checked; raise --max-rounds",
    Doubt.NO_ANCHORS: "No chain of links leads to enough anchors; add links or anchors",
    Doubt.LOOSE: "The links leave room to swing, flip or drift; add links or anchors nearby",
    Doubt.UNFINISHED: (
        "The search for other layouts that fit was given up as too long; add links or anchors "
        "nearby, or state sigma and radio_range"
    ),
}


def findings(network: Network, beliefs: Sequence[Belief]) -> Iterator[str]:
    count, wrong = _link_counts(network, beliefs)
    yield from _swapped_anchors(network, beliefs)
    yield from _moved_anchors(network, beliefs)
    yield from _anchors_that_fit_nothing(network, beliefs, count, wrong)
    if network.kind.is_sharp:
        yield from _large_delays(network, beliefs)
        yield from _bad_fit(network, beliefs)
        yield from _wild_scale(beliefs)
    yield from _bad_spots(network, beliefs, count, wrong)
    yield from _no_place_fits(network, beliefs)
    yield from _contradicted(network, beliefs)
    for doubt, reason in _REASONS.items():
        if numbers := with_doubt(beliefs, doubt):
            yield f"Not located: {titled('sensor', network, numbers)}. {reason}."


def with_doubt(beliefs: Sequence[Belief], *doubts: Doubt) -> list[int]:
    return [
        number
        for number, belief in enumerate(beliefs)
        if belief.status is Status.UNLOCATED and belief.doubt in doubts
    ]


def _moved_anchors(network: Network, beliefs: Sequence[Belief]) -> Iterator[str]:
    places = {
        number: place
        for number in _doubted_anchors(beliefs)
        if beliefs[number].swapped_with is None
        and (place := beliefs[number].ranged_position) is not None
    }

    def tell(number: int) -> str:
        away = float(np.linalg.norm(places[number] - network.anchors[number]))
        verb = "has probably" if (beliefs[number].misplaced or 0) > 0.5 else "may have"
        return (
            f"Anchor {network.ids[number]} {verb} been moved: its ranges put it at "
            f"{point(places[number])}, {metres(away)} from its given position. Survey it again, "
            "or take it out of the anchors."
        )

    yield from first_few(
        list(places), tell, lambda rest: f"So may {titled('anchor', network, rest)}."
    )


def _anchors_that_fit_nothing(
    network: Network, beliefs: Sequence[Belief], count: Ints, wrong: Ints
) -> Iterator[str]:
    """With few links, an anchor that has moved looks no different from one that is hidden."""
    for number in np.flatnonzero(network.is_anchor & (wrong == count) & (count > 1))[:TOLD_CASES]:
        if not beliefs[number].misplaced:
            yield (
                f"None of the {count[number]} ranges to anchor {network.ids[number]} fits: it may "
                "have been moved, or be hidden. Check its position."
            )


def _swapped_anchors(network: Network, beliefs: Sequence[Belief]) -> Iterator[str]:
    pairs: dict[str, float] = {}
    for number in _doubted_anchors(beliefs):
        if (other := beliefs[number].swapped_with) is not None and other < len(network):
            pairs.setdefault(names(network, {number, other}), beliefs[number].misplaced or 0.0)
    if pairs:
        first, *others = pairs
        rest = "".join(f"; {'so are' if pairs[one] > 0.5 else 'or else'} {one}" for one in others)
        verb = "are probably" if sum(pairs.values()) > 0.5 else "may be"
        yield (
            f"Anchors {first} {verb} swapped{rest}: the ranges fit with each in the other's place. "
            "Check their ids and positions."
        )


def _doubted_anchors(beliefs: Sequence[Belief]) -> list[int]:
    """The likeliest to be wrong first."""
    ambiguous = any(belief.status is Status.AMBIGUOUS for belief in beliefs)
    chances = {
        number: belief.misplaced
        for number, belief in enumerate(beliefs)
        if belief.misplaced and (ambiguous or belief.misplaced >= LEAST_CHANCE)
    }
    return sorted(chances, key=lambda number: -chances[number])


def _link_counts(network: Network, beliefs: Sequence[Belief]) -> tuple[Ints, Ints]:
    """By node: its links to nodes that have a place, and how many of those do not fit."""
    links, placed = network.links, placed_links(network, beliefs)
    wrong = link_fit(network, beliefs).suspect & placed & ~links.disputed
    count, misfit = (
        np.bincount(np.append(links.a[these], links.b[these]), minlength=len(network))
        for these in (placed, wrong)
    )
    return count, misfit


def _large_delays(network: Network, beliefs: Sequence[Belief]) -> Iterator[str]:
    large = {
        number: belief.delay
        for number, belief in enumerate(beliefs)
        if belief.delay
        and abs(belief.delay) > STANDS_OUT * max(belief.delay_sigma or 0.0, belief.sigma or 0.0)
    }
    if large:
        radios = [
            f"{network.ids[number]} ({large[number]:+.2g} m)"
            for number in sorted(large, key=lambda number: -abs(large[number]))
        ]
        yield (
            f"These radios add a large delay to each range: {listed(radios)}. The positions allow "
            "for it, and delays.csv has each radio's; calibrating the radios would do better."
        )


def _bad_fit(network: Network, beliefs: Sequence[Belief]) -> Iterator[str]:
    sigmas = [one.sigma for one in beliefs if one.sigma and one.status is Status.LOCATED]
    if sigmas:
        sigma, link = float(np.median(sigmas)), float(np.median(network.links.distance))
        if sigma > max(WORST_SIGMA * link, network.sigma or 0.0) * (1 + 1e-6):
            yield (
                f"The ranges fit badly: they scatter by {metres(sigma)}, and a typical one is only "
                f"{metres(link)} long. Check the units, the ids and the anchors' positions."
            )


def _wild_scale(beliefs: Sequence[Belief]) -> Iterator[str]:
    scale = max((belief.range_scale or 0.0 for belief in beliefs), key=abs, default=0.0)
    if abs(scale) > WILDEST_SCALE:
        yield (
            f"The ranges fit the anchors only if they all read {100 * abs(scale):.0f} % "
            f"{'long' if scale > 0 else 'short'}, which no radio does. Check the units, and the "
            "anchors' ids and positions."
        )


def _bad_spots(
    network: Network, beliefs: Sequence[Belief], count: Ints, wrong: Ints
) -> Iterator[str]:
    """Nodes with more suspect links than the site's share of them explains."""
    if not (wrong > 1).any():
        return
    from scipy.special import bdtrc  # Slow to import, and most runs have no such node.

    links = network.links
    elsewhere = (wrong.sum() / 2 - wrong + 1) / (count.sum() / 2 - count + 2)
    by_chance = bdtrc(wrong - 1, count, elsewhere)
    if len(nodes := np.flatnonzero((wrong > 1) & (by_chance < FALSE_ALARMS / len(network)))):
        placed, suspect = placed_links(network, beliefs), link_fit(network, beliefs).suspect
        there = placed & (np.isin(links.a, nodes) | np.isin(links.b, nodes))
        miss = float(np.median(np.abs(misfits(network, beliefs)[there & suspect])))
        yield (
            f"The ranges fit badly round {names(network, nodes)}: {(there & suspect).sum()} of "
            f"{there.sum()} links there are off, typically by {metres(miss)}. Look for an "
            "obstacle, a faulty radio or a node that has moved; links.csv marks the links."
        )


def _contradicted(network: Network, beliefs: Sequence[Belief]) -> Iterator[str]:
    if not (numbers := with_doubt(beliefs, Doubt.CONTRADICTED)):
        return
    links, theirs = network.links, np.isin(np.arange(len(network)), numbers)
    claimed = theirs | [belief.status in (Status.LOCATED, Status.ANCHOR) for belief in beliefs]
    there = (theirs[links.a] | theirs[links.b]) & claimed[links.a] & claimed[links.b]
    errors = np.abs(misfits(network, beliefs)[there & ~link_fit(network, beliefs).suspect])
    yield (
        f"Not located: {titled('sensor', network, numbers)}. The answer there does not fit the "
        f"ranges that it trusts, which are off by up to {metres(errors.max(initial=0.0))}: more "
        "than the noise and the ellipses allow. Check sigma, the units, the ids and the anchors' "
        "positions, or try another --method."
    )


def _no_place_fits(network: Network, beliefs: Sequence[Belief]) -> Iterator[str]:
    if not (numbers := with_doubt(beliefs, Doubt.MISFIT)):
        return
    links, errors = network.links, np.abs(misfits(network, beliefs))

    def tell(number: int) -> str:
        miss = errors[(links.a == number) | (links.b == number)].max(initial=0.0)
        if miss < SLIGHT_SIGMAS * (beliefs[number].sigma or 0.0):
            return (
                f"Sensor {network.ids[number]} has so few ranges that they could fit by chance, "
                "since many on this site are wrong. Add links or anchors nearby."
            )
        return (
            f"No place fits the ranges of sensor {network.ids[number]}: at the best one they are "
            f"off by up to {metres(float(miss))}. Check their ids and units, and for obstacles."
        )

    yield from first_few(
        numbers,
        tell,
        lambda rest: f"Nor do enough ranges fit for {titled('sensor', network, rest)}.",
    )
