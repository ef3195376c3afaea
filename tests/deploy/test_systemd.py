"""The units and their install script, without a running systemd."""

import shlex
import shutil
import subprocess

import pytest

from support.deployment import BOXLOC, PATIENT, ROOT, call, free_port, small_site, summary

UNITS = ROOT / "deploy" / "systemd"


def unit_for_here(role):
    return (
        (UNITS / f"boxloc-{role}.service")
        .read_text()
        .replace("/opt/boxloc/bin", str(BOXLOC.parent))
    )


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
@pytest.mark.parametrize("role", ["node", "coordinator", "live"])
def test_systemd_has_no_complaint(role, tmp_path):
    unit = tmp_path / f"boxloc-{role}.service"
    unit.write_text(unit_for_here(role))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert done.returncode == 0
    assert unit.name not in done.stderr
    assert "EnvironmentFile=-/etc/boxloc/mqtt.env" in unit.read_text()


def test_the_units_commands_make_a_network(tmp_path, background):
    keys, out, address = tmp_path / "keys", tmp_path / "out", f"127.0.0.1:{free_port()}"
    call(BOXLOC, "keygen", keys)

    def start(role, *arguments):
        [line] = (line for line in unit_for_here(role).splitlines() if "ExecStart=" in line)
        line = line.replace("%d", str(keys)).replace("/var/lib/boxloc", str(out))
        line = line.replace("$ARGUMENTS", shlex.join(map(str, arguments)))
        return background(*shlex.split(line.removeprefix("ExecStart=")))

    site = small_site(tmp_path / "site", sensors=2)
    nodes = start("node", "--coordinator", address, "--count", 6)
    assert start("coordinator", site, "--listen", address, *PATIENT).wait() == nodes.wait() == 0
    assert summary(out)["status"] == {"anchor": 4, "located": 2}


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([], "usage:"),
        (["live"], "usage:"),
        (["node", "join.key"], "usage:"),
        (["sensor", "join.key", "--count", "2"], "usage:"),
        (["node", "coordinator.key", "--coordinator", "pi0"], "is not the join.key"),
        (["coordinator", "absent.key", "site"], "is not the coordinator.key"),
    ],
)
def test_the_install_script_refuses_before_it_changes_anything(arguments, complaint, tmp_path):
    (tmp_path / "coordinator.key").write_text("boxloc-key:1:coordinator:00:00:00\n")
    script = ROOT / "deploy" / "install.sh"
    done = subprocess.run([script, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert complaint in done.stderr
