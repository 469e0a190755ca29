"""Sparse inverse covariances."""

from numbers import Integral
from typing import Self

import numpy as np
from sklearn import covariance
from sklearn.base import BaseEstimator
from sklearn.covariance import EmpiricalCovariance, empirical_covariance, log_likelihood
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import validate_data

from l1solve.api.functions import glasso
from l1solve.arrays import Array
from l1solve.errors import DataError, UsageError
from l1solve.options.keywords import Values
from l1solve.result import Result

from . import shared
from .messages import on_behalf_of, report, warn_unfinished

# How far below its largest alpha a grid ends.
GRID_DEPTH = 0.01


def _alpha_max(S: Array) -> float:
    """From here up, the precision is diagonal."""
    return float(np.abs(S - np.diag(S.diagonal())).max())


class _Graphical(BaseEstimator):
    def _samples(self, X: Values) -> Array:
        self._validate_params()
        rules = {"dtype": np.float64, "ensure_min_samples": 2, "ensure_min_features": 2}
        return np.asarray(validate_data(self, X, **rules))

    def _covariance_of(self, X: Array) -> Array:
        self.location_ = np.zeros(X.shape[1]) if self.assume_centered else X.mean(axis=0)
        return np.asarray(empirical_covariance(X, assume_centered=self.assume_centered))

    def _solve(self, S: Array, alpha: float, start: Result | None = None) -> Result:
        lam = alpha if np.isfinite(alpha) else _alpha_max(S)
        names = shared.feature_names(self)
        with on_behalf_of(self):
            return glasso(S, lam, feature_names=names, warm_start=start, **shared.stopping(self))

    def _keep(self, result: Result) -> None:
        size = len(result.coef)
        # scikit-learn's cost has this constant, and its gap is absolute.
        costs = result.trace.objective + 2 * size * np.log(2 * np.pi)
        self.costs_ = list(zip(costs.tolist(), (result.trace.gap * size).tolist()))
        self.precision_ = result.coef.copy()
        self.covariance_ = np.array(result.covariance)
        self.n_iter_ = result.iterations
        self.result_ = result
        self.gap_ = result.gap


class GraphicalLasso(_Graphical, covariance.GraphicalLasso):
    """Minimises tr(SΘ) − log det Θ + alpha·Σ|Θᵢⱼ|, over the entries off the diagonal.

    The parameters and attributes are those of `sklearn.covariance.GraphicalLasso`. `gap_` is the
    duality gap for each variable, and `result_` the `l1solve.Result`.
    """

    def fit(self, X: Values, y: Values = None) -> Self:
        """X has a sample in each row, or is S itself with covariance="precomputed"."""
        X = self._samples(X)
        if self.covariance == "precomputed":
            self.location_ = np.zeros(X.shape[1])
            S = X
        else:
            S = self._covariance_of(X)
        result = self._solve(S, self.alpha)
        report(self, result)
        self._keep(result)
        return self


def _covariances(X: Array, train: Array, test: Array) -> tuple[Array, Array]:
    """Each about its own mean, as in scikit-learn. `glasso(cv=...)` uses the training mean."""
    training = X[train]
    S = empirical_covariance(training)
    # A variable that is constant in this fold alone stands apart, with its overall variance.
    constant = np.flatnonzero(np.ptp(training, axis=0) == 0)
    S[constant, constant] = X[:, constant].var(axis=0)
    return S, empirical_covariance(X[test])


def _best(scores: dict[float, Array]) -> float:
    """Of equal scores, the least alpha wins."""
    return max(sorted(scores), key=lambda alpha: scores[alpha].mean())


def _refined(scores: dict[float, Array], count: int) -> Array:
    """New alphas between the neighbours of the best so far."""
    best = _best(scores)
    smaller = [alpha for alpha in scores if alpha < best]
    below = max(smaller, default=GRID_DEPTH * best)
    above = min((alpha for alpha in scores if alpha > best), default=best)
    # Where the best is the last with a score, the search goes on beyond it.
    if not any(np.isfinite(scores[alpha]).all() for alpha in smaller):
        above = best
    return np.geomspace(above, below, count + 2)[1:-1]


class GraphicalLassoCV(_Graphical, covariance.GraphicalLassoCV):
    """`GraphicalLasso`, with alpha chosen by cross-validation on ever finer grids.

    The parameters and attributes are those of `sklearn.covariance.GraphicalLassoCV`. `gap_` is the
    final fit's duality gap for each variable, and `result_` its `l1solve.Result`.
    """

    def fit(self, X: Values, y: Values = None, **params: Values) -> Self:
        """Chooses alpha by the held-out log-likelihood. `params` go to the splitter."""
        X = self._samples(X)
        S = self._covariance_of(X)
        for_splitter, _ = shared.routed(self, params)
        splits = shared.splits_of(self, X, y, for_splitter)
        scores = self._search(X, splits, self._first_grid(S))
        self.alpha_ = _best(scores)
        if not np.isfinite(scores[self.alpha_]).all():
            self.alpha_ = max(scores)
        result = self._solve(S, self.alpha_)
        report(self, result)
        self._keep(result)
        unpenalised = [EmpiricalCovariance().fit(X[train]).score(X[test]) for train, test in splits]
        self._keep_scores(scores | {0.0: np.array(unpenalised)})
        return self

    def _first_grid(self, S: Array) -> Array:
        if isinstance(self.alphas, Integral):
            alphas = _alpha_max(S) * np.geomspace(1, GRID_DEPTH, int(self.alphas))
        else:
            alphas = np.sort(np.asarray(self.alphas, float))[::-1]
        if not (len(alphas) and (alphas >= 0).all()):
            raise UsageError("alphas must be a count from 1, or numbers that are 0 or more.")
        return alphas

    def _search(self, X: Array, splits: shared.Splits, alphas: Array) -> dict[float, Array]:
        """Each alpha's score in each fold."""
        refines = isinstance(self.alphas, Integral) and alphas.all()
        scores: dict[float, Array] = {}
        failures: list[str] = []
        for _ in range(self.n_refinements if refines else 1):
            if scores:
                alphas = _refined(scores, len(alphas))
            folds = Parallel(self.n_jobs, require="sharedmem")(
                delayed(self._held_out)(*_covariances(X, *split), alphas, failures)
                for split in splits
            )
            scores.update(zip(alphas.tolist(), np.transpose(folds)))
        if failures:
            warn_unfinished(self, f"{len(failures)} of the folds' fits are unfinished", failures[0])
        return scores

    def _held_out(self, S: Array, held_out: Array, alphas: Array, failures: list[str]) -> Array:
        """−inf where there is no solution or no finished fit, and `failures` gains its status."""
        scores = np.full(len(alphas), -np.inf)
        result = None
        for index, alpha in enumerate(alphas.tolist()):
            try:
                result = self._solve(S, alpha, result)
            except DataError:
                break
            if result.converged:
                scores[index] = log_likelihood(held_out, result.coef)
            else:
                failures.append(result.status)
        return scores

    def _keep_scores(self, scores: dict[float, Array]) -> None:
        alphas = sorted(scores, reverse=True)
        table = np.array([scores[alpha] for alpha in alphas])
        self.cv_results_ = {"alphas": np.array(alphas)}
        for fold, column in enumerate(table.T):
            self.cv_results_[f"split{fold}_test_score"] = column
        self.cv_results_["mean_test_score"] = table.mean(axis=1)
        with np.errstate(invalid="ignore"):
            self.cv_results_["std_test_score"] = table.std(axis=1)
