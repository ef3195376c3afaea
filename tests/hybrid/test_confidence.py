"""Sites on which a sensor was once too sure of its place or its links, or not sure enough."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import boxloc
from boxloc.bench.coverage import confidently_wrong
from boxloc.network.sites import bare_network
from boxloc_core.hybrid import reports

CASES = Path(__file__).parents[1] / "fixtures" / "cases"
SEA = np.array([[-3000.0, -3000, -4000], [3000, 3000, 0]])
CORNERS = np.array([[0.0, 0], [30, 0], [30, 20], [0, 20]])


def star(anchors, tags, errors, sigma):
    """`errors` has a row for each anchor."""
    truth, count = np.vstack([anchors, tags]), len(anchors)
    a, b = np.indices(errors.shape).reshape(2, -1) + np.array([[0], [count]])
    measured = np.linalg.norm(truth[a] - truth[b], axis=1) + errors.ravel()
    return bare_network("star", truth, count, a, b, measured, sigma)


@pytest.mark.parametrize("case", ["many-stations-echoes-trusted", "false-ambiguous-depth"])
def test_a_lander_under_many_stations_is_located_and_its_echoes_are_suspect(case):
    result = boxloc.run(replace(boxloc.load(CASES / case), area=SEA), backend="inproc")
    assert result.status["lander"] == "located"
    assert result.positions["lander"] == pytest.approx([50, 180, -2300], abs=4)
    assert (result.links.suspect == (np.abs(result.links.residual) > 20)).all()


@pytest.mark.parametrize(("dim", "metres"), [(2, 0.5), (3, 4000.0)])
def test_links_that_no_leader_sees_are_judged_too(dim, metres, monkeypatch):
    monkeypatch.setattr(reports, "MOST_LINKS", 0)
    rng = np.random.default_rng(dim)
    truth, (a, b) = rng.random((50, dim)) * metres, np.triu_indices(50, 1)
    wild, sigma = rng.random(len(a)) < 0.05, metres / 1000
    measured = np.linalg.norm(truth[a] - truth[b], axis=1) + rng.normal(0, sigma, len(a))
    network = bare_network("dense", truth, 42, a, b, measured + wild * metres / 3, sigma)
    suspect = boxloc.run(network, backend="inproc").links.suspect
    assert suspect[wild].all()
    assert suspect[~wild].mean() < 0.01


@pytest.mark.parametrize("seed", [1, 3])
def test_a_folded_tunnel_is_in_doubt(data, seed):
    result = boxloc.run(boxloc.load(data / "dwm1001-tunnel-b"), backend="inproc", seed=seed)
    for belief, truth in zip(result.beliefs, result.network.truth, strict=True):
        places = belief.position[None] if belief.modes is None else belief.modes
        assert np.linalg.norm(places - truth, axis=1).min() < 1.5


def test_two_long_links_that_agree_do_not_locate_a_tag():
    rng = np.random.default_rng(0)
    errors = (rng.random((4, 60)) < 0.1) * rng.uniform(0.5, 3, (4, 60))
    tags = rng.random((60, 2)) * CORNERS[2]
    # The first passes for one long link, and the second for a delay.
    tags[:2] = [21.9, 2.6], [15.8, 19.6]
    errors[:, :2] = np.transpose([[0, 0, 1.85, 1.6], [0, 0, 2.55, 2.75]])
    errors[:, 2:] += rng.normal(0, 0.1, (4, 58))
    result = boxloc.run(star(CORNERS, tags, errors, 0.1), backend="inproc")
    assert not confidently_wrong(result, 0.1).any()
    assert result.summary["status"]["located"] >= 40
    for belief, truth in zip(result.beliefs[4:6], tags, strict=False):
        assert np.linalg.norm(belief.modes - truth, axis=1).min() < 0.6


def test_a_site_that_shows_no_outliers_locates_tags_with_one_spare_link():
    rng = np.random.default_rng(0)
    tags = [[x, y] for x in (2, 15, 28) for y in (2, 10, 18)]
    network = star(CORNERS[:3], tags, rng.normal(0, 0.1, (3, 9)), 0.1)
    assert boxloc.run(network, backend="inproc").summary["status"]["located"] == 9
