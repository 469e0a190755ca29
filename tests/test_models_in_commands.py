"""Classes, counts, survival, groups and several responses, from a table to a score."""

import io
import re
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression, PoissonRegressor

import l1solve

from .conftest import SAMPLES
from .reference import planted

X, y = planted(90, 4, noise=2)
HIGH = y > 0
TABLE = pd.DataFrame(X, columns=list("abcd"), index=[f"s{k}" for k in range(90)])
RECURRENCE = (SAMPLES / "recurrence.csv", "--target", "days", "--event", "recurred")
COX = (*RECURRENCE, "--family", "cox", "--one-hot", "--standardize")


def fitted(cli, *options, **columns):
    TABLE.assign(**columns).to_csv("t.csv")
    return cli("lasso", "t.csv", "--intercept", "-o", "r.h5", *options)


def predicted(cli, *options, table="t.csv"):
    printed = cli("predict", "r.h5", table, "--format", "csv", *options).out
    return pd.read_csv(io.StringIO(printed), index_col="row")


@pytest.mark.parametrize(("low", "high"), [("no", "yes"), (False, True), (0, 1), (-1, 1), (2, 10)])
def test_any_two_labels(cli, low, high):
    labels = np.where(HIGH, high, low)
    ran = fitted(
        cli, "--target", "y", "--family", "logistic", "--lambda", 0, "--tol", 1e-12, y=labels
    )
    peer = LogisticRegression(C=np.inf, tol=1e-12).fit(X, labels)
    assert f"the positive class is {high + 0 if low is False else high!r}" in ran.out
    np.testing.assert_allclose(predicted(cli).probability, peer.predict_proba(X)[:, 1], atol=1e-6)
    classes = predicted(cli, "--type", "class")["class"]
    assert (
        classes.tolist() == peer.predict(X).tolist()
        and classes.index.tolist() == TABLE.index.tolist()
    )
    assert cli("score", "r.h5", "t.csv", "--format", "json").json["error"] == pytest.approx(
        1 - peer.score(X, labels)
    )
    cli("verify", "r.h5", "t.csv")
    assert l1solve.lasso(X, labels, family="binomial").predict(X, "class").dtype == labels.dtype


@pytest.mark.parametrize(
    ("labels", "positive"), [(np.where(HIGH, "yes", "no"), "no"), (HIGH, False), (HIGH * 1.0, "0")]
)
def test_the_positive_class_can_be_chosen(labels, positive):
    usual, turned = (
        l1solve.lasso(X, labels, 1, family="binomial", positive=p) for p in (None, positive)
    )
    np.testing.assert_allclose(turned.predict(X), 1 - usual.predict(X), atol=1e-6)
    assert turned.score(X, labels) == pytest.approx(usual.score(X, labels)) and turned.verify(
        X, labels
    )


def test_each_class_has_a_column(cli):
    labels = np.array(["low", "mid", "high"])[np.digitize(y, [-1, 1])]
    fitted(cli, "--target", "y", "--family", "multinomial", "--lambda", 0, "--tol", 1e-12, y=labels)
    chances, peer = predicted(cli), LogisticRegression(C=np.inf, tol=1e-12).fit(X, labels)
    assert chances.columns.tolist() == ["high", "low", "mid"]
    np.testing.assert_allclose(chances, peer.predict_proba(X), atol=1e-5)
    assert cli("show", "r.h5", "--format", "csv").out.startswith("name,high,low,mid\n(intercept),")
    assert sum(cli("show", "r.h5", "--format", "json").json["intercept"]) == pytest.approx(0)
    TABLE.assign(y="mid").to_csv("one.csv")
    assert cli("score", "r.h5", "one.csv", "--format", "json").json["error"] == np.mean(
        peer.predict(X) != "mid"
    )
    TABLE.assign(y="other").to_csv("one.csv")
    assert "never saw" in cli("score", "r.h5", "one.csv", status=1).err


def test_rates_with_an_offset_column(cli):
    exposure = 1.0 + np.arange(90) % 5
    counts = np.random.default_rng(0).poisson(exposure * np.exp(X[:, 0] / 2))
    options = ("--target", "n", "--offset", "log_t", "--family", "poisson", "--lambda", 0)
    fitted(cli, *options, "--tol", 1e-12, n=counts, log_t=np.log(exposure))
    peer = PoissonRegressor(alpha=0, tol=1e-12).fit(X, counts / exposure, exposure)
    np.testing.assert_allclose(predicted(cli).rate, exposure * peer.predict(X), rtol=1e-5)
    TABLE.to_csv("bare.csv")
    assert "--offset" in cli("predict", "r.h5", "bare.csv", status=2).err
    cli("verify", "r.h5", "t.csv")


def test_survival_by_event_column_or_by_two_targets(cli):
    first = cli("lasso", *COX, "-o", "r.h5", "--format", "csv").out
    assert first == cli("lasso", *COX[:3], "--target", *COX[4:], "--format", "csv").out
    table = pd.read_csv(COX[0])
    np.testing.assert_allclose(
        predicted(cli, table=COX[0]).risk, np.exp(l1solve.load("r.h5").predict(table, "link"))
    )
    assert 0.65 < cli("score", "r.h5", COX[0], "--format", "json").json["concordance"] < 0.72
    cli("verify", "r.h5", COX[0])
    table.assign(recurred=1).to_csv("other.csv", index=False)
    cli("verify", "r.h5", "other.csv", status=3)


def test_a_categorical_column_enters_whole(cli):
    cli("lasso", *COX, "--group-levels", "--n-lambdas", 20, "--min-ratio", 0.05, "-o", "r.h5")
    result = l1solve.load("r.h5")
    grades = result.path.coef[:, [name.startswith("grade=") for name in result.feature_names]] != 0
    assert (
        set(grades.sum(axis=1)) == {0, 2} and "grade" in cli("show", "r.h5").out.split("groups")[1]
    )
    cli("verify", "r.h5", COX[0])


@pytest.mark.parametrize(
    "text", ["p\nq\nq\nr\n", "group\np\nq\nq\nr\n", "1,2,2,3\n", "name,group\nd,r\nc,q\na,p\nb,q\n"]
)
def test_groups_from_a_file(cli, text):
    Path("g.csv").write_text(text)
    fitted(cli, "--target", "y", "--groups", "g.csv", "--lambda", 9, y=y)
    expected = l1solve.lasso(X, y, 9, groups=[0, 1, 1, 2], intercept=True)
    np.testing.assert_allclose(l1solve.load("r.h5").coef, expected.coef, atol=1e-6)


def test_a_repeated_target_gives_several_responses(cli):
    fitted(cli, "--target", "u", "--target", "v", "--lambda", 5, "--tol", 1e-12, u=y, v=X[:, 1] - y)
    found = predicted(cli)
    for name, response in (("u", y), ("v", X[:, 1] - y)):
        np.testing.assert_allclose(
            found[name], l1solve.lasso(X, response, 5, intercept=True).predict(X), atol=1e-5
        )
    cli("verify", "r.h5", "t.csv")
    assert cli("score", "r.h5", "t.csv", "--format", "json").json["mse"] == pytest.approx(
        np.mean((found - np.c_[y, X[:, 1] - y]) ** 2)
    )
    assert "one column" in cli("l1l1", "t.csv", "--target", "u", "--target", "v", status=2).err


@pytest.mark.parametrize(
    ("family", "response", "message"),
    [
        ("binomial", ["a"] * 90, "only one class"),
        ("binomial", ["a", "b", "c"] * 30, "third first at row 3.*multinomial"),
        ("binomial", y, "not two classes or proportions"),
        ("multinomial", y, "not classes"),
        ("poisson", np.r_[1, 2, -1, np.ones(87)], "row 3"),
        ("cox", np.exp(y), "time and a status"),
        ("gaussian", ["a", "b"] * 45, "--family binomial"),
        ("binomial", ["a", "b", None] * 30, "row 3.*--drop-missing"),
    ],
)
def test_a_response_that_does_not_suit_its_family(cli, family, response, message):
    TABLE.assign(y=response).to_csv("t.csv")
    assert re.search(
        message, cli("lasso", "t.csv", "--target", "y", "--family", family, status=1).err
    )


def test_a_two_valued_response_fitted_by_least_squares_draws_a_hint(cli):
    assert "--family binomial" in fitted(cli, "--target", "y", y=HIGH * 1).err
    assert "--family" not in fitted(cli, "--target", "y", "--family", "gaussian", y=HIGH * 1).err


@pytest.mark.parametrize(
    ("options", "version"),
    [
        (("--family", "gaussian", "--weights", "w", "--categorical", "k", "--l1-ratio", 0.5), 1),
        (("--select", "stability", "--subsamples", 4), 1),
        (("--offset", "w"), 2),
        (("--target", "w"), 2),
        (("--fusion", 1), 2),
        (("--categorical", "k", "--group-levels"), 2),
        (("--l1-ratio", 0, "--n-lambdas", 3), 2),
    ],
)
def test_only_what_release_1_0_cannot_express_is_format_2(cli, options, version):
    fitted(cli, "--target", "y", *options, y=y, w=1.0 + HIGH, k=np.arange(90) % 3)
    with h5py.File("r.h5") as file:
        assert file.attrs["format_version"] == version
    cli("verify", "r.h5", "t.csv")


def test_the_summary_ranks_by_effect_and_wraps_between_numbers(cli):
    from l1solve.report.summary import summary

    table = pd.DataFrame(X[:, :3] * [1e-3, 1, 1e3], columns=["weakest", "middle", "strongest"])
    fit = l1solve.lasso(table, X[:, :3] @ [1, 2, 3], standardize=True, cv=3)
    whole, narrow = summary(fit, 3, {}), summary(fit, 3, {}, width=50)
    assert [line.split()[0] for line in whole[-3:]] == ["strongest", "middle", "weakest"]
    assert max(map(len, narrow)) <= 50 and " ".join(whole).split() == " ".join(narrow).split()
    assert "4 paths of 100 fits" in whole[0]


def test_compare_takes_the_solvers_that_suit_the_model(cli):
    TABLE.assign(u=y, v=HIGH * 1).to_csv("t.csv")
    for options in (("--target", "v", "--family", "binomial"), ("--target", "u", "--target", "v")):
        rows = cli(
            "compare", "lasso", "t.csv", *options, "--max-iter", 500, "--format", "json"
        ).json
        assert {"newton", "fista"} <= {row["solver"] for row in rows if row["converged"]}
