"""Streamed, clustered and in-memory answers agree."""

import asyncio
import os
import signal
import socket

import dask.array as da
import h5py
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import l1solve
from l1solve.io.result_file import read_result

from .conftest import process
from .reference import planted

TALL, WIDE = planted(6000, 30), planted(60, 4000)
MODEL = ("--intercept", "--standardize", "--tol", 1e-10)


def store(X, y, form="npy"):
    np.save("y.npy", y)
    if form == "shards":
        for number, part in zip((1, 2, 10), np.array_split(X, 3)):
            np.save(f"X{number}.npy", part)
        return "X*.npy", "y.npy"
    if form.startswith("h5"):
        with h5py.File("X.h5", "w") as file:
            file.create_dataset("X", data=X, compression="gzip" if form == "h5-gzip" else None)
        return "X.h5", "y.npy"
    np.save("X.npy", np.asfortranarray(X) if form == "fortran" else X)
    return "X.npy", "y.npy"


def solved(cli, *words):
    cli(*words, "-o", "fit.h5")
    return read_result("fit.h5")


def assert_same(found, expected):
    assert found.details["passes"] > 0 and "passes" not in expected.details
    assert (found.lam, found.objective) == pytest.approx(
        (expected.lam, expected.objective), rel=1e-9
    )
    np.testing.assert_allclose(found.coef, expected.coef, atol=1e-7)
    assert found.converged and found.dual.shape == expected.dual.shape


@pytest.mark.parametrize("form", ["npy", "fortran", "h5", "h5-gzip", "shards"])
@pytest.mark.parametrize("data", [TALL, WIDE], ids=["tall", "wide"])
def test_streamed_equals_in_memory(cli, data, form):
    inputs = store(data[0] + 1e5, data[1], form)
    streamed = solved(cli, "lasso", *inputs, *MODEL, "--memory", "400kB")
    cli("verify", "fit.h5", *inputs, "--memory", "400kB")
    assert_same(streamed, solved(cli, "lasso", *inputs, *MODEL))


@pytest.mark.parametrize("data", [TALL, WIDE], ids=["tall", "wide"])
@pytest.mark.parametrize(
    "options",
    [
        ("--weights", "w.npy", "--penalty-factors", "f.npy", "--l2", 2, "--lower", -0.2, "--refit"),
        ("--cv", 3, "--n-lambdas", 4, "--min-ratio", 0.2, "--weights", "w.npy"),
    ],
)
def test_modelling_options_stream(cli, data, options):
    (n, p), words = data[0].shape, ("lasso", *store(*data), *MODEL, *options)
    np.save("w.npy", np.arange(n) % 3)
    np.save("f.npy", np.r_[0, np.inf, np.ones(p - 2)])
    streamed, expected = solved(cli, *words, "--memory", "1MB"), solved(cli, *words)
    assert_same(streamed, expected)
    if expected.cv:
        np.testing.assert_allclose(streamed.cv.mean, expected.cv.mean)


def test_one_pass_serves_a_path_and_its_folds_and_one_more_certifies(cli):
    ran = cli("lasso", *store(*TALL), *MODEL[:2], "--cv", 5, "--memory", "1MB", "--format", "json")
    assert ran.json["passes"] == 2 and "pass 2  6000/6000" in ran.err


def test_glasso_streams_its_samples_once(cli):
    words = ("glasso", store(*TALL)[0], "--data", "--cv", 3, "--n-lambdas", 3, "--tol", 1e-12)
    streamed = solved(cli, *words, "--memory", "400kB")
    assert streamed.details["passes"] == 1
    assert_same(streamed, solved(cli, *words))


def test_a_bad_value_is_found_in_a_late_block(cli):
    X = TALL[0].copy()
    X[5000, 7] = np.nan
    assert (
        "row 5001, column 8" in cli("lasso", *store(X, TALL[1]), "--memory", "400kB", status=1).err
    )


def parquet_table(X, y, files):
    """With the response in the middle, and columns of text, dates and nulls to drop."""
    frame = pd.DataFrame(X).add_prefix("f").assign(day=pd.Timestamp("2020"), spare=None)
    frame.insert(3, "y", y)
    frame.insert(5, "site", np.where(y > 0, "north", "south"))
    frame.insert(0, "id", [f"s{row}" for row in range(len(y))])
    os.makedirs("table", exist_ok=True)
    for number, rows in enumerate(np.array_split(np.arange(len(y)), files)):
        frame.iloc[rows].to_parquet(f"table/part-{number}.parquet", row_group_size=700)
    return "table", "--target", "y", "--drop", "day", "--drop", "spare", "--drop", "site"


@pytest.mark.parametrize("files", [1, 3])
def test_parquet_streams_with_target_and_drop(cli, files):
    words = parquet_table(*TALL, files)
    streamed = solved(cli, "lasso", *words, *MODEL, "--memory", "400kB")
    cli("verify", "fit.h5", "table", "--memory", "400kB")
    assert_same(streamed, solved(cli, "lasso", *store(*TALL), *MODEL))


def test_parquet_text_streams_as_the_numbers_that_it_spells(cli):
    X, y = TALL
    codes = np.arange(len(y)) % 3 + 9
    pd.DataFrame({"x": X[:, 0], "code": codes.astype(str), "y": y}).to_parquet("t.parquet")
    streamed = solved(cli, "lasso", "t.parquet", "--target", "y", *MODEL, "--memory", "50kB")
    assert_same(streamed, solved(cli, "lasso", *store(np.c_[X[:, 0], codes], y), *MODEL))


@pytest.mark.parametrize("form", ["npy", "fortran", "h5-gzip", "shards"])
@pytest.mark.parametrize("data", [TALL, WIDE], ids=["tall", "wide"])
def test_arrays_stream_with_target_and_drop(cli, data, form):
    X, y = data
    name, _ = store(np.c_[X[:, :2], y, np.full(len(y), np.nan), X[:, 2:]], y, form)
    streamed = solved(cli, "lasso", name, "--target", 3, "--drop", 4, *MODEL, "--memory", "400kB")
    assert_same(streamed, solved(cli, "lasso", *store(X, y), *MODEL))


def test_what_cannot_stream_says_so(cli):
    words = (*store(*WIDE), "--memory", "400kB")
    assert "cannot stream" in cli("l1l1", *words, status=1).err
    assert "cannot stream" in cli("lasso", *words, "--drop-missing", status=1).err
    assert "cannot stream" in cli("lasso", *words, "--solver", "admm", status=2).err


@pytest.mark.parametrize("data", [TALL, WIDE], ids=["tall", "wide"])
def test_functions_take_datasets_and_dask_arrays(data):
    (X, y), expected = data, l1solve.lasso(*data)
    with h5py.File("data.h5", "w") as file:
        file.update(X=X, y=y)
        assert_same(l1solve.lasso(file["X"], file["y"], memory="400kB"), expected)
    assert_same(
        l1solve.lasso(da.from_array(X, chunks=(len(X) // 4, 20)), da.from_array(y)), expected
    )


@pytest.fixture(scope="module")
def client():
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize(
    ("data", "form"), [(TALL, "shards"), (WIDE, "h5-gzip")], ids=["tall", "wide"]
)
def test_clustered_equals_in_memory(cli, client, data, form):
    words, address = ("lasso", *store(*data, form), *MODEL), client.scheduler.address
    expected = solved(cli, *words)
    assert_same(solved(cli, *words, "--scheduler", address, "--memory", "1MB"), expected)
    chunked = da.from_array(data[0], chunks=(len(data[1]) // 3, -1))
    assert_same(
        l1solve.lasso(chunked, data[1], intercept=True, standardize=True, scheduler=address),
        expected,
    )


def test_parquet_on_a_cluster(cli, client):
    X, y = TALL
    cluster = ("--scheduler", client.scheduler.address, "--memory", "1MB")
    clustered = solved(cli, "lasso", *parquet_table(X, y, 3), *MODEL, *cluster)
    assert_same(clustered, solved(cli, "lasso", *store(X, y), *MODEL))
    gapped = X.copy()
    gapped[5000, 7] = np.nan
    message = cli("lasso", *parquet_table(gapped, y, 3), *cluster, status=1).err
    assert "row 5001, column 'f7' has a missing value" in message


def test_a_result_that_is_slow_to_arrive(client, monkeypatch):
    gather = Client._gather_remote

    async def slowly(*arguments, **keywords):
        await asyncio.sleep(0.1)
        return await gather(*arguments, **keywords)

    monkeypatch.setattr(Client, "_gather_remote", slowly)
    monkeypatch.setattr("l1solve.storage.cluster.POLL_SECONDS", 0.02)
    assert l1solve.lasso(da.from_array(TALL[0]), TALL[1], scheduler=client, time_limit=60).converged


@pytest.mark.parametrize("clustered", [True, False])
def test_a_tasks_own_timeout_is_reported(client, clustered):
    def lost(block):
        raise TimeoutError(110, "Connection timed out")

    failing = da.from_array(TALL[0]).map_blocks(lost, meta=np.empty((0, 0)))
    with pytest.raises(l1solve.DataError, match="timed out"):
        l1solve.lasso(failing, TALL[1], scheduler=client if clustered else None, time_limit=60)


class DiesOnce(WorkerPlugin):
    """The first worker to begin its second task kills itself."""

    def __init__(self, marker):
        self.marker, self.begun = marker, 0

    def transition(self, key, start, finish, **details):
        self.begun += finish == "executing"
        if self.begun == 2 and not os.path.exists(self.marker):
            os.mkdir(self.marker)
            os.kill(os.getpid(), signal.SIGKILL)


def test_a_worker_that_dies_does_not_change_the_answer(cli, client, tmp_path):
    words = ("lasso", *store(*WIDE), *MODEL)
    client.register_plugin(DiesOnce(str(tmp_path / "died")), name="dies")
    clustered = solved(cli, *words, "--scheduler", client.scheduler.address, "--memory", "1MB")
    assert (tmp_path / "died").exists()
    assert_same(clustered, solved(cli, *words))


def test_a_local_cluster_from_the_command():
    ran = process(
        "lasso",
        *store(*TALL),
        "--scheduler",
        "local",
        "--threads",
        2,
        "--format",
        "json",
        "--quiet",
    )
    assert ran.json["objective"] == pytest.approx(l1solve.lasso(*TALL).objective) and ran.err == ""


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("l1solve.storage.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        ran = cli("lasso", *store(*TALL), "--scheduler", address, status=1)
    assert f"No Dask scheduler answers at {address}" in ran.err
