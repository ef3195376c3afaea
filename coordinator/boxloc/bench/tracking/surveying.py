"""`boxloc survey` on measured logs whose anchors are all withheld."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from boxloc.api import survey
from boxloc.bench.tracking.real import print_recordings
from boxloc.reading import load
from boxloc.results.scoring import align
from boxloc_core.belief import Status


def measure(folders: list[Path]) -> None:
    print_recordings(
        "Real recordings, surveyed without their anchors",
        ["anchors", "located", "their RMSE, m", "the worst, m", "their stated sigma, m"],
        _surveyed,
        folders,
    )


def _surveyed(folder: Path) -> list[str]:
    site = load(folder)
    bare = replace(
        site,
        anchors=np.full_like(site.anchors, np.nan),
        anchor_sigma=np.zeros(len(site)),
        area=None,
        truth=None,
        true_paths=None,
    )
    beliefs = survey(bare, np.array(site.ids)[~site.is_anchor]).beliefs
    found = site.is_anchor & [belief.status is Status.LOCATED for belief in beliefs]
    counts = [str(site.is_anchor.sum()), str(found.sum())]
    if found.sum() < 2:
        return [*counts, "-", "-", "-"]
    places = align(np.array([belief.position for belief in beliefs]), site.anchors, found)
    misses = np.linalg.norm(places - site.anchors, axis=1)[found]
    stated = np.sqrt(np.array([np.trace(belief.covariance) for belief in beliefs])[found].mean())
    return [*counts, *(f"{one:.3f}" for one in (np.sqrt(np.mean(misses**2)), misses.max(), stated))]
