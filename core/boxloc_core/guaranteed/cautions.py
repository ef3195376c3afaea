"""What a user of `guaranteed` must be told when the guarantee is missing or rests on a guess."""

from collections.abc import Iterator, Sequence

from boxloc_core.belief import Belief, Status
from boxloc_core.guaranteed.method import GuaranteedOptions
from boxloc_core.sensor import Site


def cautions(site: Site, options: GuaranteedOptions, beliefs: Sequence[Belief]) -> Iterator[str]:
    if not (options.bound or site.sigma_given):
        yield "The error bound is only a guess; state it in metres, as in --option bound=0.5."
    if site.relative:
        yield "The boxes are not guaranteed in a relative map; add anchors."
    if without := sum(
        belief.boxes is None and belief.status is not Status.DEAD for belief in beliefs
    ):
        unbounded = "" if site.area_given else ", or too few of them lead to anchors"
        yield (
            f"There are no boxes for {without} of the sensors: the ranges break the stated bounds "
            f"(raise the option bound or outliers){unbounded}."
        )
