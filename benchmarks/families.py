"""Paths of the families beside glmnet and adelie, and logistic fits beside liblinear and skglm.

The peers prove nothing, so they are held to an objective within the target of the optimum. adelie
is run by the interpreter that ADELIE_PYTHON names, and is left out without one.
"""

import os
import subprocess
import tempfile
from dataclasses import dataclass
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import expit, logsumexp, xlogy
from sklearn.linear_model import LogisticRegression

import l1solve

from .problems import Data
from .timing import Report, Run, at_target, in_r, ladder, race, timed

GLMNET_DEFAULT = 1e-7
# The data set, the family, and how far below λ_max the path ends.
PATHS = (
    ("leukemia", "binomial", 0.01),
    ("spam", "binomial", 0.001),
    ("khan", "multinomial", 0.02),
    ("bikeshare", "poisson", 0.001),
    ("sorlie", "cox", 0.15),
)


def half_deviance(family: str, y: Any, eta: Any) -> float:
    """Of an n × K predictor."""
    if family == "multinomial":
        return (logsumexp(eta, axis=1) - eta[np.arange(len(y)), y.astype(int)]).sum()
    eta = eta[:, 0]
    if family == "binomial":
        return np.logaddexp(0, (1 - 2 * y) * eta).sum()
    if family == "poisson":
        return (np.exp(eta) - y * eta + xlogy(y, y) - y).sum()
    time, died = y[:, 0], y[:, 1] > 0
    ties = np.unique(time[died], return_counts=True)[1]
    risk = logsumexp(eta, b=time >= time[died, None], axis=1)
    return (risk - eta[died]).sum() - xlogy(ties, ties).sum()


@dataclass
class PathCase:
    """An answer has, for each class and each λ, the intercept and then the coefficients."""

    family: str
    X: Any
    y: Any
    ratio: float

    def __post_init__(self) -> None:
        self.scale = self.X.std(axis=0)
        tight = self.fit(tol=1e-10)
        self.lambdas, self.optima = tight["lambda"], tight["objective"]

    def fit(self, **more: Any) -> Any:
        model: dict[str, Any] = {"family": self.family, "intercept": self.family != "cox"}
        result = l1solve.lasso(
            self.X, self.y, min_ratio=self.ratio, standardize=True, **model, **more
        )
        assert result.converged and result.path is not None
        return result.path

    def excess(self, answer: Any) -> float:
        """The most by which an objective is above the optimum, relatively."""
        count, width = len(self.lambdas), self.X.shape[1] + 1
        if answer.size % (count * width) or not answer.size:
            return inf
        fits = answer.reshape(-1, count, width).transpose(1, 2, 0)
        values = [
            half_deviance(self.family, self.y, self.X @ fit[1:] + fit[0])
            + lam * (self.scale @ np.abs(fit[1:])).sum()
            for lam, fit in zip(self.lambdas, fits)
        ]
        return float(np.max(values / self.optima - 1))

    def adelie(self) -> Run | None:
        """It is given standardised columns. Its multinomial penalty ties the classes together."""
        python = os.environ.get("ADELIE_PYTHON")
        if not python or self.family == "multinomial":
            return None
        mean = self.X.mean(axis=0)
        given = {"X": (self.X - mean) / self.scale, "y": self.y, "lambdas": self.lambdas}

        def run(tolerance: float) -> tuple[float, Any]:
            with tempfile.TemporaryDirectory() as folder:
                file = Path(folder, "path.npz")
                np.savez(file, family=self.family, tolerance=tolerance, **given)
                script = Path(__file__).with_name("adelie_path.py")
                subprocess.run([python, "-I", script, file], check=True, capture_output=True)
                found = dict(np.load(file))
            coef = found["answer"][:, 1:] / self.scale
            return float(found["seconds"]), np.c_[found["answer"][:, 0] - coef @ mean, coef]

        return run


def _shown(seconds: float) -> Any:
    return seconds if seconds < inf else "–"


def paths(data: Data) -> Report:
    loose = ["glmnet at its default", "its worst excess", "adelie"]
    report = Report(["path of 100", "l1solve", "glmnet", "speed-up", *loose])
    for name, family, ratio in PATHS:
        if (found := data.public(name)) is None:
            continue
        case = PathCase(family, found["X"].astype(float), found["y"].astype(float), ratio)
        glmnet, adelie = in_r(family, case.X, case.y.T, case.lambdas), case.adelie()
        contenders = [
            timed(case.fit),
            at_target(glmnet, case.excess, ladder(GLMNET_DEFAULT, 1e-16)),
            partial(glmnet, GLMNET_DEFAULT),
            adelie and at_target(adelie, case.excess, ladder(1e-7, 1e-16)),
        ]
        ours, exact, default, other = race(contenders)
        title = "{}, {}, {} × {}".format(name, family, *case.X.shape)
        excess = f"{case.excess(glmnet(GLMNET_DEFAULT)[1]):.0e}"
        report.add(
            title, ours, exact, report.versus(title, ours, exact), default, excess, _shown(other)
        )
    return report.conclude() if report.ratios else report


def _logistic_cases(data: Data) -> list[tuple[str, Any, Any, float]]:
    rng = np.random.default_rng(data.seed)
    cases = []
    drawn = {"correlated": data.correlated(1000, 5000, 50, 0.5), "sparse": data.sparse()}
    for name, (X, signal) in drawn.items():
        y = rng.random(len(signal)) < expit(3 * signal / signal.std())
        cases += [(name, X, y.astype(float), ratio) for ratio in (0.1, 0.02)]
    for name, ratio in (("leukemia", 0.02), ("spam", 0.002)):
        if found := data.public(name):
            X = (found["X"] - found["X"].mean(axis=0)) / found["X"].std(axis=0)
            cases.append((name, X, found["y"].astype(float), ratio))
    if found := data.public("we8there"):
        cases.append(("we8there, sparse", sp.csc_array(found["X"], dtype=float), found["y"], 0.01))
    return cases


def _liblinear(X: Any, y: Any, lam: float, tol: float) -> Any:
    settings = {"solver": "liblinear", "max_iter": 10**5, "random_state": 0}
    model = LogisticRegression(l1_ratio=1, C=1 / lam, tol=tol, fit_intercept=False, **settings)
    return model.fit(X, y).coef_.ravel()


def _skglm(X: Any, y: Any, lam: float, tol: float) -> Any:
    from skglm import SparseLogisticRegression

    model = SparseLogisticRegression(lam / len(y), tol=tol, fit_intercept=False, max_iter=1000)
    return model.fit(X, y).coef_.ravel()


def _logistic_excess(X: Any, y: Any, lam: float, optimum: float, coef: Any) -> float:
    value = half_deviance("binomial", y, (X @ coef)[:, None]) + lam * np.abs(coef).sum()
    return value / optimum - 1


def logistic(data: Data) -> Report:
    """Without an intercept, which liblinear would penalise. Each peer gets its own layout of X."""
    report = Report(["one logistic fit", "λ/λ_max", "l1solve", "liblinear", "skglm", "speed-up"])
    for name, X, y, ratio in _logistic_cases(data):
        y = np.asarray(y, float)
        lam = ratio * np.abs(X.T @ (y - 0.5)).max()
        solve = partial(l1solve.lasso, X, y, lam, family="binomial")
        excess = partial(_logistic_excess, X, y, lam, solve(tol=1e-10).objective)
        by_row = sp.csr_matrix(X) if sp.issparse(X) else np.ascontiguousarray(X)
        by_column = sp.csc_matrix(X) if sp.issparse(X) else np.asfortranarray(X)
        peers = [partial(_liblinear, by_row, y, lam), partial(_skglm, by_column, y, lam)]
        tuned = [at_target(timed(peer), excess, ladder(1e-2, 1e-10)) for peer in peers]
        ours, *theirs = race([timed(solve), *tuned])
        title = "{} {} × {}".format(name, *X.shape)
        speed_up = report.versus(f"{title}, {ratio}", ours, min(theirs))
        report.add(title, ratio, ours, *map(_shown, theirs), speed_up)
    return report.conclude()
