"""What a searched fit of poses has found, and what is wrong with its log."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from boxloc.diagnosis.phrases import first_few, slip_warning, titled
from boxloc.network.ids import listed
from boxloc.results.bodies import arm_offsets
from boxloc.smoothing.findings import BAD_LINK, LEAST_READINGS, seldom_located
from boxloc.smoothing.outcome import Conclusion, in_users_frame, row_times
from boxloc.smoothing.poses.fit import STRIDES, Levels, PoseFit
from boxloc.smoothing.poses.learning import ROUGH
from boxloc.smoothing.poses.search import PoseSearch
from boxloc.smoothing.poses.verdicts import Judge, scattered_kinds
from boxloc.smoothing.verdicts import FITS, PathRows, Verdict
from boxloc_core.arrays import Bools, Floats
from boxloc_core.model.kinds.kind import Kind
from boxloc_core.model.kinds.odometry import ODOMETRY, OVERSTEER, STRETCH
from boxloc_core.model.kinds.range import USUAL_REACH, Ranging
from boxloc_core.model.radio_errors import WILDEST_SCALE

NOTABLE = 0.3
"""Metres or radians: a slip that is worth a warning."""
REASONS = {
    Verdict.AMBIGUOUS: "is ambiguous: another place fits too, which rivals.csv has. Add an anchor "
    "elsewhere, or give an --area on one side",
    Verdict.WIDE: "is left too free by its readings to be located. Add anchors, spread them "
    "further apart, or find them with `boxloc survey`",
    Verdict.MISFIT: "fits too few of its readings. Check the anchors, and look for obstacles",
    Verdict.UNHEARD: "has too few readings to rule out other places. Add anchors",
}


def concluded(found: PoseSearch, errors: Sequence[str]) -> Conclusion:
    """`errors` are warnings of input so wrong that nothing may be claimed."""
    fit, log, network = found.fit, found.fit.layout.log, found.fit.layout.log.network
    errors = errors or [*_gross_errors(fit)]
    judge, paths, heard = Judge(found, is_senseless=bool(errors)), {}, {}
    for body in fit.layout.unknowns.times:
        times = log.times_of(body)
        rows = in_users_frame(judge.path(body, row_times(times)), log.start, log.origin)
        for node in np.flatnonzero(network.body_of == body).tolist():
            paths[node] = rows if node == body else _at_arm(rows, network.arms[node])
            heard[node] = times + log.start
    residuals, suspect = _residuals(fit)
    bodies = {body: paths[body] for body in fit.layout.unknowns.times}
    warnings = errors or [*_findings(fit, bodies, suspect)]
    ranges = np.vstack(
        [np.zeros((0, 4))]
        + [
            np.column_stack([one.medians.ends, one.kind.distance(one.medians.value), one.time])
            for one in log.series
            if isinstance(one.kind, Ranging)
        ]
    )
    ranges = ranges[np.argsort(ranges[:, 3])]

    def links(time: float) -> Floats:
        near = ranges[
            slice(*np.searchsorted(ranges[:, 3], time - log.start + np.array([-0.5, 0.5])))
        ]
        return np.asarray(near[np.unique(near[:, :2], axis=0, return_index=True)[1], :3])

    standing = [judge.standing(node) for node in range(len(network))]
    figures = _figures(fit, residuals, suspect) | {"warnings": list(warnings)}
    return Conclusion(network, paths, heard, standing, links, residuals, suspect, figures)


def _at_arm(rows: PathRows, arm: Floats) -> PathRows:
    assert rows.heading is not None
    shift, spread = arm_offsets(rows.heading, arm, rows.position.shape[1])
    return rows._replace(
        position=rows.position + shift,
        rival=rows.rival + shift,
        covariance=rows.covariance + spread,
    )


def _residuals(fit: PoseFit) -> tuple[Floats, Bools]:
    """By the rows of all batches. A row of odometry has its share of its stride's, in metres."""
    log, count = fit.layout.log, sum(map(len, fit.layout.log.network.batches))
    residuals, suspect = np.full(count, np.nan), np.ones(count, dtype=bool)
    for series, levels in zip(log.series, fit.levels, strict=True):
        own = fit.residuals(series.readings)
        by_link = (levels.roughness / series.point_roughness).clip(min=1.0)[series.of_reading]
        errors = np.abs(own / series.roughness / by_link)
        # A single reading scatters more than the normal point that it is part of.
        suspect[series.rows] = errors > FITS * max(1.48 * float(np.median(errors)), levels.sigma)
        residuals[series.rows] = series.kind.in_own_unit(own, USUAL_REACH) * series.signs
    strides, unknowns = fit.layout.strides, fit.layout.unknowns
    misfits, is_slip = fit.optimum.parts[STRIDES].residuals.reshape(-1, 3), _slipped(fit)
    for body, reckoning in log.reckonings.items():
        knots = unknowns.between(np.full(len(reckoning.time), body), reckoning.time)[0]
        stride = np.searchsorted(strides.knot, knots)
        residuals[reckoning.rows] = np.hypot(*misfits[stride, :2].T) / np.bincount(stride)[stride]
        suspect[reckoning.rows] = is_slip[stride]
    return residuals, suspect


def _slipped(fit: PoseFit) -> Bools:
    """By stride. Over a stretch in which the odometry was merely doubted, its misfits cancel."""
    misfits = fit.optimum.parts[STRIDES].residuals.reshape(-1, 3)
    is_loose, usual = fit.slips | (fit.bumps > ROUGH), fit.but(bumps=1.0).stride_variances
    run = np.cumsum(np.diff(is_loose, prepend=False))
    totals, variances = (
        np.array([np.bincount(run, axis) for axis in one.T]) for one in (misfits, usual)
    )
    noise = min((one.sigma * kind.metres(fit.reach) for kind, one in _levels(fit)), default=0.0)
    is_off = np.abs(totals) > NOTABLE + 3 * np.sqrt(variances) + noise
    return np.asarray(is_loose & is_off.any(axis=0)[run])


def _levels(fit: PoseFit) -> list[tuple[Kind, Levels]]:
    return [*zip((one.kind for one in fit.layout.log.series), fit.levels, strict=True)]


def _figures(fit: PoseFit, residuals: Floats, suspect: Bools) -> dict[str, Any]:
    log, network = fit.layout.log, fit.layout.log.network
    pairs = _levels(fit)

    def bias(*key: str | int) -> float:
        return float(fit.state[fit.layout.biases[key]]) if key in fit.layout.biases else 0.0

    ranges = slice(len(network.readings))
    trusted = residuals[ranges][~suspect[ranges] & network.kind.is_sharp]
    return {
        "sigma": min((one.sigma * kind.metres(fit.reach) for kind, one in pairs), default=0.0),
        "range_offset": bias("offset") * network.kind.is_sharp,
        "range_scale": bias("scale"),
        "noise": {
            kind.name: abs(float(kind.in_own_unit(np.array(one.sigma), USUAL_REACH)))
            for kind, one in pairs
        },
        "odometry": {
            network.ids[body]: {one.name: bias(one.name, body) for one in ODOMETRY.biases}
            for body in log.reckonings
        },
        "fit": {
            "readings": int((~np.isnan(residuals)).sum()),
            "suspect": int(suspect[~np.isnan(residuals)].sum()),
            "rms_residual": float(np.sqrt(np.mean(trusted**2))) if len(trusted) else None,
        },
    }


def _gross_errors(fit: PoseFit) -> Iterator[str]:
    for kind, sigma in scattered_kinds(fit):
        yield (
            f"The {kind.plural} fit no path: they scatter by {sigma:.2g} {kind.unit}. Check the "
            "units, the ids and the anchors, and run `boxloc check`."
        )
    if (scale := fit.layout.biases.get(("scale",))) and abs(fit.state[scale]) > WILDEST_SCALE:
        yield (
            f"The ranges fit only if they are {1 + fit.state[scale]:.2g} times the true distances. "
            "Check that all tables have the same unit."
        )


def _findings(fit: PoseFit, paths: Mapping[int, PathRows], suspect: Bools) -> Iterator[str]:
    log, network, unknowns = fit.layout.log, fit.layout.log.network, fit.layout.unknowns
    yield from seldom_located(network, paths, REASONS)
    if silent := np.flatnonzero(~log.heard[network.body_of] & ~network.is_anchor).tolist():
        yield f"There is no usable reading of {titled('sensor', network, silent)}."
    if log.unwheeled:
        yield (
            f"Left out the odometry of {titled('sensor', network, log.unwheeled)}, since by the "
            "other readings the distances are under half or over twice as long. Check its unit."
        )
    for body in log.reckonings:
        for bias, what in ((STRETCH, "steps"), (OVERSTEER, "turns")):
            if abs(error := fit.state[fit.layout.biases[bias.name, body]]) > 2 * WILDEST_SCALE:
                factor = np.exp(error) if bias is STRETCH else 1 + error
                yield (
                    f"The odometry of {network.ids[body]} fits only if its {what} are taken "
                    f"{factor:.2g} times. Check their unit."
                )
    knots = fit.layout.strides.knot[_slipped(fit)]
    yield from first_few(
        knots[np.unique(unknowns.node[knots], return_index=True)[1]].tolist(),
        lambda knot: slip_warning(network, unknowns.node[knot], unknowns.time[knot] + log.start),
        lambda rest: f"The odometry of {len(rest)} more nodes did not always fit either.",
    )
    for series in log.series:
        link = series.link[series.of_reading]
        count, first = np.bincount(link), np.unique(link, return_index=True)[1]
        shares = np.bincount(link, suspect[series.rows]) / count * (count >= LEAST_READINGS)
        names = [
            f"{'–'.join(network.ids[end] for end in ends)} ({share:.0%})"
            for share, ends in sorted(
                zip(shares, series.readings.ends[first].tolist(), strict=True)
            )[::-1]
            if share > BAD_LINK
        ]
        if names:
            yield (
                f"Many {series.kind.plural} are suspect on these links: {listed(names)}. Look for "
                "an obstacle, a faulty sensor or an anchor that has moved; see residuals.csv."
            )
