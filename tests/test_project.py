"""The documented examples run, and the imports go one way."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from .conftest import ROOT, SAMPLES, XY, process

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def shell(script):
    if not Path("sample_data").exists():
        os.symlink(SAMPLES, "sample_data")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script],
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_readme_examples_run_and_print_what_it_shows():
    first = blocks(PAGES[0], "sh")[0].splitlines()[0].split(" && ")[-1]
    assert "lasso by admm: converged" in shell(first)
    command, _, *shown = blocks(PAGES[0], "console")[0].splitlines()
    printed = shell(command.removeprefix("$ ")).splitlines()
    # Times and round-off differ from run to run.
    assert shown and {line for line in shown if "gap" not in line} <= set(printed)
    assert "Wrote cv.png" in shell(*blocks(PAGES[0], "bash"))


@pytest.mark.parametrize(
    "page", [page for page in PAGES[1:] if blocks(page, "bash")], ids=lambda page: page.stem
)
def test_the_manuals_commands_run(page):
    assert shell("".join(blocks(page, "bash")))


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and not blocks(page, "toml")],
    ids=lambda page: page.stem,
)
def test_the_python_examples_run(page):
    os.symlink(SAMPLES, "sample_data")
    names = {}
    exec(blocks(page, "python")[0], names)
    results = [value for value in names.values() if isinstance(value, names["l1solve"].Result)]
    assert results and all(result.converged for result in results)


def test_the_documented_plug_in_works(tmp_path):
    page = ROOT / "docs" / "plug-ins.md"
    Path("restarted.py").write_text(blocks(page, "python")[0])
    entry = blocks(page, "toml")[0].replace("project.entry-points.", "").replace('"', "")
    os.mkdir("restarted-1.0.dist-info")
    Path("restarted-1.0.dist-info/METADATA").write_text("Name: restarted\nVersion: 1.0\n")
    Path("restarted-1.0.dist-info/entry_points.txt").write_text(entry)
    installed = {"PYTHONPATH": str(tmp_path)}
    assert "FISTA with restarts" in process("solvers", env=installed).out
    ran = process(
        "compare", "lasso", *XY, "--solvers", "restarted,fista", "--format", "json", env=installed
    )
    assert ran.json[0]["converged"] and ran.json[0]["iterations"] < ran.json[1]["iterations"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
