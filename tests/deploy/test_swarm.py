"""deploy/stack.yaml on a swarm of one machine."""

import os
import secrets
from contextlib import ExitStack

import pytest

from support.deployment import (
    BOXLOC,
    PATIENT,
    ROOT,
    assert_same_as_in_one_process,
    call,
    containers,
    eventually,
    labelled,
    small_site,
    summary,
)

pytestmark = pytest.mark.timeout(1200)  # The first test builds the image.

USER = os.getuid() or 4321


def ask_docker(template):
    return call("docker", "info", "--format", template).strip()


def has_network(name):
    return name in call("docker", "network", "ls", "--format", "{{.Name}}").split()


@pytest.fixture
def stack(docker):
    """A name for a stack. Whatever the test adds to Docker is taken away again."""
    if ask_docker("{{.Swarm.LocalNodeState}}") != "inactive":
        pytest.skip("needs a Docker that is in no swarm, so as not to disturb it")
    name = f"boxloc-test-{secrets.token_hex(3)}"
    with ExitStack() as undo:
        if not has_network("docker_gwbridge"):
            undo.callback(call, "docker", "network", "rm", "--force", "docker_gwbridge")
        call("docker", "swarm", "init", "--advertise-addr=127.0.0.1", "--listen-addr=127.0.0.1")
        undo.callback(call, "docker", "swarm", "leave", "--force")
        yield name
        call("docker", "stack", "rm", name)
        eventually(lambda: not labelled("container", f"com.docker.stack.namespace={name}", "--all"))


def test_the_stack_locates_a_network_and_each_role_gets_its_own_secret(image, stack, tmp_path):
    site, keys, out = small_site(tmp_path / "site", sensors=3), tmp_path / "keys", tmp_path / "out"
    call(BOXLOC, "keygen", keys)
    out.mkdir()
    os.chown(out, USER, -1)
    deploy = ("docker", "stack", "deploy", "--resolve-image", "never")
    chosen = {"NODES": 7, "NETWORK": site, "OUT": out, "KEYS": keys, "RUN_AS": USER}
    file, flags = ROOT / "deploy" / "stack.yaml", " ".join(PATIENT)
    call(*deploy, "--compose-file", file, stack, IMAGE=image, FLAGS=flags, **chosen)

    eventually(lambda: summary(out))
    assert_same_as_in_one_process(out)
    template = "{{range .Spec.TaskTemplate.ContainerSpec.Secrets}}{{.File.Name}} {{end}}"
    services = (f"{stack}_coordinator", f"{stack}_node")
    given = call("docker", "service", "inspect", "--format", template, *services)
    assert given.split() == ["coordinator.key", "join.key"]

    label = f"com.docker.stack.namespace={stack}"
    eventually(lambda: not labelled("container", label))
    assert [task["State"]["ExitCode"] for task in containers(label)] == [0] * 8
