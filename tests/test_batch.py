"""The promises to batch jobs, each on the real command."""

import json
import os
import pty
import resource
import shutil
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest

from l1solve.runtime import memory

from .conftest import DIABETES, PROGRAM, XY, process

ENDLESS = ("lasso", *XY, "--solver", "subgradient", "--max-iter", 10**9)


def started(*words):
    """A run that has begun to iterate."""
    command = [*PROGRAM, *map(str, words), "--progress", "jsonl"]
    run = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    while json.loads(run.stderr.readline()).get("iteration", 0) < 5:
        pass
    return run


def attributes(path="X.lasso.h5"):
    with h5py.File(path) as file:
        return dict(file.attrs)


def limit(kind, size):
    return lambda: resource.setrlimit(kind, (size, size))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_best_point_with_its_true_gap(cli, number):
    run = started(*ENDLESS)
    run.send_signal(number)
    run.communicate(timeout=60)
    facts = attributes()
    assert run.returncode == 128 + number and facts["status"] == "interrupted"
    verdict = cli("verify", "X.lasso.h5", *XY, "--format", "json", status=3).json
    assert (verdict["objective"], verdict["gap"]) == pytest.approx(
        (facts["objective"], facts["gap"])
    )


def test_a_time_limit_and_a_warm_start_from_its_result():
    assert process(*ENDLESS, "--time-limit", 0.1).status == 3
    first = attributes()
    assert first["status"] == "time_limit"
    assert process("lasso", *XY, "--warm-start", "X.lasso.h5").status == 0
    with h5py.File("X.lasso.h5") as file:
        assert file["trace/objective"][0] == pytest.approx(first["objective"], rel=1e-12)


def test_a_time_limit_leaves_a_library_call_behind(cli):
    cli("generate", "l1l1", "--noise", 1)
    assert process("l1l1", "exact.h5", "--solver", "lp", "--time-limit", 0.5).status == 3
    assert attributes("exact.l1l1.h5")["status"] == "time_limit"


def test_a_kill_leaves_the_previous_result_whole(cli):
    cli("lasso", *XY)
    before, run = Path("X.lasso.h5").read_bytes(), started(*ENDLESS)
    run.kill()
    run.communicate()
    assert Path("X.lasso.h5").read_bytes() == before and os.listdir() == ["X.lasso.h5"]


def test_a_full_disk_leaves_the_previous_result_whole(cli):
    cli("lasso", *XY)
    before = Path("X.lasso.h5").read_bytes()
    ran = process("lasso", *XY, "--lambda", 1, preexec_fn=limit(resource.RLIMIT_FSIZE, 4096))
    assert ran.status == 1 and "X.lasso.h5 cannot be written" in ran.err
    assert Path("X.lasso.h5").read_bytes() == before and os.listdir() == ["X.lasso.h5"]


def test_a_result_whose_folder_vanishes_is_saved_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    os.mkdir("out")
    run = started(*ENDLESS, "-o", "out/fit.h5")
    os.rmdir("out")
    run.terminate()
    assert b"The result is safe in" in run.communicate()[1] and run.returncode == 1
    assert attributes(*tmp_path.glob("l1solve-*"))["status"] == "interrupted"


def test_parallel_jobs_leave_one_whole_result(cli):
    command = [*PROGRAM, "lasso", *XY, "--quiet", "--lambda"]
    runs = [subprocess.Popen([*command, lam], stdout=subprocess.DEVNULL) for lam in "1234"]
    assert [run.wait() for run in runs] == [0] * 4 and os.listdir() == ["X.lasso.h5"]
    cli("verify", "X.lasso.h5", *XY)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("y.npy", "is an input"),
        ("link", "is an input"),
        (".", "is a folder"),
        ("pipe", "device"),
        ("no/such.h5", "cannot be written"),
    ],
)
def test_some_destinations_are_refused_before_solving_even_with_force(output, message):
    shutil.copy(XY[1], "y.npy")
    os.symlink("y.npy", "link")
    os.mkfifo("pipe")
    ran = process("lasso", XY[0], "y.npy", *ENDLESS[3:], "-o", output, "--force")
    assert ran.status == 1 and message in ran.err and "iteration" not in ran.err
    assert Path("y.npy").read_bytes() == XY[1].read_bytes()


def test_someone_elses_file_is_replaced_only_with_force():
    with h5py.File("X.lasso.h5", "w") as file:
        file["precious"] = 1
    ran = process(*ENDLESS)
    assert ran.status == 1 and "--force" in ran.err and attributes() == {}
    assert process("lasso", *XY, "--force").status == 0 and attributes()["converged"]


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_closed_pipe_ends_quietly_and_loses_nothing(stream):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: writer}
    done = subprocess.run([*PROGRAM, "lasso", *XY, "--format", "csv"], **streams)
    os.close(writer)
    assert done.returncode == 0 and attributes()["converged"]
    assert all(line.startswith(b"iteration") for line in (done.stderr or b"").splitlines())


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs /proc")
def test_one_thread_means_one_thread():
    np.save("X.npy", np.random.default_rng(0).standard_normal((100, 50_000)))
    run = started("lasso", "X.npy", XY[1], *ENDLESS[3:], "--threads", 1)
    count = len(os.listdir(f"/proc/{run.pid}/task"))
    run.kill()
    run.communicate()
    assert count == 1


def on_a_terminal(*words, **variables):
    ours, theirs = pty.openpty()
    environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    environment |= {"TERM": "xterm-256color", "COLUMNS": "100", **variables}
    run = subprocess.Popen(
        [*PROGRAM, *map(str, words)], stdout=subprocess.DEVNULL, stderr=theirs, env=environment
    )
    os.close(theirs)
    screen = b""
    with suppress(OSError):
        while chunk := os.read(ours, 65536):
            screen += chunk
    os.close(ours)
    assert run.wait() == 0
    return screen.decode()


def test_the_live_display_and_no_color():
    screen = on_a_terminal("lasso", *XY, "--solver", "admm")
    assert all(
        word in screen
        for word in (
            "iteration",
            "objective",
            "gap",
            "primal",
            "dual",
            "nonzeros",
            "100%",
            "\x1b[38;",
        )
    )
    screen = on_a_terminal("lasso", *DIABETES, "--cv", 3, NO_COLOR="1")
    assert "100/100" in screen and "3/3" in screen and "\x1b[38;" not in screen


def test_too_many_variables_are_refused_with_the_estimate():
    np.save("wide.npy", np.zeros((2, 300_000), np.int8))
    ran = process("glasso", "wide.npy", "--data")
    assert ran.status == 1 and "300000 variables needs about 3.6 TB" in ran.err


def test_a_process_limit_counts():
    np.save("wide.npy", np.random.default_rng(0).standard_normal((3, 8000)))
    ran = process(
        "glasso",
        "wide.npy",
        "--data",
        "--threads",
        1,
        preexec_fn=limit(resource.RLIMIT_AS, 2 * 10**9),
    )
    assert ran.status == 1 and "needs about 2.56 GB" in ran.err


@pytest.mark.parametrize(
    ("line", "folder", "name", "field"),
    [
        ("0::/jobs/7", "jobs", "memory.max", "anon"),
        ("4:memory:/jobs/7", "memory/jobs/7", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_container_limit_counts(tmp_path, line, folder, name, field):
    files = {"proc/meminfo": "MemAvailable: 9000 kB", "proc/self/cgroup": line}
    files |= {
        f"sys/fs/cgroup/{folder}/{name}": "5000\n",
        f"sys/fs/cgroup/{folder}/memory.stat": f"{field} 1000",
    }
    for path, text in files.items():
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(text)
    assert memory.available(tmp_path) == 4000
