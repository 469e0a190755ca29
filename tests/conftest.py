import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from l1solve.cli import main

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "sample_data"
XY = (SAMPLES / "X.npy", SAMPLES / "y.npy")
DIABETES = (SAMPLES / "diabetes.csv", "--target", "progression", "--intercept", "--standardize")
PROGRAM = [sys.executable, "-m", "l1solve"]


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command in this process, and checks its exit status."""

    def run(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["l1solve", *map(str, words)])
        ran = Ran(main.execute(), *capsys.readouterr())
        assert ran.status == status, ran.err
        return ran

    return run


def process(*words, env=None, **settings):
    """Runs the real command."""
    command, environment = [*PROGRAM, *map(str, words)], os.environ | (env or {})
    done = subprocess.run(command, capture_output=True, env=environment, timeout=120, **settings)
    assert b"Traceback" not in done.stderr
    return Ran(done.returncode, done.stdout.decode(), done.stderr.decode())
