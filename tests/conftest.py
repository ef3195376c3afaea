"""Settings and fixtures for every test."""

import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from boxloc.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    # Shrinking a slow test's failure can take many minutes.
    phases=[Phase.explicit, Phase.generate] if os.environ.get("CI") else list(Phase),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of real measurements, which may not be redistributed with the project."""
    if not DATA.is_dir():
        pytest.skip("needs the real measurements in ../shared/data")
    return DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything that a test may need, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr[-1]}"
    return report


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `boxloc ...` in this process and `tmp_path`: its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("boxloc.cli.interrupt_once", lambda: None)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["boxloc", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return command


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A worker takes a whole file. One takes all of deploy/, and first: it builds the image."""
    for item in items:
        group = "deploy" if item.path.parent.name == "deploy" else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))
        if group == "deploy":
            item.add_marker(pytest.mark.system)
    items.sort(key=lambda item: item.path.parent.name != "deploy")
