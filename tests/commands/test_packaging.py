"""boxloc works when it is installed away from the checkout."""

import json
import sys
from pathlib import Path

import pytest

from support.deployment import PATIENT, ROOT, call

PIP = (sys.executable, "-m", "pip", "--quiet")
ALONE = ("--no-deps", "--no-build-isolation", "--no-index")


def wheel(folder):
    call(*PIP, "wheel", *ALONE, "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
@pytest.mark.system
def test_an_installed_copy_runs(source, tmp_path):
    target = tmp_path / "installed"
    call(*PIP, "install", *ALONE, "--target", target, source(tmp_path))
    script = "import boxloc, boxloc_node as node; print(boxloc.__file__, node.__file__, sep='\\n')"
    for place in call(sys.executable, "-c", script, cwd=tmp_path, PYTHONPATH=target).splitlines():
        assert Path(place).with_name("py.typed").is_file()
        assert Path(place).is_relative_to(target)
    command = (target / "bin/boxloc", "run", "paper-grid", "--nodes", 5, "--json", *PATIENT)
    assert json.loads(call(*command, cwd=tmp_path, PYTHONPATH=target))["converged"]
