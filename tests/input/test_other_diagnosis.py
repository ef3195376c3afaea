"""What `check` and `run` say of networks that have more than ranges."""

import json
import re
from dataclasses import replace

import pytest

import boxloc
from boxloc.diagnosis import diagnose
from boxloc.diagnosis.conventions import slip_troubles
from boxloc.network.slips import SLIPS, applies, factors_of, flag_of
from support.json_lines import as_text, cart_rows, write_site


def cart(folder, kinds, **site):
    (folder / "log.jsonl").write_text(as_text(cart_rows(kinds, end=8)))
    site = write_site(folder, **site)
    bodies = next(site.glob("bodies.csv"), None)
    network = boxloc.load(folder / "log.jsonl", anchors=site / "anchors.csv", bodies=bodies)
    boxloc.write_network(network, folder / "cart")
    return boxloc.load(folder / "cart")


def spoilt(network, *slips):
    by = factors_of(slips)
    others = (
        replace(one, value=one.value / [by.get(column, 1) for column in one.kind.columns])
        for one in network.others
    )
    headings = {node: one / by.get("heading", 1) for node, one in network.headings.items()}
    return replace(network, others=tuple(others), headings=headings)


def flags_named(network):
    return re.findall("--[a-z-]+", " ".join(slip_troubles(network)))


def test_check_counts_each_kind_and_finds_nothing_wrong(command, tmp_path):
    cart(tmp_path, ["arms", "tdoa"], bodies=True)
    status, printed, _ = command("check", "cart", "--strict")
    assert status == 0 and "328 ranges, 123 time differences, 2 radios on bodies" in printed
    printed = json.loads(command("check", "cart", "--json", "--tdoa-reversed")[1])
    assert printed["kinds"] == {"range": 328, "tdoa": 123}
    assert "leave out --tdoa-reversed" in printed["warnings"][0]


def test_two_slips_at_once_are_named_also_without_anchors(tmp_path):
    network, slips = cart(tmp_path, ["camera"]), ("bearings_in_degrees", "bearings_clockwise")
    network = spoilt(network, *slips)
    assert flags_named(network) == [*map(flag_of, slips)]
    unanchored = replace(network, anchors=network.anchors * float("nan"))
    assert flags_named(unanchored) == ["--bearings-in-degrees"]


def test_what_cannot_be_used_or_located_is_told(tmp_path):
    (tmp_path / "anchors.csv").write_text("id,x,y\nA,0,0\n")
    (tmp_path / "bearings.csv").write_text("time,a,b,azimuth,elevation\n0,A,T,1,0\n1,A,T,1,0\n")
    (tmp_path / "odometry.csv").write_text("time,id,forward,turn\n0,R,1,0\n1,R,1,0\n")
    unused, lost, turning = diagnose(boxloc.load(tmp_path))
    assert "elevations are not used" in unused and "Sensor R cannot be located" in lost
    assert "free to turn about anchor A" in turning
    never = boxloc.track(tmp_path, backend="inproc").summary["warnings"]
    assert never[0] == unused and "By bearings" in never[-1] and "ranges" not in never[-1]


def test_run_names_the_command_for_the_other_tables(command, tmp_path):
    network = cart(tmp_path, ["ranges", "odometry"])
    warning = boxloc.run(network, backend="inproc", max_rounds=1).summary["warnings"][0]
    assert "odometry will not be used" in warning and "`boxloc track`" in warning
    (tmp_path / "cart/ranges.csv").unlink()
    for name in ("run", "coordinator"):
        status, _, said = command(name, "cart")
        assert status == 2 and "boxloc track" in " ".join(said.split())


@pytest.mark.system
@pytest.mark.parametrize(
    "name",
    [
        "ble-walk",
        "labyrinth",
        "mrclam6",
        "plaza2",
        "polimi-car1",
        "util-obstacles",
        "util-tdoa3-metal",
    ],
)
def test_real_logs_raise_no_alarm_and_each_slip_in_them_is_named(data, name):
    network = boxloc.load(data / "fusion" / name)
    assert not diagnose(network)
    for slip in (slip for slip in SLIPS if applies(slip, network)):
        assert flags_named(spoilt(network, slip)) == [flag_of(slip)]
