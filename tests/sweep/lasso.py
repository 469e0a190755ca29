"""Awkward lasso problems."""

from .regression import check_regression


def check(rng):
    check_regression("lasso", rng)
