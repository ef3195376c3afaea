"""What a user of `hybrid` must be told when the sensors overrule what was stated."""

from collections.abc import Iterator, Sequence
from statistics import median

from boxloc_core.belief import Belief
from boxloc_core.hybrid.method import HybridOptions
from boxloc_core.sensor import Site

UNDERSTATED = 1.5
"""A smaller correction changes the ellipses too little to be worth a warning."""


def cautions(site: Site, options: HybridOptions, beliefs: Sequence[Belief]) -> Iterator[str]:
    found = [belief.sigma for belief in beliefs if belief.sigma is not None]
    if site.sigma_given and found and median(found) >= UNDERSTATED * site.sigma:
        yield (
            f"The ranges scatter by about {median(found):.2g} m, not by the stated "
            f"{site.sigma:.2g} m, so the sensors went by their own estimate; "
            "correct sigma, or leave it out."
        )
