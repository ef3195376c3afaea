"""Sites unlike the paper's, of which only the ranges and the anchors are known."""

import numpy as np
import pytest

from boxloc.bench.site_trials import try_site
from boxloc.network.random_sites import random_site
from boxloc.network.sites import HARD_SITES

pytestmark = pytest.mark.system


@pytest.mark.parametrize("name", HARD_SITES)
def test_a_hard_site_is_solved_honestly_and_cheaply(name):
    trial = try_site(HARD_SITES[name](0), 0)
    assert trial.converged
    assert trial.rmse <= 2 * trial.oracle_rmse
    assert trial.located.mean() >= (0.8 if name == "tunnel" else 0.95)
    assert not trial.wrong.any()
    assert trial.published < 2000


def test_sites_of_no_family_get_honest_statuses():
    trials = [try_site(random_site(seed), seed) for seed in range(24)]
    located, hits, wrong = (
        np.concatenate([getattr(trial, name) for trial in trials])
        for name in ("located", "hits", "wrong")
    )
    assert wrong.mean() <= 0.005
    assert 0.9 <= hits.mean() <= 0.99
    assert located.mean() >= 0.7
