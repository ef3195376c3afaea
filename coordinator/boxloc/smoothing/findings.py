"""Warnings about a fitted log: who is seldom located and why, and which links fit badly."""

from collections.abc import Iterator, Mapping

import numpy as np

from boxloc.diagnosis.phrases import link_name, metres, titled
from boxloc.network.ids import listed
from boxloc.network.model import Network
from boxloc.smoothing.fit import PathFit
from boxloc.smoothing.verdicts import PathRows, Verdict
from boxloc_core.arrays import Bools

OFTEN = 0.1
"""A share of a node's rows that is worth a warning."""
BAD_LINK = 0.25
"""The share of a link's readings that are suspect, where an obstacle now and then gives less."""
LEAST_READINGS = 10


def findings(fit: PathFit, paths: Mapping[int, PathRows], suspect: Bools) -> Iterator[str]:
    problem, network = fit.problem, fit.problem.network
    if problem.gross_error:
        yield problem.gross_error
        return
    if fit.is_out_of_scale:
        yield (
            f"The ranges fit only if they are {1 + fit.state[problem.unknowns.scale]:.2g} times "
            "the true distances. Check that the ranges and the anchors have the same unit."
        )
        return
    if fit.is_scattered:
        yield (
            f"The ranges fit no path: they scatter by {metres(fit.whole_sigma)}, and a typical one "
            f"is only {metres(problem.reach)} long. Check the units, the ids and the anchors."
        )
        return
    flat = "line" if network.dim == 2 else "plane"
    reasons = {
        Verdict.AMBIGUOUS: (
            f"is ambiguous: another place fits too, as when the nodes in range lie in a {flat}. "
            "rivals.csv has it. Add an anchor elsewhere, or give an --area on one side"
        ),
        Verdict.WIDE: "is too uncertain to be located. Add anchors, or spread them further apart",
        Verdict.MISFIT: "fits too few of its ranges. Check the anchors, and look for obstacles",
        Verdict.UNHEARD: f"is not located, since its ranges lead to fewer than {network.dim} "
        + ("nodes of the frame" if problem.frame else "anchors"),
    }
    yield from seldom_located(network, paths, reasons)
    if silent := np.flatnonzero(~problem.heard & ~network.is_anchor).tolist():
        yield f"There is no usable reading of {titled('sensor', network, silent)}."
    link = problem.points.link[problem.points.of_reading]
    count = np.bincount(link)
    shares_suspect = np.bincount(link, suspect) / count * (count >= LEAST_READINGS)
    if bad := [one for one in np.argsort(-shares_suspect) if shares_suspect[one] > BAD_LINK]:
        names = [
            f"{link_name(network, *problem.points.ends[one])} ({shares_suspect[one]:.0%})"
            for one in bad
        ]
        yield (
            f"Many readings are suspect on these links: {listed(names)}. Look for an obstacle, a "
            "faulty radio or an anchor that has moved; residuals.csv marks the readings."
        )


def seldom_located(
    network: Network, paths: Mapping[int, PathRows], reasons: Mapping[Verdict, str]
) -> Iterator[str]:
    for verdict, reason in reasons.items():
        shares = {node: float(np.mean(rows.verdict == verdict)) for node, rows in paths.items()}
        if often := [node for node, share in shares.items() if share > OFTEN]:
            mean = np.mean([shares[node] for node in often])
            yield f"For {titled('sensor', network, often)}, {mean:.0%} of the path {reason}."
