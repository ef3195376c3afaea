"""compose.yaml, brought up for real."""

import json
import os
import re
import secrets
import signal
import socket
import subprocess
import termios
import urllib.request
from functools import partial
from pathlib import Path

import psutil
import pytest

from support.deployment import (
    BOXLOC,
    PATIENT,
    assert_same_as_in_one_process,
    call,
    column,
    containers,
    eventually,
    free_port,
    small_site,
    statuses,
    summary,
)
from support.moving import circle, write_log

pytestmark = pytest.mark.timeout(1200)  # The first test builds the image.

HOST_USER = os.getuid() or 4321


class Project:
    def __init__(self, command, folder, **variables):
        self.name, self.port = f"boxloc-test-{secrets.token_hex(3)}", free_port()
        self.out = folder / "out"
        self.command = (*command, "--project-name", self.name)
        self.variables = {name: str(value) for name, value in variables.items()}
        self.variables["PORT"] = str(self.port)
        self.compose = partial(call, *self.command, cwd=folder, **self.variables)

    def containers(self, role):
        ours = containers(f"com.docker.compose.project={self.name}")
        return [found for found in ours if found["Config"]["Labels"]["boxloc.role"] == role]

    def container_of(self, sensor):
        return column(self.out / "boxloc-nodes.csv", "host")[sensor].split()[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        # One at a time: when many leave a network at once, the engine can lose count of them,
        # and then refuses to remove the network.
        for container in self.containers("node") + self.containers("coordinator"):
            call("docker", "rm", "--force", container["Id"])
        self.compose("down", "--volumes")


@pytest.fixture(scope="module")
def up(compose_command, clone, image):
    """A plain `up` in a clone that is not root's, once the first result is there."""
    os.chown(clone / "compose.yaml", HOST_USER, -1)
    with Project(compose_command, clone, IMAGE=image, FLAGS=" ".join(PATIENT)) as project:
        project.compose("up", "--detach")
        eventually(lambda: summary(project.out))
        yield project


def test_25_containers_are_25_nodes(up):
    assert len(up.containers("node")) == summary(up.out)["nodes"] == 25
    assert len({up.container_of(sensor) for sensor in statuses(up.out)}) == 25
    assert_same_as_in_one_process(up.out)


def test_the_results_belong_to_the_user_at_the_host(up):
    assert {path.stat().st_uid for path in (up.out, *up.out.rglob("*"))} == {HOST_USER}


def test_nothing_runs_as_root_or_reaches_docker(up):
    for container in up.containers("coordinator") + up.containers("node"):
        status = Path(f"/proc/{container['State']['Pid']}/status").read_text()
        assert "0" not in re.search(r"Uid:(.*)", status)[1].split()
        assert re.search(r"CapEff:\s+0+\n", status)
        assert not any("docker.sock" in mount["Source"] for mount in container["Mounts"])


def test_a_node_has_the_join_key_and_cannot_see_the_live_map(up):
    node = up.containers("node")[0]
    assert [(mount["Destination"], mount["RW"]) for mount in node["Mounts"]] == [("/join", False)]
    assert call("docker", "exec", node["Id"], "ls", "/join").split() == ["count", "join.key"]
    knock = ["docker", "exec", node["Id"], "bash", "-c", ": </dev/tcp/coordinator/8765"]
    assert "refused" in subprocess.run(knock, capture_output=True, text=True).stderr


def test_the_live_map_is_on_the_hosts_loopback_only(up):
    [coordinator] = up.containers("coordinator")
    assert coordinator["NetworkSettings"]["Ports"] == {
        "8765/tcp": [{"HostIp": "127.0.0.1", "HostPort": str(up.port)}]
    }
    with urllib.request.urlopen(f"http://127.0.0.1:{up.port}/api/status") as answer:
        assert json.load(answer)["summary"]["nodes"] == 25


def test_a_sensor_dies_with_its_container_and_returns_with_it(up):
    container = up.container_of("S3")
    call("docker", "kill", container)
    eventually(lambda: statuses(up.out)["S3"] == "dead")
    assert summary(up.out)["status"]["dead"] == 1
    call("docker", "start", container)
    eventually(lambda: statuses(up.out)["S3"] == "located")


def test_the_printed_address_can_kill_and_restart_a_sensor(up):
    url = re.search(r"http://\S+", up.compose("logs", "coordinator"))[0]
    call(BOXLOC, "kill", "S5", "--url", url)
    eventually(lambda: statuses(up.out)["S5"] == "dead")
    call(BOXLOC, "kill", "S5", "--restart", "--url", url)
    eventually(lambda: statuses(up.out)["S5"] == "located")


def test_variables_choose_a_folder_a_method_and_a_run_that_ends(
    compose_command, clone, image, tmp_path
):
    site, out = small_site(tmp_path / "my site", sensors=4), tmp_path / "my results"
    chosen = {"NETWORK": site, "OUT": out, "METHOD": "box-bp", "ONCE": 1, "NODES": 4}
    with Project(compose_command, clone, IMAGE=image, FLAGS=" ".join(PATIENT), **chosen) as project:
        log = project.compose("up")
        ended = project.containers("coordinator") + project.containers("node")
    assert [container["State"]["ExitCode"] for container in ended] == [0] * 5
    assert "8 nodes share 4 containers" in log
    assert summary(out)["method"] == "box-bp"
    assert_same_as_in_one_process(out)


def test_ctrl_c_leaves_the_result_and_the_first_up_asks_no_registry(
    current_compose, clone, base, image, background, tmp_path
):
    with socket.create_server(("127.0.0.1", 0)) as registry:
        name = f"127.0.0.1:{registry.getsockname()[1]}/boxloc"
        chosen = {"IMAGE": name, "BASE": base, "NODES": 7, "OUT": tmp_path / "out"}
        chosen["DOCKER_BUILDKIT"] = 0  # The builder whose cache has the layers already.
        with Project(current_compose, clone, FLAGS=" ".join(PATIENT), **chosen) as project:
            up = background(*project.command, "up", cwd=clone, env=os.environ | project.variables)
            good = eventually(lambda: summary(tmp_path / "out") or up.poll() is not None)
            up.send_signal(signal.SIGINT)
            up.wait(120)
        call("docker", "image", "rm", name)
        registry.setblocking(False)
        with pytest.raises(BlockingIOError):
            registry.accept()
    assert good["status"] == {"anchor": 4, "located": 3}
    assert summary(tmp_path / "out") == good


def test_a_run_that_ends_takes_killed_and_late_containers_with_it(
    current_compose, clone, image, tmp_path
):
    flags = " ".join(["--kill", "S1@2", "--kill", "S2@50", *PATIENT])
    chosen = {"OUT": tmp_path / "out", "ONCE": 1, "NODES": 7, "FLAGS": flags}
    with Project(current_compose, clone, IMAGE=image, **chosen) as project:
        project.compose("up")
        call("docker", "start", project.containers("node")[0]["Id"])

        def states():
            ours = project.containers("coordinator") + project.containers("node")
            return {(one["State"]["Status"], one["State"]["ExitCode"]) for one in ours}

        eventually(lambda: states() == {("exited", 0)}, 60)
    assert summary(tmp_path / "out")["status"]["dead"] == 2


def test_containers_follow_moving_nodes(compose_command, clone, image, tmp_path):
    log = write_log(tmp_path, {"T": circle(), "U": circle(5, 14, 3)}, seconds=15)
    chosen = {"NETWORK": log, "OUT": tmp_path / "out", "ONCE": 1, "NODES": 6}
    flags = " ".join(["--track", *PATIENT])
    with Project(compose_command, clone, IMAGE=image, FLAGS=flags, **chosen) as project:
        project.compose("up")
    assert summary(tmp_path / "out")["status"] == {"anchor": 4, "located": 2}
    assert summary(tmp_path / "out")["rmse"] < 0.15


@pytest.fixture
def radio_project(current_compose, clone, image, tmp_path):
    """Its container has no network, and an Avahi folder of the test's own."""
    call(BOXLOC, "keygen", tmp_path)
    (tmp_path / "avahi").mkdir()
    usual = {"COORDINATOR": "127.0.0.1", "KIND": "lines", "AVAHI": tmp_path / "avahi"}
    usual |= {"BOXLOC_JOIN_KEY": (tmp_path / "join.key").read_text(), "NETWORK_MODE": "none"}
    command = [*current_compose, "--file", "deploy/compose.radio.yaml"]
    return lambda **chosen: Project(command, clone, IMAGE=image, **usual | chosen)


def node_process(project):
    """Once the container's script has become the node."""
    [container] = project.containers("node")
    children = psutil.Process(container["State"]["Pid"]).children()
    return next((one for one in children if "--coordinator" in one.cmdline()), None)


def test_a_device_reaches_a_node(radio_project, tmp_path):
    """Under a name with colons, as an ESP32 has. The node opens the port, and sets its speed."""
    device = tmp_path / "usb-Espressif_USB_JTAG_serial_debug_unit_F4:12:FA:00:11:22-if00"
    ours, port = os.openpty()
    os.fchmod(port, 0o666)
    with radio_project(DEVICE=device) as project, os.fdopen(ours), os.fdopen(port):
        with pytest.raises(AssertionError, match="does not exist"):
            project.compose("up", "--detach")
        device.symlink_to(os.ttyname(port))
        project.compose("up", "--detach")
        eventually(lambda: termios.B115200 in termios.tcgetattr(port)[4:6], 60)


def test_a_node_without_a_device_or_a_source_says_so(radio_project):
    with radio_project() as project:
        project.compose("up", "--detach")
        eventually(lambda: "set DEVICE" in project.compose("logs"), 60)


def test_a_node_gets_mqtts_variables_and_a_local_names_address(radio_project, tmp_path):
    (tmp_path / "password").write_text("secret")
    chosen = {"COORDINATOR": "pi0.local:7000", "SOURCE": "mqtt://127.0.0.1/uwb"}
    chosen |= {"BOXLOC_MQTT_USER": "ann", "BOXLOC_MQTT_PASSWORD_FILE": tmp_path / "password"}
    with radio_project(**chosen) as project, socket.socket(socket.AF_UNIX) as avahi:
        project.compose("up", "--detach")
        eventually(lambda: "pi0.local is not found" in project.compose("logs"), 60)
        avahi.bind(str(tmp_path / "avahi/socket"))
        (tmp_path / "avahi/socket").chmod(0o666)
        avahi.settimeout(60)
        avahi.listen()
        with avahi.accept()[0] as asker:
            assert asker.recv(100) == b"RESOLVE-HOSTNAME-IPV4 pi0.local\n"
            asker.sendall(b"+ 2 0 pi0.local 127.0.0.7\n")
        node = eventually(lambda: node_process(project), 60)
        assert "127.0.0.7:7000" in node.cmdline()
        check = 'test "$BOXLOC_MQTT_USER" = ann && cat "$0"'
        file = node.environ()["BOXLOC_MQTT_PASSWORD_FILE"]
        assert project.compose("exec", "-T", "node", "sh", "-c", check, file) == "secret"
        assert "BOXLOC_MQTT_CA_FILE" not in node.environ()
