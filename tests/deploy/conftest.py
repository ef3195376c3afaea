"""The image, built as from a fresh clone, and background commands that end with their test."""

import hashlib
import os
import shutil
import subprocess
import sys

import pytest

from support.deployment import ROOT, call, need, succeeds

PROJECT = ("compose.yaml", ".dockerignore", "pyproject.toml", "constraints.txt", "README.md")
FOLDERS = ("core", "proto", "node", "coordinator", "deploy")
IMAGE = "boxloc-test"


@pytest.fixture(scope="session")
def docker():
    need("docker")
    if not succeeds("docker", "info"):
        pytest.skip("needs a running Docker daemon")


@pytest.fixture(scope="session")
def compose_command(docker):
    if succeeds("docker", "compose", "version"):
        return ["docker", "compose"]
    need("docker-compose")
    return ["docker-compose"]


@pytest.fixture(scope="session")
def current_compose(compose_command):
    """Compose 2 or later: the program in $CURRENT_COMPOSE, or else the system's."""
    if program := os.environ.get("CURRENT_COMPOSE"):
        return [program]
    if compose_command == ["docker-compose"]:
        pytest.skip("needs a current Docker Compose; name it in $CURRENT_COMPOSE")
    return compose_command


@pytest.fixture(scope="session")
def base(docker):
    """It stays for the next time, as does the image, so that Docker's cache has the layers."""
    script = ROOT / "deploy" / "make-base.sh"
    name = f"{IMAGE}-base:{hashlib.sha256(script.read_bytes()).hexdigest()[:12]}"
    if not succeeds("docker", "image", "inspect", name):
        need("mmdebstrap")
        call(script, name)
    return name


@pytest.fixture(scope="session")
def clone(docker, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    for name in (*PROJECT, "LICENSE"):
        shutil.copy(ROOT / name, folder)
    for name in FOLDERS:
        unwanted = shutil.ignore_patterns("__pycache__", "*.whl")
        shutil.copytree(ROOT / name, folder / name, ignore=unwanted)
    call(folder / "deploy" / "fetch-wheels.sh", PYTHON=sys.executable)
    return folder


@pytest.fixture(scope="session")
def image(clone, base, compose_command):
    call(*compose_command, "build", cwd=clone, BASE=base, IMAGE=IMAGE)
    return IMAGE


@pytest.fixture
def background():
    started = []

    def start(*command, **options):
        started.append(subprocess.Popen(list(map(str, command)), text=True, **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
