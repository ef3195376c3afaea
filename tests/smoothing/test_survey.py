"""`survey` on sites whose anchors are known, and withheld."""

from itertools import combinations

import numpy as np
import pytest

import boxloc
from boxloc.results.scoring import rigid_fit
from support.moving import SIGMA, as_strengths, circle, write_log

SITE_3D = {
    "A1": (100, 50, 0.3),
    "A2": (118, 53, 3.0),
    "A3": (120, 68, 0.5),
    "A4": (99, 66, 2.8),
    "A5": (109, 70, 1.5),
    "A6": (110, 49, 3.5),
}
SITE = {node: place[:2] for node, place in SITE_3D.items()}


def walk(time):
    return 110 + 7 * np.sin(time / 5), 60 + 6 * np.sin(time / 3.3 + 1)


def tape(folder, site, count):
    rows = [",".join(map(str, (node, *at))) for node, at in site.items()]
    header = ",".join(["id", *"xyz"[: len(site["A1"])]])
    (folder / "anchors.csv").write_text("\n".join([header, *rows[:count]]))
    if not count:
        (folder / "anchors.csv").unlink()
    (folder / "truth.csv").unlink(missing_ok=True)
    return folder


def walked(folder, taped, site=SITE, path=walk, **log):
    return tape(
        write_log(folder, {"T": path}, site, **{"seconds": 60, "rate": 4} | log), site, taped
    )


def among_themselves(site, time=""):
    rng = np.random.default_rng(0)
    return [
        f"{time}{a},{b},{np.linalg.norm(np.subtract(site[a], site[b])) + rng.normal(0, 0.02):.3f}"
        for a, b in combinations(site, 2)
    ]


def standing(folder, taped, site=SITE):
    (folder / "ranges.csv").write_text("\n".join(["a,b,distance", *among_themselves(site)]))
    return tape(folder, site, taped)


def surveyed(source, folder, taped):
    return boxloc.survey(source(folder, taped), "T" if source is walked else ())


def places(result, site=SITE):
    return np.array([result.positions[node] for node in site]), np.array([*site.values()], float)


def misses(result, site=SITE, *, rigid=False):
    found, truth = places(result, site)
    if rigid:
        turn, shift = rigid_fit(found, truth, np.ones(len(found)))
        found = found @ turn + shift
    return np.linalg.norm(found - truth, axis=1)


def belief_of(result, node):
    return result.beliefs[result.network.numbers[node]]


def statuses(result, nodes):
    return {belief_of(result, node).status.value for node in nodes}


def warned(result):
    return " ".join(result.summary["warnings"])


def assert_no_confident_error(result, site):
    for node, truth in site.items():
        if (belief := belief_of(result, node)).status.value == "located":
            gap = belief.position - truth
            assert gap @ np.linalg.solve(belief.covariance, gap) < 4**2, node


either_source = pytest.mark.parametrize("source", [walked, standing])


@either_source
def test_with_no_anchor_taped_the_map_is_relative(tmp_path, source):
    result = surveyed(source, tmp_path, 0)
    assert misses(result, rigid=True).max() < 2 * SIGMA
    assert statuses(result, SITE) == {"located"}
    assert "A1 at the origin" in result.summary["relative_frame"]
    assert result.positions["A1"] == pytest.approx([0, 0], abs=1e-6)


@either_source
def test_one_taped_anchor_fixes_the_origin(tmp_path, source):
    result = surveyed(source, tmp_path, 1)
    assert misses(result)[0] == 0 and misses(result, rigid=True).max() < 2 * SIGMA
    assert "could turn round it" in result.summary["relative_frame"]
    assert "as large as the radios say" in warned(result)


@either_source
def test_two_taped_anchors_leave_a_mirror_image_which_an_area_settles(tmp_path, source):
    result = surveyed(source, tmp_path, 2)
    assert statuses(result, ["A3", "A4", "A5"]) == {"ambiguous"}
    assert np.linalg.norm(belief_of(result, "A3").modes - SITE["A3"], axis=1).min() < 3 * SIGMA
    assert "mirror image" in warned(result)
    network = boxloc.load(source(tmp_path, 2), area=[[95, 45], [125, 75]])
    result = boxloc.survey(network, "T" if source is walked else ())
    assert statuses(result, ["A3", "A4", "A5"]) == {"located"} and misses(result).max() < 3 * SIGMA


@either_source
def test_three_taped_anchors_give_the_users_frame(tmp_path, source):
    result = surveyed(source, tmp_path, 3)
    assert misses(result).max() < 3 * SIGMA and not result.summary["relative_frame"]
    assert_no_confident_error(result, SITE)


def test_an_anchor_that_the_tag_never_hears_is_found_from_the_others(tmp_path):
    folder = walked(tmp_path, 3, measure=lambda t, a, b, metres: None if b == "A6" else metres)
    with (folder / "ranges.csv").open("a") as file:
        file.write("\n".join(among_themselves(SITE, "0,")))
    result = boxloc.survey(folder, "T")
    assert statuses(result, ["A6"]) == {"located"} and misses(result).max() < 3 * SIGMA


def test_a_site_in_3d(tmp_path):
    folder = walked(tmp_path, 4, SITE_3D, lambda t: (*walk(t), 2 + 1.8 * np.sin(t / 2)))
    result = boxloc.survey(folder, "T")
    assert misses(result, SITE_3D).max() < 0.3
    assert_no_confident_error(result, SITE_3D)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("height", [1.0, 2.2])
def test_a_level_walk_cannot_tell_above_from_below(tmp_path, height, seed):
    folder = walked(
        tmp_path, 4, SITE_3D, lambda t: (*walk(t), height), seconds=90, rate=5, seed=seed
    )
    result = boxloc.survey(folder, "T")
    assert_no_confident_error(result, SITE_3D)
    assert "high and low" in warned(result)


def test_a_straight_walk_cannot_tell_left_from_right(tmp_path):
    result = boxloc.survey(walked(tmp_path, 3, path=lambda t: (110 + 8 * np.sin(t / 5), 60)), "T")
    assert statuses(result, ["A4", "A5", "A6"]) == {"ambiguous"}
    assert "Left out of anchors.csv" in warned(result)


@pytest.mark.parametrize("taped", [0, 3])
def test_a_tag_at_rest_finds_no_anchor(tmp_path, taped):
    result = boxloc.survey(walked(tmp_path, taped, path=lambda t: (110, 60)), "T")
    assert "located" not in statuses(result, SITE)


def test_a_far_anchor_is_called_poorly_fixed(tmp_path):
    site = SITE | {"A7": (110, 160)}
    result = boxloc.survey(walked(tmp_path, 3, site, circle(110, 60, 4)), "T")
    assert "Anchor A7 is poorly fixed" in warned(result) and "along x" in warned(result)
    assert_no_confident_error(result, site)


def test_signal_strength_claims_no_more_than_it_knows(tmp_path):
    result = boxloc.survey(as_strengths(walked(tmp_path, 4, seconds=200), 3.0), "T")
    assert misses(result).max() < 3
    assert_no_confident_error(result, SITE)


def test_a_tag_that_was_not_named_is_pointed_out(tmp_path):
    assert "add --moving T." in warned(boxloc.survey(walked(tmp_path, 3)))


@pytest.mark.parametrize(
    ("moving", "said"),
    [("X", "no range is of that node"), ("A1", "that is an anchor"), ([*SITE][1:], "two nodes")],
)
def test_wrong_moving_nodes_are_refused(tmp_path, moving, said):
    with pytest.raises(boxloc.InputError, match=said):
        boxloc.survey(standing(tmp_path, 1), moving)


def test_later_commands_take_a_surveys_files_as_they_are(tmp_path, command):
    delays = dict(zip(SITE, (0.3, -0.2, 0.1, 0.4, -0.3, 0.0), strict=True))

    def measure(time, a, b, metres):
        return metres + delays[b]

    log = walked(tmp_path, 3, measure=measure, seconds=120)
    assert command("survey", log, "--moving", "T", "--out", "site")[0] == 0
    assert (tmp_path / "site/anchors.csv").read_text().startswith("id,x,y,sigma\n")
    assert (tmp_path / "site/delays.csv").read_text().startswith("id,delay")
    for name, speed in (("run", 0), ("track", 1), ("smooth", 1)):
        later = write_log(tmp_path / name, {"U": circle(108, 58, 3, speed)}, SITE, measure=measure)
        files = ["--ranges", later / "ranges.csv", "--truth", later / "truth.csv"]
        flags = [] if name == "smooth" else ["--backend", "inproc"]
        assert command(name, "site", *files, *flags, "--out", f"{name}-out")[0] == 0
        summary = boxloc.load_result(tmp_path / f"{name}-out").summary
        assert summary["rmse"] < 0.15, name
    assert command("live", "site", "--radio", f"lines:{later}/ranges.csv", "--out", "live")[0] == 0
    live = boxloc.load_result(tmp_path / "live")
    assert live.positions["U"] == pytest.approx(circle(108, 58, 3)(20), abs=0.2)


@pytest.mark.system
def test_the_anchors_of_a_real_flight(data):
    folder = data / "moving" / "lias-100hz"
    whole = boxloc.load(folder)
    site = {node: whole.anchors[k] for k, node in enumerate(whole.ids) if whole.is_anchor[k]}
    ids, readings = np.array(whole.ids), whole.readings
    bare = boxloc.from_arrays(ids[readings.a], ids[readings.b], readings.value, time=readings.time)
    result = boxloc.survey(bare, ids[~whole.is_anchor])
    assert len(site) == 8 and statuses(result, site) == {"located"}
    assert np.sqrt(np.mean(misses(result, site, rigid=True) ** 2)) < 0.15


@pytest.mark.system
@pytest.mark.parametrize("name", ["labyrinth", "plaza2"])
def test_a_map_that_has_only_turned_is_no_rival(data, name):
    whole = boxloc.load(data / "moving" / name)
    ids, readings = np.array(whole.ids), whole.readings
    bare = boxloc.from_arrays(ids[readings.a], ids[readings.b], readings.value, time=readings.time)
    assert statuses(boxloc.survey(bare, ids[~whole.is_anchor]), ids[whole.is_anchor]) == {"located"}
