"""Networks from Python objects: arrays, or a networkx graph."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from boxloc import limits
from boxloc.errors import InputError
from boxloc.network.ids import clean_id, quoted
from boxloc.network.model import Network
from boxloc.reading.assembly import assemble
from boxloc.reading.site import SiteSettings, checked_settings
from boxloc.reading.survey import Log, Places, Survey
from boxloc.reading.text import too_large
from boxloc_core.arrays import Floats
from boxloc_core.model.measurements import Measurements

Positions = Mapping[Any, ArrayLike]


def from_arrays(
    a: Iterable[Hashable],
    b: Iterable[Hashable],
    distance: ArrayLike,
    *,
    anchors: Positions | None = None,
    truth: Positions | None = None,
    heights: Mapping[Any, float] | None = None,
    sigma: ArrayLike | None = None,
    anchor_sigma: float | Mapping[Any, float] = 0.0,
    area: ArrayLike | None = None,
    radio_range: float | None = None,
    dim: int | None = None,
    ids: Iterable[Hashable] | None = None,
    name: str = "network",
    time: ArrayLike | None = None,
    delays: Mapping[Any, float] | None = None,
) -> Network:
    """A network in which `a[k]` measured `distance[k]` metres to `b[k]`.

    Ids become text. `anchors` and `truth` map ids to positions. `sigma` is one number, or one for
    each reading. `ids` fixes the order of the nodes, and keeps those without a reading.
    `time` has each reading's seconds, and `delays` the metres that radios are known to add.
    """
    shared_sigma = sigma if np.ndim(0 if sigma is None else sigma) == 0 else None
    settings = {"sigma": shared_sigma, "area": area, "radio_range": radio_range, "dim": dim}
    surveyed = _places("anchors", anchors, "xyz")
    if surveyed:
        surveyed.columns["sigma"] = _anchor_sigmas(anchor_sigma, list(anchors or ()))
    survey = Survey(
        name=name,
        log=_log(_ids(a), _ids(b), distance, sigma if shared_sigma is None else None, time),
        anchors=surveyed,
        heights=_places("heights", {node: [z] for node, z in (heights or {}).items()}, "z"),
        delays=_places("delays", {node: [m] for node, m in (delays or {}).items()}, ["delay"]),
        truth=_places("truth", truth, "xyz"),
        site=SiteSettings(**checked_settings(settings, lambda _: "from_arrays")),
        roster=None if ids is None else _distinct("ids", ids),
    )
    return assemble(survey)


def from_networkx(graph: Any, *, distance: str = "distance", **settings: Any) -> Network:
    """A network from any networkx graph whose edges have the attribute that `distance` names.

    An edge may also have `sigma`. A node may have `anchor` (its known position, or True to take
    its `pos`), `pos` or `truth` (for scoring) and `height`. `settings` go to `from_arrays`.
    """
    edges = list(graph.edges(data=True))
    for a, b, attributes in edges:
        if distance not in attributes:
            raise InputError(
                f"the edge from {a!r} to {b!r} has no {distance!r}; name the attribute that holds "
                'the range, as in distance="weight"'
            )

    def having(attribute: str) -> dict[Any, Any]:
        return {node: value for node, value in graph.nodes(data=attribute) if value is not None}

    truth = having("pos") | having("truth")
    anchors = {
        node: truth.get(node) if np.ndim(value) == 0 else value
        for node, value in having("anchor").items()
        if np.ndim(value) or value
    }
    found = {"anchors": anchors, "truth": truth, "heights": having("height"), "ids": graph.nodes}
    if any("sigma" in attributes for *_, attributes in edges):
        usual = settings.pop("sigma", np.nan)
        found["sigma"] = [attributes.get("sigma", usual) for *_, attributes in edges]
    return from_arrays(
        [edge[0] for edge in edges],
        [edge[1] for edge in edges],
        [edge[2][distance] for edge in edges],
        **(found | settings),
    )


def _ids(nodes: Iterable[Hashable]) -> list[str]:
    """Whole floats count as integers, since a column of an array of readings holds floats."""
    nodes = list(nodes)
    try:
        text = {
            node: clean_id(
                str(int(node)) if isinstance(node, float) and node.is_integer() else str(node)
            )
            for node in set(nodes)
        }
    except (ValueError, TypeError) as error:
        raise InputError(f"{error}; ids are short texts or numbers") from None
    return [text[node] for node in nodes]


def _distinct(what: str, nodes: Iterable[Hashable]) -> list[str]:
    ids = _ids(nodes)
    if len(set(ids)) < len(ids):
        raise InputError(f"{what}: two ids are the same as text; rename one")
    return ids


def _floats(what: str, values: Any, *, gaps: bool = False) -> Floats:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers, as many for each entry") from None
    usable = (np.abs(numbers) <= limits.MAX_METRES) | (gaps & np.isnan(numbers))
    if not usable.all():
        index = int(np.argwhere(~np.atleast_1d(usable))[0, 0])
        raise InputError(f"{what}: entry {index} is NaN or too large; correct or remove it")
    return numbers


def _log(
    a: list[str], b: list[str], distance: ArrayLike, sigma: ArrayLike | None, time: ArrayLike | None
) -> Log:
    values = _floats("distance", distance)
    sigmas = np.full(len(a), np.nan) if sigma is None else _floats("sigma", sigma, gaps=True)
    if not (len(a),) == (len(b),) == values.shape == sigmas.shape:
        raise InputError("a, b, distance and an array of sigma must have one entry a reading each")
    times = None if time is None else _seconds(time)
    if times is not None and times.shape != values.shape:
        raise InputError("time must have one entry a reading")
    if len(a) > limits.MAX_ROWS:
        raise too_large("from_arrays", f"{limits.MAX_ROWS:,} readings")
    if (sigmas <= 0).any():
        raise InputError(
            f"sigma: entry {(sigmas <= 0).argmax()} is not above 0; give NaN if unknown"
        )
    codes = {node: code for code, node in enumerate(dict.fromkeys(a + b))}
    first, second = (np.array([codes[node] for node in end], dtype=np.int64) for end in (a, b))
    if (to_itself := first == second).any():
        row = int(to_itself.argmax())
        raise InputError(f"reading {row}: {quoted(a[row])} is ranged to itself; remove it")
    return Log("the readings", list(codes), Measurements(first, second, values, sigmas, times))


def _seconds(time: ArrayLike) -> Floats:
    """Numpy's dates and durations would otherwise pass as counts of their own unit."""
    if (given := np.asarray(time)).dtype.kind in "mM":
        zero = np.zeros((), given.dtype)
        return np.asarray((given - zero) / np.timedelta64(1, "s"), dtype=float)
    return _floats("time, in seconds", time, gaps=True)


def _places(what: str, positions: Positions | None, axes: Sequence[str]) -> Places | None:
    if positions is None or len(positions) == 0:
        return None
    if not isinstance(positions, Mapping):
        raise InputError(f"{what} must map ids to positions, as in {{'A': (0, 0)}}")
    values = _floats(what, list(positions.values()), gaps=what == "truth")
    if values.ndim != 2 or not min(2, len(axes)) <= values.shape[1] <= len(axes):
        raise InputError(f"{what}: a position has 2 or 3 coordinates, and a height is one number")
    return Places(what, _distinct(what, positions), dict(zip(axes, values.T, strict=False)))


def _anchor_sigmas(sigma: float | Mapping[Any, float], anchors: Sequence[Any]) -> Floats:
    each = [sigma.get(node, 0.0) if isinstance(sigma, Mapping) else sigma for node in anchors]
    sigmas = _floats("anchor_sigma", each)
    if (sigmas < 0).any():
        raise InputError("anchor_sigma must not be negative")
    return sigmas
