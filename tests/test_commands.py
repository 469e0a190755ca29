"""The commands' outputs, and the commands that use a result."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import l1solve
from l1solve.cli import manual
from l1solve.cli.main import main
from l1solve.io.result_file import read_any
from l1solve.synthetic.presets import PRESETS

from .conftest import DIABETES, PROGRAM, ROOT, SAMPLES, XY, process

X, y = map(np.load, XY)
FIXTURES = Path(__file__).with_name("format-1")
PROBES = (SAMPLES / "probes.csv", "--target", "log_ratio", "--by", "chromosome")
# Each fit's inputs, and then its options.
FITS = {
    "lasso": (("lasso", *XY), ("--solver", "admm", "--truth", SAMPLES / "truth.npy")),
    "bounded": (
        ("lasso", *XY),
        ("--alpha", 0.1, "--l1-ratio", 0.5, "--nonneg", "--upper", 1, "--standardize"),
    ),
    "cv": (("lasso", DIABETES[0]), (*DIABETES[1:], "--cv", 3, "--n-lambdas", 9, "--refit")),
    "least-squares": (("lasso", DIABETES[0]), (*DIABETES[1:], "--lambda", 0)),
    "l1l1": (("l1l1", SAMPLES / "outliers.h5"), ("--mu", 3, "--intercept", "--quantile", 0.7)),
    "glasso": (("glasso", SAMPLES / "decay.h5"), ("--lambda", 0.1)),
    "ebic": (
        ("glasso", DIABETES[0]),
        ("--data", "--standardize", "--select", "ebic", "--n-lambdas", 5),
    ),
    "fused": (("fused", PROBES[0]), (*PROBES[1:], "--lambda", 0.01)),
    "grid": (("fused", XY[0]), ("--grid", "--fusion", 0.2)),
    "operator": (("fused", XY[1]), ("--operator", "D.npy", "--fusion", 5)),
}


@pytest.fixture(params=FITS)
def fitted(request, cli):
    inputs, options = FITS[request.param]
    np.save("D.npy", np.diff(np.eye(100), 2, axis=0))
    return inputs[1:], cli(*inputs, *options, "-o", "fit.h5", "--format", "json").json


def test_the_result_file_has_format_1(cli):
    ran = cli("lasso", *XY, "--solver", "admm", "--format", "json", "--progress", "none")
    with h5py.File("X.lasso.h5") as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("l1solve-result", 1)
        names = "l1solve_version problem solver status converged objective gap iterations seconds"
        names += " lambda nonzeros command"
        assert all(file.attrs[name] == ran.json[name] for name in names.split())
        assert json.loads(file.attrs["inputs"])[0]["shape"] == [100, 200]
        assert json.loads(file.attrs["options"])["solver"] == "admm"
        np.testing.assert_array_equal(file["coef"], l1solve.lasso(X, y, solver="admm").coef)
        columns = "iteration seconds objective gap step nonzeros sign_changes"
        columns += " primal_residual dual_residual"
        assert {name: len(column) for name, column in file["trace"].items()} == dict.fromkeys(
            columns.split(), ran.json["iterations"] + 1
        )
        assert file["dual"].shape == (100,) and file["intercept"][()] == 0
    assert ran.err == ""


def test_show_repeats_the_fit(cli, fitted):
    assert cli("show", "fit.h5", "--format", "json").json == fitted[1]
    assert f"{fitted[1]['objective']:.10g}" in cli("show", "fit.h5").out
    assert len(cli("show", "fit.h5", "--format", "csv").out.splitlines()) > 5


def test_verify_accepts_a_result_and_rejects_an_altered_one(cli, fitted):
    verdict = cli("verify", "fit.h5", *fitted[0], "--format", "json").json
    assert (
        verdict["objective"] == pytest.approx(fitted[1]["objective"])
        and verdict["dual_infeasibility"] < 1e-9
    )
    with h5py.File("fit.h5", "r+") as file:
        file["coef"][...] = 0.97 * file["coef"][...]
    assert "NOT verified" in cli("verify", "fit.h5", *fitted[0], status=3).out


def test_verify_rejects_other_data_a_wrong_intercept_and_a_forged_dual(cli):
    cli("lasso", *XY, "--intercept", "-o", "fit.h5")
    np.save("other.npy", y[::-1])
    np.save("narrow.npy", X[:, :5])
    cli("verify", "fit.h5", XY[0], "other.npy", status=3)
    cli("verify", "fit.h5", "narrow.npy", XY[1], status=3)
    for changes in ({"intercept": 5}, {"coef": 0, "intercept": y.mean(), "dual": y - y.mean()}):
        shutil.copy("fit.h5", "forged.h5")
        with h5py.File("forged.h5", "r+") as file:
            for name, value in changes.items():
                file[name][...] = value
        cli("verify", "forged.h5", *XY, status=3)


def test_plot_draws_every_kind_of_result(cli, fitted):
    cli("plot", "fit.h5", "-o", "fit.svg")
    assert Path("fit.svg").read_text().count('id="axes_') >= 1


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("lasso", DIABETES[:1]),
        ("l1l1", [SAMPLES / "outliers.h5"]),
        ("glasso", [SAMPLES / "decay.h5"]),
        ("fused", PROBES[:1]),
    ],
)
def test_files_of_format_1_still_open_whole(cli, name, inputs):
    path = FIXTURES / f"{name}.h5"
    result = read_any(str(path))
    with h5py.File(path) as file:
        np.testing.assert_array_equal(result.coef, file["coef"])
        for group in {"trace", "path", "cv", "refit"} & file.keys():
            assert getattr(result, group).keys() == {*file[group], *file[group].attrs}
        assert file.attrs.keys() <= cli("show", path, "--format", "json").json.keys()
    cli("verify", path, *inputs)


def test_a_comparison_of_format_1_still_opens(cli):
    assert [
        row["solver"] for row in cli("show", FIXTURES / "comparison.h5", "--format", "json").json
    ] == ["cd", "admm"]


def test_a_newer_format_asks_for_an_upgrade(cli):
    shutil.copy(FIXTURES / "fused.h5", "new.h5")
    with h5py.File("new.h5", "r+") as file:
        file.attrs["format_version"] = 3
    assert "Upgrade" in cli("show", "new.h5", status=1).err


def test_predict_matches_names_and_repeats_the_encoding(cli):
    Path("fit.csv").write_text("a,kind,y\n1,u,3\n2,v,15\n3,w,27\n4,u,9\n0,v,11\n")
    Path("new.csv").write_text("Kind;extra;A\nw;x;0,5\nv;x;NA\nv;x;2\n")
    cli("lasso", "fit.csv", "--target", "y", "--one-hot", "--intercept", "--lambda", 0)
    assert "--drop-missing" in cli("predict", "fit.lasso.h5", "new.csv", status=1).err
    found = cli("predict", "fit.lasso.h5", "new.csv", "--drop-missing").out
    np.testing.assert_allclose(np.array(found.split(), float), [22, np.nan, 15])
    Path("new.csv").write_text("a,kind\n1,z\n2,u\n")
    assert "never saw" in cli("predict", "fit.lasso.h5", "new.csv", status=1).err


def test_predict_by_position(cli):
    cli("lasso", *XY)
    found = np.array(cli("predict", "X.lasso.h5", XY[0]).out.split(), float)
    np.testing.assert_allclose(found, X @ l1solve.lasso(X, y).coef)
    assert "has 11 columns" in cli("predict", "X.lasso.h5", DIABETES[0], status=1).err


def test_options_from_files_follow_the_dropped_rows_and_the_names(cli):
    Path("t.csv").write_text("a,b,y\n1,0,2\n,1,9\n0,1,3\n1,1,4\n2,5,1\n")
    Path("w.csv").write_text("w\n1\n7\n2\n3\nNA\n")
    Path("f.csv").write_text("name,factor\nb,inf\na,0\n")
    words = (
        "t.csv",
        "--target",
        "y",
        "--drop-missing",
        "--weights",
        "w.csv",
        "--penalty-factors",
        "f.csv",
        "--lambda",
        9,
    )
    _, first, second = cli("lasso", *words, "--format", "csv").out.splitlines()
    assert float(first[2:]) == pytest.approx(3.5) and second == "b,0.0"
    cli("verify", "t.lasso.h5", "t.csv")


def test_compare_has_a_row_for_each_solver_whatever_its_fate(cli):
    solvers = "working-set,admm:rho=50,ista:step-size=1,subgradient"
    words = (*XY, "--solvers", solvers, "--max-iter", 400, "--truth", SAMPLES / "truth.npy")
    rows = cli("compare", "lasso", *words, "--format", "json").json
    assert [row["label"] for row in rows] == solvers.split(",")
    assert [row["status"] for row in rows] == ["converged", "converged", "diverged", "max_iter"]
    assert rows[0]["distance"] == 0 < rows[1]["distance"] < 1e-4 and rows[2]["relative_error"] == 1
    with h5py.File("X.compare.h5") as file:
        assert len(file["runs/4/trace/gap"]) == 401
    assert "predicted rate" in cli("show", "X.compare.h5").out


@pytest.mark.parametrize("preset", PRESETS, ids=lambda preset: preset.name)
def test_each_preset_is_solved_as_generate_advises(cli, preset):
    sizes = ("-p", 40) * bool(preset.columns) + ("-n", 30) * bool(preset.rows)
    advice = cli("generate", preset.problem, "--preset", preset.name, *sizes).out.splitlines()[1]
    ran = cli(*advice.split("l1solve ")[1].split(), "--format", "json")
    assert ("relative_error" in ran.json) == (preset.name not in ("uniform", "random-graph"))


def test_generate_writes_the_same_problem_in_every_form(cli):
    for output in (["a.h5"], ["b"], ["c", "--format", "csv"], ["d.csv"]):
        cli("generate", "lasso", "-n", 20, "-p", 30, "--seed", 4, "-o", *output)
    piped = process("generate", "lasso", "-n", 20, "-p", 30, "--seed", 4, "-o", "-").out
    assert piped == Path("d.csv").read_text()
    inputs = (["a.h5"], ["b"], ["c/X.csv", "c/y.csv"], ["d.csv", "--target", "y"])
    objectives = [cli("lasso", *words, "--format", "json").json["objective"] for words in inputs]
    assert objectives == pytest.approx(objectives[:1] * 4, rel=1e-12)
    assert "--force" in cli("generate", "lasso", "-o", "d.csv", status=1).err


def test_generate_honours_its_recipe(cli):
    cli("generate", "lasso", "ill-conditioned", "--condition", 50, "-k", 3, "--noise", 0, "-o", "a")
    cli("generate", "lasso", "-n", 4000, "-p", 3, "--correlation", 0.8, "-o", "b")
    cli("generate", "glasso", "random-graph", "--condition", 60, "-o", "c")
    assert (
        np.linalg.cond(np.load("a/X.npy")) == pytest.approx(50)
        and np.count_nonzero(np.load("a/truth.npy")) == 3
    )
    np.testing.assert_allclose(np.load("a/X.npy") @ np.load("a/truth.npy"), np.load("a/y.npy"))
    np.testing.assert_allclose(np.corrcoef(np.load("b/X.npy").T)[0], [1, 0.8, 0.64], atol=0.03)
    assert np.linalg.cond(np.load("c/S.npy")) == pytest.approx(60)


@pytest.mark.parametrize(
    "words",
    [
        ("lasso", *XY, "--lambda", -1),
        ("lasso", *XY, "--lambda", "nan"),
        ("lasso", *XY, "--solver", "nothing"),
        ("lasso", *XY, "--stop", "residual"),
        ("lasso", *XY, "--memory", "lots"),
        ("lasso", *XY, "-o", "-"),
        ("lasso", DIABETES[0]),
        ("glasso", SAMPLES / "decay.h5", "--cv", 3),
        ("compare", "lasso", *XY, "--quantile", 0.3),
        ("compare", "lasso", *XY, "--solvers", "admm:speed=9"),
        ("generate", "glasso", "decay", "--noise", 1),
    ],
)
def test_bad_usage_exits_with_2_and_writes_nothing(cli, words):
    ran = cli(*words, status=2)
    assert ran.out == "" and ran.err.count("Error") == 1 and not os.listdir()


def test_names_stay_text():
    names = ["=cmd|' /C calc'!A0", "[red]bold[/red]\x1b[2J", "@x;=1"]
    with open("t.csv", "w", newline="") as file:
        csv.writer(file).writerows([[*names, "y"], *np.c_[X[:, :3], y].tolist()])
    ran = process("lasso", "t.csv", "--target", "y", "--lambda", 0, "--progress", "rich")
    assert "[red]bold[/red]\\x1b[2J" in ran.out and "\x1b" not in ran.out + ran.err
    table = process("show", "t.lasso.h5", "--format", "csv").out
    assert [row[0] for row in csv.reader(io.StringIO(table))][1::2] == [
        "'" + names[0],
        "'" + names[2],
    ]


def test_progress_as_json_lines(cli):
    np.save("far.npy", y + 100)
    events = [
        json.loads(line)
        for line in cli(
            "lasso", XY[0], "far.npy", "--solver", "fista", "--progress", "jsonl"
        ).err.splitlines()
    ]
    assert (
        events[0]["event"] == "warning"
        and events[1]["iteration"] == 0
        and events[-1]["gap"] <= 1e-6
    )
    assert cli("lasso", XY[0], "far.npy", "--quiet").err == ""


def test_help_loads_no_numerical_library():
    code = (
        "import sys; from l1solve.cli.main import main\n"
        "for words in [[], *([name] for name in main.commands)]:\n"
        "    main.main([*words, '--help'], standalone_mode=False)\n"
        "assert not {'numpy', 'scipy', 'h5py', 'rich'} & sys.modules.keys()"
    )
    assert "Examples:" in subprocess.check_output([sys.executable, "-c", code], text=True)


def test_the_default_lasso_loads_neither_scipy_nor_plug_ins():
    command = [sys.executable, "-X", "importtime", *PROGRAM[1:], "lasso", *XY]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "h5py" in imported and " scipy" not in imported and "importlib.metadata" not in imported


def test_the_man_pages_are_current():
    written = {path.name: path.read_text() for path in (ROOT / "man").iterdir()}
    assert written == manual.pages(), "run: python -m l1solve.cli.manual man"
    assert len(written) == len(main.commands) + 1


def test_verify_and_warm_starts_match_columns_by_name(cli):
    Path("fit.csv").write_text("a,b,y\n1,0,2\n0,1,3\n1,1,5\n2,1,8\n")
    Path("moved.csv").write_text("y,b,a\n2,0,1\n3,1,0\n5,1,1\n8,1,2\n")
    Path("renamed.csv").write_text(Path("fit.csv").read_text().replace("a,b", "b,a"))
    cli("lasso", "fit.csv", "--target", "y")
    cli("verify", "fit.lasso.h5", "moved.csv")
    cli("verify", "fit.lasso.h5", "renamed.csv", status=3)
    warm = cli(
        "lasso", "moved.csv", "--target", "y", "--warm-start", "fit.lasso.h5", "--format", "json"
    )
    assert warm.json["iterations"] == 0


def test_verify_notices_an_altered_objective(cli):
    cli("lasso", *XY)
    with h5py.File("X.lasso.h5", "r+") as file:
        file.attrs["objective"] = 0.001
    assert "altered" in cli("verify", "X.lasso.h5", *XY, status=3).out


def test_a_matrix_of_factors_is_matched_by_name(cli):
    Path("S.csv").write_text(",a,b,c\na,2,1,1\nb,1,2,1\nc,1,1,2\n")
    Path("F.csv").write_text(",c,b,a\nc,1,inf,1\nb,inf,1,1\na,1,1,1\n")
    edges = cli(
        "glasso", "S.csv", "--penalty-factors", "F.csv", "--lambda", 0.01, "--format", "csv"
    )
    assert [line[:3] for line in edges.out.splitlines()[1:]] == ["a,b", "a,c"]


def test_generate_replaces_only_what_it_wrote_in_a_folder(cli):
    cli("generate", "lasso", "-o", "folder")
    cli("generate", "lasso", "uniform", "-o", "folder")
    assert sorted(os.listdir("folder")) == ["X.npy", "recipe.json", "y.npy"]
    Path("folder/X.npy").write_text("mine")
    assert "--force" in cli("generate", "lasso", "-o", "folder", status=1).err


@pytest.mark.parametrize("name", ["coef.csv", "fit.JSON"])
def test_a_name_that_promises_another_format_draws_a_warning(cli, name):
    assert "--format csv" in cli("lasso", *XY, "-o", name).err
    assert h5py.is_hdf5(name)
