"""install.sh and the units under a real systemd, in a container with no network."""

import json
import secrets
import subprocess

import pytest

from support.deployment import PATIENT, call, eventually, need, small_site, succeeds
from support.moving import circle, write_log

pytestmark = pytest.mark.timeout(1200)

IMAGE = "boxloc-test-systemd"


@pytest.fixture(scope="module")
def systemd_image(docker, tmp_path_factory):
    if not succeeds("docker", "image", "inspect", IMAGE):
        need("mmdebstrap")
        archive = tmp_path_factory.mktemp("systemd") / "root.tar"
        packages = "--include=systemd,dbus,python3-venv,libstdc++6"
        quickly = "--dpkgopt=force-unsafe-io"
        call("mmdebstrap", "--variant=essential", quickly, packages, "bookworm", archive)
        call("docker", "import", archive, IMAGE)
    return IMAGE


@pytest.fixture
def machine(systemd_image, clone, tmp_path):
    """Runs a shell command on a machine that has the clone in /clone, and `tmp_path` in /srv."""
    name = f"boxloc-test-{secrets.token_hex(3)}"
    tmp_path.chmod(0o755)
    call(
        *("docker", "run", "--detach", "--name", name, "--network=none", "--env=container=docker"),
        *("--cap-add=SYS_ADMIN", "--cgroupns=private", "--security-opt=apparmor=unconfined"),
        *("--tmpfs=/run", "--tmpfs=/tmp", "--tmpfs=/opt:exec"),
        *(f"--volume={clone}:/clone:ro", f"--volume={tmp_path}:/srv:ro", systemd_image),
        *(
            "sh",
            "-c",
            "umount -R /sys/fs/cgroup; mount --make-rshared /; exec /lib/systemd/systemd",
        ),
    )

    def shell(command):
        done = subprocess.run(
            ["docker", "exec", name, "sh", "-c", command], capture_output=True, text=True
        )
        return done.stdout.strip() if done.returncode == 0 else None

    yield shell
    print(shell("journalctl --no-pager --lines 60"))
    call("docker", "rm", "--force", name)


def test_the_services_are_installed_restarted_and_shut_down(machine, command, tmp_path):
    small_site(tmp_path / "site", sensors=3)
    command("keygen", "keys")
    eventually(lambda: machine("systemctl is-active multi-user.target"), 60)
    install, flags = "/clone/deploy/install.sh", " ".join(PATIENT)
    assert "is no address" in machine(f"! {install} node /srv/keys/join.key --coordinator :x 2>&1")
    assert machine(f"{install} node /srv/keys/join.key --coordinator 127.0.0.1 --count 7")
    assert machine(f"{install} coordinator /srv/keys/coordinator.key /srv/site --keep {flags}")

    def hosts():
        """The processes of the last saved run."""
        return set(json.loads(machine("cat /var/lib/boxloc/run.json") or "{}").get("hosts", ()))

    def status():
        return json.loads(machine("cat /var/lib/boxloc/summary.json"))["status"]

    seen = eventually(hosts, 120)
    node = machine("systemctl show --value -p MainPID boxloc-node")
    dialout = machine("getent group dialout").split(":")[2]
    assert dialout in machine(f"grep Groups /proc/{node}/status").split()
    for service in ("boxloc-node", "boxloc-coordinator"):
        assert machine(f"systemctl restart {service} && echo done")
        seen |= eventually(lambda: (now := hosts()).isdisjoint(seen) and now, 120)  # noqa: B023
        assert status() == {"anchor": 4, "located": 3}

    assert (
        machine("systemctl stop boxloc-node && sleep 3 && systemctl stop boxloc-coordinator") == ""
    )
    assert status() == {"anchor": 4, "located": 3}
    assert machine("systemctl show --value -p Result boxloc-node boxloc-coordinator").split() == [
        "success",
        "success",
    ]
    assert "network-online.target" in machine("systemctl show -p Wants boxloc-coordinator")


RADIO = """
import socket, time
readings = [line.split(",", 1)[1] for line in open("/srv/log/ranges.csv")][1:]
server = socket.create_server(("127.0.0.1", 9000))
while client := server.accept()[0]:
    try:
        while not client.sendall("".join(readings).encode()):
            time.sleep(0.1)
    except OSError:
        pass
"""


def test_the_live_service_outlives_a_crash_and_keeps_its_recordings(machine, tmp_path):
    write_log(tmp_path, {"T": circle()}, seconds=0)
    (tmp_path / "radio.py").write_text(RADIO)
    eventually(lambda: machine("systemctl is-active multi-user.target"), 60)
    machine("systemd-run python3 /srv/radio.py")
    machine("mkdir /etc/boxloc; echo BOXLOC_MQTT_USER=ann >/etc/boxloc/mqtt.env")
    install, out = "cd /srv/log && /clone/deploy/install.sh live", "/var/lib/boxloc-live"
    assert "does not start" in machine(f"{install} --radio none:x 2>&1; true")
    assert machine(f"{install} --radio lines:tcp://127.0.0.1:9000 --anchors anchors.csv")

    def has_recorded(runs):
        return machine(f"grep -l T, {out}/recordings/*/ranges.csv | wc -l") == str(runs)

    eventually(lambda: has_recorded(1), 60)
    process = machine("systemctl show --value -p MainPID boxloc-live")
    dialout = machine("getent group dialout").split(":")[2]
    assert dialout in machine(f"grep Groups /proc/{process}/status").split()
    as_user = f"setpriv --reuid boxloc --regid boxloc --clear-groups cat /proc/{process}/environ"
    assert "BOXLOC_MQTT_USER=ann" in machine(as_user)
    machine(f"kill -KILL {process}")
    eventually(lambda: has_recorded(2) and machine(f"grep located {out}/tracks.csv"), 60)
    machine("systemctl stop boxloc-live")
    assert machine("systemctl show --value -p Result boxloc-live") == "success"
    assert json.loads(machine(f"cat {out}/summary.json"))["status"] == {"anchor": 4, "located": 1}
