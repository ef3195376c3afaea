import numpy as np
import pytest

from boxloc import BoxModel, Interval
from boxloc_core.boxes import volumes


def tree():
    """a → b, a → c ← d: one message goes against a curved transition, and two meet at c."""
    model = BoxModel()
    for name in "abcd":
        model.add(name, Interval(0, 4))
    model.observe("b", lambda b: b**2, Interval(1, 9))
    model.observe("d", lambda d: d, Interval(0.5, 2))
    model.connect("a", "b", lambda a: a**2 / 3 + Interval(-0.5, 0.5))
    model.connect("a", "c", lambda a: a * Interval(0.5, 1) + Interval(-0.5, 0.5))
    model.connect("d", "c", lambda d: d + Interval(-1, 1))
    return model


def integrated(points):
    """Each marginal of the same tree, by summing the joint density over a lattice."""

    def uniform(x, lo, hi):
        return ((lo <= x) & (x <= hi)) / (hi - lo)

    first, second = points[:, None], points
    factors = [
        uniform(points**2, 1, 9),
        uniform(points, 0.5, 2),
        uniform(second, first**2 / 3 - 0.5, first**2 / 3 + 0.5),
        uniform(second, first / 2 - 0.5, first + 0.5),
        uniform(second, first - 1, first + 1),
    ]
    sums = {name: np.einsum(f"b,d,ab,ac,dc->{name}", *factors, optimize=True) for name in "abcd"}
    return {name: total / total.sum() for name, total in sums.items()}


def distance_from_exact(boxes):
    """The largest total variation distance of a marginal."""
    points = np.linspace(0, 4, 1601)[1::2]
    beliefs, distances = tree().solve(boxes), []
    for name, exact in integrated(points).items():
        belief = beliefs[name]
        lo, hi = belief.boxes[..., 0].T
        inside = (lo <= points[:, None]) & (points[:, None] < hi)
        density = inside @ (belief.weights / volumes(belief.boxes))
        distances.append(np.abs(density / density.sum() - exact).sum() / 2)
    return max(distances)


def test_on_a_tree_more_boxes_bring_the_marginals_to_those_of_integration():
    coarse, default, fine = map(distance_from_exact, (16, 64, 256))
    assert fine < 0.01
    assert fine < default < coarse


def test_variables_may_differ_in_dimension():
    model = BoxModel()
    model.add("place", [Interval(0, 4), Interval(0, 4)])
    model.add("total", Interval(0, 8))
    model.connect("place", "total", lambda x, y: x + y + Interval(-0.01, 0.01))
    model.observe("total", lambda total: total, Interval(0, 3))
    # The centroid of the triangle x + y ≤ 3.
    assert model.solve(400)["place"].mean == pytest.approx([1, 1], abs=0.02)


def test_evidence_travels_the_whole_length_of_a_chain_and_round_a_loop():
    model = BoxModel()
    for place in range(8):
        model.add(place, Interval(-20, 20))
    for place in range(7):
        model.connect(place, place + 1, lambda x: x + Interval(0.9, 1.1))
    model.observe(7, lambda x: x, Interval(6.9, 7.1))
    assert model.solve(32)[0].mean == pytest.approx([0], abs=0.05)
    model.connect(0, 7, lambda x: x + Interval(6.9, 7.1))
    assert model.solve(32)[3].mean == pytest.approx([3], abs=0.1)


def test_contradictory_evidence_names_a_variable():
    model = tree()
    model.observe("b", lambda b: b, Interval(3.5, 4))
    with pytest.raises(ValueError, match="'b' fits all the evidence"):
        model.solve()


@pytest.mark.parametrize(
    ("mistake", "said"),
    [
        (lambda model: model.add("a", Interval(0, 1)), "already"),
        (lambda model: model.add("e", Interval(0, np.inf)), "bounded"),
        (lambda model: model.observe("e", abs, Interval(0, 1)), "add it first"),
        (lambda model: model.connect("a", "a", abs), "itself"),
        (lambda model: model.connect("b", "d", lambda b: (b, b)), "one value for each axis"),
        (lambda model: model.connect("b", "d", lambda b: 1 / (b - 2)), "bounded interval"),
        (lambda model: model.observe("a", lambda a: (a, a), Interval(0, 1)), "gives 2 values"),
    ],
)
def test_mistakes_are_explained(mistake, said):
    model = tree()
    with pytest.raises(ValueError, match=said):
        mistake(model)
        model.solve(8)
