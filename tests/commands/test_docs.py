"""The docs' commands run as written, their links lead somewhere, and the help is plain."""

import ast
import os
import re
import shutil
from collections import Counter

import pytest

from boxloc.cli import COMMANDS
from boxloc_core.units import METRES
from support.deployment import BOXLOC, ROOT, call


def test_the_walkthrough_prints_what_it_shows(tmp_path):
    text = (ROOT / "docs" / "walkthrough.md").read_text()
    commands, shown = (re.findall(rf"```{kind}\n(.*?)```", text, re.S) for kind in ("sh", "text"))
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = f"{BOXLOC.parent}:{os.environ['PATH']}"
    printed = call("bash", "-ec", "echo NEXT\n".join(commands), cwd=tmp_path, PATH=path)
    for output, lines in zip(printed.split("NEXT"), shown, strict=True):
        for line in lines.splitlines():
            assert line in output


@pytest.mark.system
def test_the_contributors_first_commands_run(tmp_path):
    [commands] = re.findall(r"```sh\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text(), re.S)
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy2(ROOT / name, tmp_path)
    for name in ("examples", "tests"):
        shutil.copytree(ROOT / name, tmp_path / name)
    # The tools that run this test stand in for those that make would install.
    (tmp_path / ".venv").mkdir()
    (tmp_path / ".venv/bin").symlink_to(BOXLOC.parent)
    (tmp_path / ".venv/installed-dev").touch()
    printed = call("bash", "-ec", commands, cwd=tmp_path, MAKEFLAGS="")
    assert " passed" in printed and "on 21 processes converged" in printed


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert linked == {page.name for page in ROOT.glob("docs/*.md")}


@pytest.mark.parametrize("page", ["formats", "intervals", "tracking"])
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.S)
    assert blocks
    for block in blocks:
        exec(block, {})


def test_links_between_pages_lead_to_a_file_and_a_heading():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")):
        for target, heading in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            file = page.parent / target if target else page
            assert file.exists(), (page, target)
            if heading:
                titles = re.findall(r"(?m)^#+ (.*)", file.read_text().lower())
                slugs = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert heading in slugs, (page, target, heading)


@pytest.mark.parametrize("name", [None, *COMMANDS])
def test_help_shows_no_python_types(name, command):
    status, out, _ = command(*filter(None, [name]), "--help")
    assert status == 0
    assert not re.search(r"<\w+>|<=|>=", out)
    if "--units" in out:
        assert ", ".join(METRES) in " ".join(out.replace("│", "").split())


def test_no_two_classes_share_a_name():
    sources = (
        path
        for top in ("core", "proto", "node", "coordinator")
        for path in (ROOT / top).rglob("*.py")
    )
    trees = (ast.parse(path.read_text()) for path in sources)
    names = Counter(
        one.name for tree in trees for one in tree.body if isinstance(one, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []
