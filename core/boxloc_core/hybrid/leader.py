"""What a region's leader does with the reports."""

from collections.abc import Sequence

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.hybrid.fitting.problem import Budget, Meter, Problem, Work
from boxloc_core.hybrid.fitting.solve import solve
from boxloc_core.hybrid.fitting.stray_places import allow_for_strays
from boxloc_core.hybrid.fitting.verdicts import verdicts
from boxloc_core.hybrid.graph import Graph
from boxloc_core.hybrid.messages import Report, Verdicts
from boxloc_core.model.kinds.range import typical_link
from boxloc_core.sensor import Site

STEP_S = 0.3
"""On a desktop core. A machine ten times slower still answers within a neighbour's patience."""
NODES_A_STEP = 500
"""A larger region needs longer steps, and its nodes are given more patience for them."""
MOST_STEPS = 90
"""So that a run ends well within the usual limit of rounds, whatever the ranges are."""
KNOWN_TO_SENSORS = {"offset", "scale", "delays", "odd radios", "rough survey"}
"""The faults that a verdict tells enough of for the sensors to allow for them."""


def effort_a_step(nodes: int) -> float:
    return 1e6 * STEP_S * max(nodes / NODES_A_STEP, 1.0)


def lead(site: Site, rng: np.random.Generator, reports: Sequence[Report]) -> Work[Verdicts]:
    budget = Budget(Meter(), MOST_STEPS * effort_a_step(len(reports)))
    work = _judge(site, reports, rng, budget)
    while True:
        try:
            effort = next(work)
        except StopIteration as done:
            answer: Verdicts = done.value
            return answer
        budget.meter.effort += effort
        yield effort


def _judge(
    site: Site, reports: Sequence[Report], rng: np.random.Generator, budget: Budget
) -> Work[Verdicts]:
    # Of several reports on one node, its own counts, and else one that knows it for an anchor.
    ranked = sorted(
        reports, key=lambda one: (one.complete or one.at_home, one.position is not None)
    )
    by_number = dict(sorted({report.number: report for report in ranked}.items()))
    index = {number: place for place, number in enumerate(by_number)}
    links = {
        (min(ends), max(ends)): link[1:]
        for report in ranked
        for link in report.links
        if link.other in index and link.other != report.number
        for ends in [(index[report.number], index[link.other])]
    }
    a, b = np.array(list(links), dtype=np.int64).reshape(-1, 2).T
    measured, nodes = np.array(list(links.values())).reshape(-1, 3), list(by_number.values())
    beliefs: dict[int, Belief] = {}
    may_move = True
    for part in Graph(len(nodes), a, b).components(np.ones(len(nodes), dtype=bool)):
        members, inside = [nodes[place] for place in part], np.isin(a, part)
        numbers = np.array([report.number for report in members])
        if sum(report.anchor_sigma is not None for report in members) < site.dim:
            found = [_adrift(site, report) for report in members]
        else:
            ends = np.searchsorted(part, [a[inside], b[inside]])
            problem = _problem(site, members, ends, measured[inside])
            answer = yield from solve(problem, rng, budget)
            found = yield from verdicts(answer, numbers, rng)
            found = yield from allow_for_strays(found, answer.best, rng)
            may_move &= answer.best.model.faults.keys() <= KNOWN_TO_SENSORS
        beliefs |= zip(numbers.tolist(), found, strict=True)
    # A sensor that is at home elsewhere has links that are not here, as has one that left some out.
    refine = any(
        report.at_home != report.complete and report.anchor_sigma is None for report in nodes
    )
    at_home = {number: beliefs[number] for number, one in by_number.items() if one.at_home}
    return Verdicts(at_home, len(links), refine, may_move)


def _problem(site: Site, reports: Sequence[Report], ends: Ints, measured: Floats) -> Problem:
    nowhere = (np.nan,) * site.dim
    guess = np.array([report.position or nowhere for report in reports])
    is_anchor = np.array([report.anchor_sigma is not None for report in reports])
    distance, sigma, rise = measured.T.copy()
    return Problem(
        site=site,
        survey=np.where(is_anchor[:, None], guess, np.nan),
        survey_sigma=np.array([report.anchor_sigma or 0.0 for report in reports]),
        guess=guess,
        all_links_known=np.array([report.complete for report in reports]),
        a=ends[0],
        b=ends[1],
        distance=distance,
        roughness=sigma / site.sigma,
        rise=rise,
        reach=typical_link(distance, site.sigma),
    )


def _adrift(site: Site, report: Report) -> Belief:
    position = np.array(report.position) if report.position else (site.lo + site.hi) / 2
    if report.anchor_sigma is not None:
        return Belief(Status.ANCHOR, position, np.eye(site.dim) * report.anchor_sigma**2)
    anywhere = np.diag((site.hi - site.lo) ** 2 / 12 + site.sigma**2)
    return Belief(Status.UNLOCATED, position, anywhere, doubt=Doubt.NO_ANCHORS)
