"""The simulated sites are what they say, and can be used wherever a folder can."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import boxloc
from boxloc.network.presets import pairs_in_range
from boxloc.network.random_sites import random_site
from boxloc.network.site_shapes import LAYOUTS, SHAPES
from boxloc.network.sites import HARD_SITES
from support.sites import assert_same_network

NAMES = [*HARD_SITES, "any-site"]


@pytest.fixture(scope="module")
def random_sites():
    return [random_site(seed) for seed in range(300)]


def lengths(network):
    return network.link_lengths(network.truth)


def noise(site):
    """What is left of each range, in sigmas, once all that the simulation owns up to is gone."""
    errors = site.network.links.distance - lengths(site.network) - site.bias
    return (errors / site.link_sigma)[~site.outliers]


def test_the_papers_preset_stays_as_it_was():
    network = boxloc.load("paper-grid", seed=3)
    assert len(network.links) == 927
    assert network.links.distance.sum() == pytest.approx(15232.9761243, abs=1e-6)
    assert (network.sigma, network.radio_range) == (0.5, 25.0)


@pytest.mark.parametrize("name", NAMES)
def test_a_site_states_only_ranges_and_anchors_and_follows_its_seed(name, command):
    network = boxloc.load(name, seed=2)
    assert (network.sigma, network.area, network.radio_range) == (None, None, None)
    assert np.isnan(network.links.sigma).all()
    assert not np.array_equal(network.truth, boxloc.load(name, seed=3).truth)
    assert command("generate", name, "site", "--seed", "2")[0] == 0
    assert_same_network(boxloc.load("site"), network)


@pytest.mark.parametrize(
    ("name", "sensors", "anchors", "size", "reach", "sigma", "linked"),
    [
        ("many-hops", 300, 4, (170, 170), 22, 0.1, 1),
        ("patchy", 80, 4, (80, 80), 30, 0.1, 0.45),
        ("corner-anchors", 80, 4, (80, 80), 22, 0.1, 1),
        ("tunnel", 60, 4, (200, 8), 25, 0.1, 1),
        ("wild-readings", 60, 4, (60, 60), 24, 0.1, 1),
        ("radio-delays", 40, 8, (40, 30), 22, 0.05, 1),
        ("low-room", 20, 5, (20, 15, 3), 16, 0.1, 1),
    ],
)
def test_a_hard_site_is_as_documented(name, sensors, anchors, size, reach, sigma, linked):
    site = HARD_SITES[name](0)
    network = site.network
    assert (len(network), network.is_anchor.sum()) == (sensors + anchors, anchors)
    assert np.ptp(network.truth, axis=0) == pytest.approx(size, rel=0.05)
    assert lengths(network).max() == pytest.approx(reach, rel=0.02)
    in_range = (pdist(network.truth) <= reach).sum()
    assert len(network.links) / in_range == pytest.approx(linked, abs=0.05)
    assert site.sigma == sigma
    assert noise(site).std() == pytest.approx(1, abs=0.15)


def test_anchors_stand_where_the_site_says():
    corner = boxloc.load("corner-anchors").anchors[:4]
    assert corner.tolist() == [[0, 0], [16, 0], [16, 16], [0, 16]]
    room = boxloc.load("low-room").anchors[:5]
    assert np.linalg.svd(room - room.mean(axis=0))[1].min() > 2


def test_wild_readings_are_long_or_short():
    site = HARD_SITES["wild-readings"](0)
    true, read = lengths(site.network), site.network.links.distance
    long, short = site.outliers & (read > true), site.outliers & (read < true)
    assert long.mean() == pytest.approx(0.15, abs=0.04)
    assert short.mean() == pytest.approx(0.04, abs=0.02)
    assert np.abs((read - true)[long] - 4.5).max() < 3.5 + 0.4
    assert (np.abs(read - 0.45 * true) < 0.25 * true + 0.4)[short].all()


def test_every_radio_adds_its_delay_to_each_of_its_links():
    site = HARD_SITES["radio-delays"](0)
    links = site.network.links
    assert site.delays.all()
    assert site.delays.std() == pytest.approx(0.2, rel=0.25)
    assert site.bias == pytest.approx(site.delays[links.a] + site.delays[links.b])


def test_flags_shape_a_hard_site_without_telling_the_method():
    network = boxloc.load("tunnel", nodes=120, anchor_count=6, sigma=0.5, radio_range=40)
    assert (len(network), network.is_anchor.sum()) == (126, 6)
    assert np.ptp(network.truth, axis=0) == pytest.approx([400, 8], rel=0.02)
    assert lengths(network).max() == pytest.approx(40, rel=0.02)
    assert (network.links.distance - lengths(network)).std() == pytest.approx(0.5, rel=0.1)
    assert (network.sigma, network.radio_range) == (None, None)
    room = boxloc.load("low-room", nodes=80)
    assert np.ptp(room.truth, axis=0) == pytest.approx([40, 30, 3], rel=0.02)


@pytest.mark.parametrize("name", ["tunnel", "low-room"])
@pytest.mark.parametrize("count", [0, 1, 2, 7])
def test_a_hard_site_takes_any_count_of_anchors(name, count):
    assert boxloc.load(name, anchor_count=count).is_anchor.sum() == count


@pytest.mark.parametrize(
    ("name", "flags", "remedy"),
    [
        ("any-site", {"nodes": 5}, "another --seed"),
        ("any-site", {"anchor_count": 0}, "another --seed"),
        ("any-site", {"sigma": 0.1}, "another --seed"),
        ("any-site", {"seed": -1}, "0 or more"),
        ("tunnel", {"nodes": 0}, "at least 1 sensor"),
        ("tunnel", {"dim": 3}, "boxloc generate tunnel"),
        ("tunel", {}, "did you mean tunnel"),
    ],
)
def test_what_does_not_apply_is_refused_with_a_remedy(name, flags, remedy):
    with pytest.raises(boxloc.InputError, match=remedy):
        boxloc.load(name, **flags)


def test_a_folder_wins_over_a_preset_of_its_name(command):
    assert command("generate", "low-room", "tunnel")[0] == 0
    assert boxloc.load("tunnel").dim == 3


def test_random_sites_own_up_to_every_error(random_sites):
    for site in random_sites:
        network = site.network
        assert 1 <= (~network.is_anchor).sum() <= 150
        assert network.is_anchor.sum() > network.dim
        assert np.array_equal(network.links.distance, network.readings.value)
        assert np.median(site.link_sigma) == pytest.approx(site.sigma)
        misplaced = not np.array_equal(
            *(x[network.is_anchor] for x in (network.anchors, network.truth))
        )
        assert misplaced == ("moved" in site.description or "swapped" in site.description)
        if len(noise(site)) > 200:
            assert np.median(np.abs(noise(site))) == pytest.approx(0.7, abs=0.2)
        if "no fault" in site.description:
            assert not site.outliers.any()
            assert not site.bias.any()


def test_random_sites_are_of_every_kind(random_sites):
    descriptions = "\n".join(site.description for site in random_sites)
    faults = "% long", "% short", "delays", "one delay", "offset", "scale", "wall", "moved", "swap"
    others = "3D", "anchors only", "missing", "heavy-tailed", "growing"
    for kind in (*(f"D {shape} " for shape in SHAPES), *LAYOUTS, *faults, *others):
        assert kind in descriptions
    assert descriptions.count("no fault") / len(random_sites) == pytest.approx(1 / 3, abs=0.08)
    sensors = [(~site.network.is_anchor).sum() for site in random_sites]
    assert min(sensors) == 1
    assert max(sensors) > 140
    widths = [np.ptp(site.network.truth, axis=0).max() for site in random_sites]
    assert min(widths) < 10 < 1000 < max(widths)


def test_tags_hear_only_anchors(random_sites):
    networks = [site.network for site in random_sites if "anchors only" in site.description]
    assert networks
    for network in networks:
        assert (network.is_anchor[network.links.a] != network.is_anchor[network.links.b]).all()


@pytest.mark.parametrize("count", [1000, 1001])
def test_few_places_and_many_are_paired_alike(count):
    places = np.random.default_rng(0).uniform(0, 100, (count, 2))
    expected = np.array(np.triu_indices(count, 1))[:, pdist(places) <= 5]
    np.testing.assert_array_equal(pairs_in_range(places, 5), expected)
