"""What is wrong with a network that has more than ranges between points.

Which shapes such readings leave free depends on how the bodies move, so only what holds for any
motion is told.
"""

from collections.abc import Iterator

import numpy as np

from boxloc.diagnosis.conventions import slip_troubles
from boxloc.diagnosis.graph import parts_of
from boxloc.diagnosis.gross_errors import gross_error
from boxloc.diagnosis.phrases import first_few, titled
from boxloc.diagnosis.timing import is_timed, timing_troubles, unusable_kinds
from boxloc.errors import InputError
from boxloc.network.model import Network


def pose_troubles(network: Network) -> list[str]:
    found = [*network.warnings, *unusable_kinds(network)]
    try:
        found = timing_troubles(network) if is_timed(network) else found
    except InputError as refusal:
        found.append(f"{refusal}.")
    found += filter(None, [gross_error(network)] if len(network.links) else [])
    return [*found, *_anchoring(network), *slip_troubles(network)]


def _anchoring(network: Network) -> Iterator[str]:
    is_anchor = network.is_anchor
    if not is_anchor.any():
        yield "There are no anchors; give --anchors, or let `boxloc survey` find them."
        return
    usable = [batch for batch in network.batches if network.can_use(batch.kind)]
    ends = [network.body_of[batch.ends] for batch in usable]
    pairs = np.vstack([own[:, [0, k]] for own in ends for k in range(own.shape[1])])
    a, b = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0).T
    aiming = {one for batch in usable if batch.kind.needs_heading for one in batch.a.tolist()}
    facing = [one for one in aiming if network.ids[one] in network.headings]
    is_body = ~is_anchor & (network.body_of == np.arange(len(network)))
    cases = [
        (part, np.unique(b[np.isin(a, part) & is_anchor[b]])) for part in parts_of(a, b, is_body)
    ]
    if lost := [one for part, anchors in cases if not len(anchors) for one in part]:
        yield (
            f"{titled('Sensor', network, lost)} cannot be located: no chain of readings leads from "
            "there to an anchor. Check the ids, or add ranges, bearings or time differences."
        )
    yield from first_few(
        [(part, own) for part, own in cases if len(own) == 1 and own[0] not in facing],
        lambda case: (
            f"{titled('Sensor', network, case[0])} cannot be located, being free to turn about "
            f"anchor {network.ids[case[1][0]]}. It takes a second anchor, or one that measures "
            "bearings and has a heading."
        ),
        lambda rest: f"So it is with {len(rest)} more groups of sensors.",
    )
