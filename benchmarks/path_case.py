"""A path of any family, with an intercept and standardised columns, beside glmnet and adelie.

An answer has the intercept and then the coefficients, for each λ and each class.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
import scipy.sparse as sp

import l1solve

from . import remote, scores
from .contest import Contest
from .timing import Outcome, timed
from .tuning import Peer, ladder

POINTS = 100


@dataclass
class PathCase:
    X: Any
    y: Any
    family: str = "gaussian"
    l1_ratio: float = 1.0
    options: dict[str, Any] = field(default_factory=dict)

    def fit(self, **more: Any) -> Any:
        model: dict[str, Any] = {"family": self.family, "intercept": self.family != "cox"}
        if self.l1_ratio < 1:
            model["l1_ratio"] = self.l1_ratio
        result = l1solve.lasso(self.X, self.y, standardize=True, **model, **self.options, **more)
        assert result.converged
        return result

    @cached_property
    def best(self) -> Any:
        return self.fit(path=True, tol=1e-8)

    @cached_property
    def lambdas(self) -> Any:
        return self.best.path["lambda"]

    @cached_property
    def optima(self) -> Any:
        return self.objectives(self._read(self.best))

    @cached_property
    def mean(self) -> Any:
        return np.ravel(self.X.mean(axis=0))

    @cached_property
    def scale(self) -> Any:
        if not sp.issparse(self.X):
            return self.X.std(axis=0)
        variance = np.ravel(self.X.power(2).mean(axis=0)) - self.mean**2
        return np.sqrt(np.where(variance > 0, variance, 1))

    @cached_property
    def ridge(self) -> Any:
        return self.lambdas * (1 - self.l1_ratio) / (2 * self.l1_ratio)

    def predictors(self, answer: Any) -> Any:
        eta = self.X @ answer[1:].reshape(len(answer) - 1, -1)
        return eta.reshape(-1, *answer.shape[1:]) + answer[0]

    def objectives(self, answer: Any) -> Any:
        eta = self.predictors(answer).swapaxes(0, 1)
        losses = [scores.half_deviance(self.family, self.y, each) for each in eta]
        sizes = np.abs(answer[1:]) * self.scale[:, None, None]
        ridge = self.ridge * np.square(sizes).sum(axis=(0, 2))
        return losses + self.lambdas * sizes.sum(axis=(0, 2)) + ridge

    def excess(self, answer: Any) -> float:
        """At the worst point. One that is missing counts as the last that there is."""
        if not answer.size:
            return inf
        whole = np.pad(answer, [(0, 0), (0, POINTS - answer.shape[1]), (0, 0)], "edge")
        return float(np.max(self.objectives(whole) / self.optima - 1))

    def gap(self, answer: Any) -> float:
        """At the worst point, for squared loss."""
        if answer.shape[1] < POINTS:
            return inf
        residuals = self.y[:, None] - self.predictors(answer)[..., 0]
        residuals -= residuals.mean(axis=0)
        correlations = self.X.T @ residuals / self.scale[:, None]
        bounds = scores.net_bounds(self.y, residuals, correlations, self.lambdas, self.ridge)
        return float(np.max(1 - bounds / self.objectives(answer)))

    def _read(self, result: Any) -> Any:
        coef = result.path.coef
        coef = coef.toarray() if sp.issparse(coef) else coef
        coef = coef.reshape(POINTS, self.X.shape[1], -1).swapaxes(0, 1)
        intercepts = 0 if self.family == "cox" else result.path.intercept.reshape(POINTS, -1)
        return np.concatenate([np.broadcast_to(intercepts, coef[:1].shape), coef])

    def _peers(self) -> Iterator[Peer]:
        # The peers' loss is a mean, and their λ covers both terms of the elastic net.
        lambdas = self.lambdas / (len(self.y) * self.l1_ratio)
        given = {"family": self.family, "y": self.y, "alpha": self.l1_ratio, "lambdas": lambdas}
        if remote.r_has("glmnet"):
            glmnet = remote.R.method("glmnet_path", X=self.X, **given)
            yield Peer("glmnet", glmnet, ladder(1e-5, 1e-22))
        # adelie's multinomial penalty ties the classes together, and it does not standardise.
        if (server := remote.adelie()) and self.family != "multinomial" and not sp.issparse(self.X):
            X = (self.X - self.mean) / self.scale
            adelie = server.method("adelie", X=X, intercept=self.family != "cox", **given)
            yield Peer("adelie", lambda tol: self._unscaled(adelie(tol)), ladder(1e-5, 1e-22))

    def _unscaled(self, outcome: Outcome) -> Outcome:
        def answer() -> Any:
            found = outcome.answer()
            coef = found[1:] / self.scale[:, None]
            return np.vstack([found[0] - self.mean @ coef, coef])[..., None]

        return Outcome(outcome.seconds, answer)

    def contest(self, title: str, tuned: bool = True) -> Contest:
        ours = timed(lambda: self.fit(path=True), self._read)
        peers = [peer if tuned else replace(peer, settings=()) for peer in self._peers()]
        gap = self.gap if self.family == "gaussian" else None
        return Contest(title, [ours], peers, self.excess, gap)
