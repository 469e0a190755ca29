"""What a problem asks of a loss f(η): half the weighted deviance, so never below zero.

The linear predictor η and every dual point θ are n × K, with K = 1 for a single response. They are
quickest to work on in Fortran order, where each column is contiguous.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Protocol, Self

import numpy as np

from l1solve.arrays import Array, Product

# The intercept of an outcome that no row has. Its exponential is exactly zero.
NEVER = -1000.0
# Newton's method needs no line search while a step moves the predictor by less than this.
SAFE_STEP = 0.5


class Moves(Protocol):
    """Some ways of changing η, each within one of its columns."""

    def gram(self, factors: Array) -> Array:
        """Their inner products, once each is multiplied by its column of the n × K `factors`."""

    def within(self, factors: Array, between: Array | float) -> Array:
        """The same for the pairs in one column of η, and `between` for the other pairs."""

    def around(self, product: Product) -> Array:
        """MᵀAM, where η has one column and `product` applies a symmetric A to an array's rows."""


class Expansion(ABC):
    """A loss at one predictor, to second order. H is its Hessian."""

    value: float
    # −∇f, which at the optimum is the dual solution.
    residual: Array

    @property
    @abstractmethod
    def diagonal(self) -> Array:
        """Of H; where rows are coupled, of a diagonal matrix above H."""

    @abstractmethod
    def slack(self, dual: Array) -> float:
        """f(η) + f*(−θ) + θᵀη, the loss's part of the gap. It is infinite outside f*'s domain."""

    def times(self, move: Array) -> Array:
        """H move. Where there are intercepts, the move may be one number for each column."""
        return self.diagonal * move

    def balanced(self, dual: Array) -> Array:
        """Less the multiple of H·1 that makes each column sum to zero."""
        return dual - self.times(self.shift_for(column_sums(dual)))

    def hessian(self, moves: Moves) -> Array:
        """MᵀHM"""
        return moves.gram(np.sqrt(self.diagonal))

    def shift_for(self, sums: Array) -> Array:
        """The change of the intercepts that takes `sums` off the residual's, to first order."""
        return sums / (np.add.reduce(self.diagonal) + 1e-150)


class Loss(ABC):
    family: str
    # The number of columns of η.
    width = 1
    # Whether the Hessian is diag(weights) on each column of η, wherever it is taken.
    quadratic = False
    # Whether the loss is a sum of one term for each entry of η.
    separable = True
    # Whether adding a constant to η changes nothing, so that there is no intercept.
    shift_invariant = False
    # Whether only the differences within each row of η matter.
    contrasts_only = False
    # The Hessian is at most this times diag(weights). None where there is no such bound.
    curvature_bound: float | None = None
    # What unpenalised columns do when they leave the loss without a minimum.
    separation = ""

    def __init__(self, y: Array, weights: Array) -> None:
        self.y = y
        self.weights = weights

    @staticmethod
    @abstractmethod
    def mean(eta: Array) -> Array:
        """The expected response, the classes' probabilities or the relative risk."""

    @abstractmethod
    def at(self, eta: Array) -> Expansion: ...

    @abstractmethod
    def validate(self, classes: list[str] | None) -> None:
        """Refuses a response that cannot be fitted."""

    @abstractmethod
    def null_intercept(self) -> Array:
        """The K intercepts that fit best on their own."""

    @abstractmethod
    def margins(self, move: Array) -> tuple[float, float]:
        """The most that a move of η harms the fit of any row, and the most that it helps.

        The loss falls for ever along a move that helps and does no harm.
        """

    def value(self, eta: Array) -> float:
        """For a predictor of n values or n × K."""
        return self.at(np.asarray(eta, float).reshape(len(self.weights), self.width)).value

    def reweighted(self, weights: Array) -> Self:
        return type(self)(self.y, weights)

    def held_out(self, weights: Array, training: Self, intercept: bool) -> Score:
        """The mean deviance on the rows with these weights, of a fit to `training`."""
        if intercept:
            # Every λ gives such rows no chance at all, so they say nothing about it.
            weights = np.where(self.unforeseen(training.null_intercept()), 0, weights)
        rows = np.flatnonzero(weights)
        return Score(rows, self.on_rows(rows, weights[rows]), float(weights.sum()))

    def on_rows(self, rows: Array | slice, weights: Array) -> Self:
        return type(self)(self.y[rows], weights)

    def unforeseen(self, null_intercept: Array) -> Array:
        """The rows with an outcome whose intercept is `NEVER`."""
        return np.zeros(len(self.weights), bool)

    def deviance(self, value: float) -> float:
        """−2 log likelihood, up to a constant."""
        return 2 * value

    def best_intercept(self, eta: Array) -> Array:
        """The K shifts of η that lower the loss most, by Newton's method in a trust region."""
        shift = self.null_intercept() - self.weights @ eta / self.weights.sum()
        here = self.at(eta + shift)
        radius = 4.0
        for _ in range(200):
            step = here.shift_for(column_sums(here.residual))
            size = float(np.abs(step).max())
            if not size > 1e-8:
                return shift + step
            step *= min(1, radius / size)
            there = self.at(eta + (shift + step))
            if size < SAFE_STEP or there.value < here.value:
                shift, here = shift + step, there
                radius *= 2
            else:
                radius = min(radius, size) / 4
        return shift


class Score:
    """The deviance for each unit of weight, from the predictor on some `rows`."""

    def __init__(self, rows: Array, loss: Loss, weight: float, less: Loss | None = None) -> None:
        self.rows = rows
        self.loss = loss
        self.weight = weight
        self.less = less

    def __call__(self, eta: Array) -> float:
        if not self.weight:
            return 0.0
        seen = self.less.value(eta) if self.less else 0.0
        return 2 * (self.loss.value(eta) - seen) / self.weight


def summed(weights: Array, terms: Array) -> float:
    """Σ wᵢ·termsᵢₖ, without waking BLAS threads."""
    if terms.size == len(weights) < 10_000:
        return float(weights.dot(terms)[0])
    return float(np.einsum("i,ik->", weights, terms))


def column_sums(values: Array) -> Array:
    """numpy sums pairwise only along contiguous memory. Otherwise sorted rows pile up round-off."""
    return np.add.reduce(np.asfortranarray(values))


def highest(values: Array, where: Array) -> float:
    """The greatest of the values in the rows `where`, and at least 0."""
    return float(values[where].max(initial=0))
