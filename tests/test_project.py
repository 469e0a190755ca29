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


def words_of(lines):
    """Times and gaps differ from run to run, and so do the last digits of other numbers."""
    text = re.sub(r"[\d.e-]+ s$|gap +[\d.e+-]+", "", "\n".join(lines), flags=re.MULTILINE)
    words = re.split(r"[\s,;()]+", text)
    return [float(word) if re.fullmatch(r"-?\d+\.\d+", word) else word for word in words]


@pytest.mark.parametrize(
    "page", [PAGES[0], ROOT / "docs" / "tutorial.md"], ids=["readme", "tutorial"]
)
def test_the_commands_print_what_the_page_shows(page):
    os.makedirs("docs/figures")
    lines = "".join(blocks(page, "console")).splitlines()
    script = [line[2:] for line in lines if line.startswith(("$ ", "> "))]
    shown = [line for line in lines if not line.startswith(("$ ", "> "))]
    printed = shell("\n".join(script)).splitlines()
    assert shown
    for found, expected in zip(words_of(printed), words_of(shown), strict=True):
        is_number = isinstance(expected, float)
        assert found == (pytest.approx(expected, rel=5e-3) if is_number else expected)


def test_the_readmes_other_commands_run():
    first = blocks(PAGES[0], "sh")[0].splitlines()[0].split(" && ")[-1]
    assert "lasso by admm: converged" in shell(first)
    assert "verified" in shell("".join(blocks(PAGES[0], "bash")))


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
