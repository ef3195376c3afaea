"""The parts `hard`, `any` and `stars` of `bench accuracy`: sites that state little but ranges."""

from collections.abc import Sequence

import numpy as np

from boxloc.bench.coverage import count_and_share, share
from boxloc.bench.site_trials import SiteTrial, try_sites
from boxloc.bench.table import note_progress, print_table
from boxloc.network.random_sites import ANY_SITE, random_site, random_star
from boxloc.network.sites import HARD_SITES

HARD_SEEDS = 10
RANDOM_SITES = 100
RANDOM_STARS = 60
QUICK_SITE = "low-room"
QUICK_RANDOM_SITES = 1
FAILURE_RATIO = 2.0
BEHIND_RATIO = 1.5
WORST_SHOWN = 5
HONESTY_AND_COST = (
    "located",
    "ellipses hold",
    "confidently wrong",
    "rounds",
    "bytes a node",
    "converged",
)


def hard_sites(*, quick: bool, seeds: int | None) -> None:
    count = seeds or (1 if quick else HARD_SEEDS)
    rows = []
    for name in [QUICK_SITE] if quick else HARD_SITES:
        note_progress(f"{name}: {count} networks")
        trials = try_sites((HARD_SITES[name](seed), seed) for seed in range(count))
        ours = median_and_within([trial.rmse / trial.oracle_rmse for trial in trials])
        peer = median_and_within([trial.peer_rmse / trial.oracle_rmse for trial in trials])
        rows.append([name, ours, peer, *_honesty_and_cost(trials)])
    print_table(
        f"Hard sites. RMSE ÷ oracle: the median, and how many of {count} seeds are within "
        f"{FAILURE_RATIO:g}×. Cost: the median (and most)",
        ["site", "hybrid", "GTSAM", *HONESTY_AND_COST],
        rows,
    )


def random_sites(*, quick: bool, seeds: int | None) -> None:
    count = seeds or (QUICK_RANDOM_SITES if quick else RANDOM_SITES)
    note_progress(f"{ANY_SITE}: {count} networks")
    trials = try_sites((random_site(seed), seed) for seed in range(count))
    ratios = [ratio for ratio in map(_over_peer, trials) if not np.isnan(ratio)]
    behind = f"{sum(ratio > BEHIND_RATIO for ratio in ratios)} of {len(ratios)}" if ratios else "-"
    print_table(
        "Sites of no family, together. Cost: the median (and most)",
        ["sites", f"RMSE over {BEHIND_RATIO:g}× GTSAM's", *HONESTY_AND_COST],
        [[len(trials), behind, *_honesty_and_cost(trials)]],
    )
    if worst := worst_trials(trials):
        print_table(
            f"The worst of them; `boxloc run {ANY_SITE} --backend inproc --seed N` repeats one",
            ["seed", "confidently wrong", "located", "RMSE ÷ GTSAM", "RMSE ÷ oracle", "site"],
            [_one_site(trial) for trial in worst],
        )


def random_stars(*, quick: bool, seeds: int | None) -> None:
    count = seeds or (QUICK_RANDOM_SITES if quick else RANDOM_STARS)
    note_progress(f"stars: {count} networks")
    stars = [random_star(seed) for seed in range(count)]
    trials = try_sites(zip(stars, range(count), strict=True), peer=False)
    groups: dict[str, list[SiteTrial]] = {}
    for star, trial in zip(stars, trials, strict=True):
        spare = star.network.is_anchor.sum() - star.network.dim
        groups.setdefault(str(spare) if spare < 3 else "3 or 4", []).append(trial)
    print_table(
        "Tags that range only to anchors, with long links. Cost: the median (and most)",
        ["anchors beyond the dimensions", "sites", *HONESTY_AND_COST],
        [
            [name, len(group), *_honesty_and_cost(group)]
            for name, group in sorted((groups | {"all": trials}).items())
        ],
    )


def worst_trials(trials: Sequence[SiteTrial]) -> list[SiteTrial]:
    """Those with the most confidently wrong sensors, and then those furthest behind GTSAM."""
    wrong = sorted((one for one in trials if one.wrong.any()), key=lambda one: -one.wrong.sum())
    behind = [one for one in trials if _over_peer(one) > BEHIND_RATIO]
    behind.sort(key=_over_peer, reverse=True)
    return list(dict.fromkeys(wrong[:WORST_SHOWN] + behind[:WORST_SHOWN]))


def median_and_within(ratios: Sequence[float]) -> str:
    """The median of the ratios that are known, and how many of them are no failure."""
    known = [ratio for ratio in ratios if not np.isnan(ratio)]
    if not known:
        return "-"
    return f"{np.median(known):.2f}, {sum(ratio <= FAILURE_RATIO for ratio in known)}"


def median_and_most(costs: Sequence[float]) -> str:
    return f"{np.median(costs):,.0f} ({max(costs):,.0f})"


def _over_peer(trial: SiteTrial) -> float:
    return trial.rmse / trial.peer_rmse


def _honesty_and_cost(trials: Sequence[SiteTrial]) -> list[str]:
    return [
        share([trial.located for trial in trials]),
        share([trial.hits for trial in trials]),
        count_and_share([trial.wrong for trial in trials]),
        median_and_most([trial.rounds for trial in trials]),
        median_and_most([trial.published for trial in trials]),
        f"{sum(trial.converged for trial in trials)} of {len(trials)}",
    ]


def _one_site(trial: SiteTrial) -> list[object]:
    ratios = _over_peer(trial), trial.rmse / trial.oracle_rmse
    return [
        trial.seed,
        trial.wrong.sum(),
        f"{trial.located.sum()} of {len(trial.located)}",
        *("-" if np.isnan(ratio) else f"{ratio:.2f}" for ratio in ratios),
        trial.description,
    ]
