"""The presets and random scenes with odometry, bearings, time differences and bodies."""

from dataclasses import replace

import numpy as np
import pytest

import boxloc
from boxloc.network.courses import pose_at
from boxloc.network.mixed_logs import Instruments, mixed_log
from boxloc.network.mixtures import MIXTURES, Mixture
from boxloc.network.random_mixtures import ANY_MIXTURE, random_mixture
from boxloc.storage import write_network
from boxloc.storage.networks import network_texts
from boxloc_core.model.kinds.odometry import Odometry

EXACT = Mixture(
    "exact",
    bodies=2,
    radios=2,
    space="3D",
    seconds=10.0,
    **dict.fromkeys(["range_hz", "bearing_hz", "tdoa_hz", "height_hz", "odometry_hz"], 10.0),
    **dict.fromkeys(["sigma", "angle_sigma", "odometry_sigma", "odometry_bias"], 0.0),
    elevations=True,
    in_turns=True,
)


@pytest.mark.parametrize(
    "changes", [{"gait": "flying"}, {"view": 1.0, "as_speeds": True}], ids=["drones", "robots"]
)
def test_the_model_explains_a_log_without_errors(changes):
    scene = replace(EXACT, **changes)
    network, courses = mixed_log(scene, 1), Instruments(scene, np.random.default_rng(1)).poses
    assert len(network.batches) == 6
    for batch in network.batches:
        kind, value, ends, times = batch.kind, batch.rows, batch.ends, [batch.time] * 3
        if isinstance(kind, Odometry):
            later = batch.time >= 0.1
            value = kind.strides(value[later], np.full(later.sum(), 0.1))
            ends, times = ends[later], [batch.time[later] - 0.1, batch.time[later]]
        poses = np.zeros((*ends.shape, 4))
        for end, node in np.ndindex(ends.shape[1], len(network)):
            own = ends[:, end] == node
            poses[own, end] = pose_at(courses[node], times[end][own])
        found = kind.compare(value, poses, np.zeros((len(value), len(kind.biases))))
        assert np.abs(found.residuals).max() < 1e-3, kind.name


def assert_reads_back(network, folder):
    write_network(network, folder)
    again = boxloc.load(folder)
    assert network_texts(again) == network_texts(network)
    assert (again.dim, again.warnings) == (network.dim, ())


@pytest.mark.parametrize("name", MIXTURES)
def test_a_preset_reads_back(name, tmp_path):
    assert_reads_back(boxloc.load(name), tmp_path / "site")


@pytest.mark.system
@pytest.mark.parametrize("seed", range(8))
def test_a_random_mixture_reads_back(seed, tmp_path):
    assert_reads_back(boxloc.load(ANY_MIXTURE, seed=seed), tmp_path / "site")


def test_the_seeds_draw_every_kind_and_fault():
    scenes = [vars(random_mixture(seed)) for seed in range(100)]
    alike = [field for field in scenes[0] if len({scene[field] for scene in scenes}) == 1]
    assert alike == ["name"]
    assert {scene["range_hz"] for scene in scenes} >= {0, 1, 20}


def test_a_carried_robot_moves_while_its_wheels_stand():
    network = mixed_log(replace(MIXTURES["robot"], carried=(20.0, 28.0)), 0)
    (odometry,), truth = network.others, network.true_paths
    assert not odometry.value[(odometry.time > 20.1) & (odometry.time < 28), :2].any()
    assert np.ptp(truth.position[(truth.time > 20) & (truth.time < 28)], axis=0).max() > 2


def test_presets_can_be_shaped_but_the_random_ones_cannot():
    assert boxloc.load("robot", nodes=2, anchor_count=3).ids == ("A1", "A2", "A3", "S1", "S2")
    with pytest.raises(boxloc.InputError, match="ask for fewer"):
        boxloc.load("robots", nodes=2000)
    with pytest.raises(boxloc.InputError, match="the seed alone"):
        boxloc.load(ANY_MIXTURE, nodes=2)
