"""`boxloc check` and `boxloc generate`, as a user types them."""

import json

import pytest

import boxloc
from support.sites import assert_same_network, write_site


def test_a_generated_folder_is_the_preset_and_checks_clean(command):
    assert command("generate", "paper-grid", "site", "--nodes", "120", "--seed", "2")[0] == 0
    assert_same_network(boxloc.load("site"), boxloc.load("paper-grid", nodes=120, seed=2))
    status, out, _ = command("check", "site", "--strict")
    assert status == 0
    assert "129 nodes, 9 anchors" in out
    assert out.endswith("Nothing is wrong.\n")


def test_warnings_fail_only_a_strict_check(command, tmp_path):
    write_site(tmp_path, ranges="a,b,distance\nA1,[red]N[/],5", anchors="id,x,y\nA1,0,0")
    status, out, _ = command("check", "--ranges", "ranges.csv", "--anchors", "anchors.csv")
    assert status == 0
    assert "warning: Sensor [red]N[/] cannot be located" in out
    status, out, _ = command("check", ".", "--strict", "--json")
    assert status == 2
    assert "ring" in json.loads(out)["warnings"][0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check .", "line 2"),
        ("check", "name a network"),
        ("generate paper-grid", "name a folder"),
        ("generate paper-grid .", "another network"),
        ("generate paper-grid site --nodes 0", "at least 1 sensor"),
    ],
)
def test_bad_input_exits_with_2(line, message, command, tmp_path):
    write_site(tmp_path, ranges="a,b,distance\nA,A,1")
    status, out, err = command(*line.split())
    assert (status, out) == (2, "")
    assert message in " ".join(err.split())
