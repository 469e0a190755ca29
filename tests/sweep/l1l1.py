"""Awkward l1l1 problems."""

from .regression import check_regression


def check(rng):
    check_regression("l1l1", rng)
