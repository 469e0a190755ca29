"""Containers, threads that outlive the main one, and the command that installs an extra."""

import json
import os
import shlex
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from l1solve.runtime import extras, memory, system


def lay_out(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    return Path.cwd()


@pytest.mark.parametrize(
    ("line", "files", "cores"),
    [
        ("0::/a/b", {"a/cpu.max": "150000 100000", "a/b/cpu.max": "max 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("3:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "50", "cpu/cpu.cfs_period_us": "100"}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, None),
    ],
)
def test_a_cpu_quota_counts(line, files, cores):
    groups = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    assert system.cpu_quota(lay_out({"proc/self/cgroup": line, **groups})) == cores


def test_tmpfs_pages_count():
    files = {
        "proc/meminfo": "MemAvailable: 9000 kB",
        "proc/self/cgroup": "0::/",
        "proc/self/mounts": "sda / ext4 rw 0 0\nnone /scratch tmpfs rw 0 0\n",
        "sys/fs/cgroup/memory.max": "5000",
        "sys/fs/cgroup/memory.stat": "anon 1000\nfile 3000\nshmem 2500\n",
    }
    root = lay_out(files)
    assert memory.available(root) == 1500
    assert system.is_in_memory("/scratch/a", root) and not system.is_in_memory("/scratchy", root)


@pytest.mark.parametrize("warm", [True, False])
def test_a_fit_in_a_thread_that_outlives_the_main_one(warm):
    script = f"""if True:
        import threading, numpy as np, l1solve
        X = np.random.default_rng(0).random((100_000, 50))
        def fit():
            return l1solve.lasso(X, X[:, 0], threads=2).status
        def late():
            threading.main_thread().join()
            print(fit())
        if {warm}:
            fit()
        threading.Thread(target=late).start()"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["converged"], done.stderr


def installed_from(monkeypatch, origin, installer="pip"):
    requirements = ["numpy>=2", 'a>=1; extra == "formats"', 'c; extra == "plot"']
    requirements.append('b; python_version < "3.14" and extra == "formats"')
    files = {
        "info/METADATA": "".join(f"Requires-Dist: {line}\n" for line in requirements),
        "info/INSTALLER": installer,
        "info/direct_url.json": json.dumps(origin),
    }
    found = metadata.PathDistribution(lay_out(files) / "info")
    monkeypatch.setattr(metadata, "distribution", lambda name: found)
    return shlex.split(extras.install_command("formats"))


def test_an_editable_clone_is_installed_again(monkeypatch):
    os.mkdir("my clone")
    clone = Path("my clone").resolve()
    words = installed_from(monkeypatch, {"url": clone.as_uri(), "dir_info": {"editable": True}})
    assert words == [sys.executable, "-m", "pip", "install", "-e", f"{clone}[formats]"]


def test_a_repository_is_installed_at_the_same_commit(monkeypatch):
    origin = {"url": "https://example.invalid/l.git", "vcs_info": {"vcs": "git", "commit_id": "ab"}}
    words = installed_from(monkeypatch, origin, "uv")
    assert words[:3] == ["uv", "pip", "install"]
    assert words[-1] == "l1solve[formats] @ git+https://example.invalid/l.git@ab"


@pytest.mark.parametrize("origin", [{}, {"url": "file:///gone/l1solve.whl", "archive_info": {}}])
def test_without_its_source_the_libraries_are_named(monkeypatch, origin):
    assert installed_from(monkeypatch, origin)[4:] == ["a>=1", "b; python_version < '3.14'"]
