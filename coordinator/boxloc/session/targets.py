"""Which nodes a fault's `who` means."""

import difflib
from collections.abc import Container

import numpy as np

from boxloc.errors import InputError
from boxloc.faults import Fault
from boxloc.network.model import Network


def choose_targets(
    fault: Fault, network: Network, eligible: Container[int], rng: np.random.Generator
) -> list[int]:
    """The nodes' numbers. A share is of all non-anchors, and is drawn from the `eligible` ones."""
    who = fault.who
    if not isinstance(who, str):
        return [_number(fault, name, network) for name in dict.fromkeys(who)]
    if who in network.numbers:  # An id may hold a comma or a per cent sign.
        return [network.numbers[who]]
    if not who.rstrip().endswith("%"):
        names = (name.strip() for name in who.split(","))
        return [_number(fault, name, network) for name in dict.fromkeys(names) if name]
    sensors = np.flatnonzero(~network.is_anchor).tolist()
    share = _share(fault, who)
    count = max(round(share * len(sensors)), share > 0)
    pool = [number for number in sensors if number in eligible]
    return sorted(rng.permutation(pool)[:count].tolist())


def _share(fault: Fault, text: str) -> float:
    try:
        share = float(text.strip().removesuffix("%")) / 100
    except ValueError:
        share = -1
    if not 0 <= share <= 1:
        raise InputError(f"{fault.action} {text}: a share is from 0% to 100%")
    return share


def _number(fault: Fault, name: str, network: Network) -> int:
    if name in network.numbers:
        return network.numbers[name]
    likely = difflib.get_close_matches(name, network.ids[:5000], n=1)
    remedy = f"did you mean {likely[0]!r}?" if likely else f"ids look like {network.ids[-1]!r}"
    raise InputError(f"{fault.action}: the network has no node {name!r}; {remedy}")
