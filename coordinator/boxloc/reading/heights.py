"""heights.csv: heights that are known or, if they change with time, measured."""

from dataclasses import replace

import numpy as np

from boxloc.errors import InputError
from boxloc.network.ids import listed, quoted
from boxloc.reading.survey import Places, Survey
from boxloc.reading.units import in_metres
from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.height import Height
from boxloc_core.model.measurements import batch_of


def with_measured_heights(survey: Survey, unit: str | None) -> Survey:
    """`unit` is that of heights whose file states none."""
    heights, anchors = survey.heights, survey.anchors
    if heights is None or "time" not in heights.columns:
        return survey
    ids, codes = np.unique(heights.ids, return_inverse=True)
    is_steady = len(set(zip(heights.ids, heights.columns["z"].tolist(), strict=True))) == len(ids)
    if is_steady and survey.site.dim != 3:
        return survey
    if anchors and anchors.ids and "z" not in anchors.columns:
        raise InputError(
            f"{heights.where} has heights that change with time, so the anchors need theirs; add "
            f"a column z to {anchors.where}"
        )
    columns = {"sigma": np.full(len(codes), np.nan)} | heights.columns
    unit = heights.units.get("z", unit)
    z, sigma = (in_metres(columns[one], heights.units.get(one, unit)) for one in ("z", "sigma"))
    batch = batch_of(Height(), codes[:, None], z[:, None], sigma, columns["time"])
    site = replace(survey.site, dim=survey.site.dim or 3)
    return replace(survey, heights=None, site=site, log=survey.log.joined_by(ids.tolist(), batch))


def known_heights(
    survey: Survey, heights: Places, stated: Floats, surveyed: Floats, numbers: dict[str, int]
) -> Floats:
    """By node, from those `stated` in the file, the anchors' `surveyed` ones, and the bodies."""
    ids, known = list(numbers), np.where(np.isnan(surveyed), stated, surveyed)
    if survey.anchors and (clash := np.abs(stated - surveyed) > 1e-3).any():
        node = ids[int(clash.argmax())]
        raise InputError(
            f"{heights.at(heights.ids.index(node))}: {quoted(node)} has another z in "
            f"{survey.anchors.where}; correct one of them"
        )
    mounts = [
        (numbers[radio], numbers[body], arm[2])
        for radio, (body, arm) in survey.mounts.items()
        if radio in numbers
    ]
    for one, other, rise in [*((body, radio, -z) for radio, body, z in mounts), *mounts]:
        known[one] = known[other] + rise if np.isnan(known[one]) else known[one]
    if missing := [ids[number] for number in np.flatnonzero(np.isnan(known))]:
        raise InputError(
            f"{heights.where}: there is no height for {listed(missing)}; every node needs one, "
            "here or as an anchor's z. Without this file, anchors with z give a 3D solution"
        )
    return known
