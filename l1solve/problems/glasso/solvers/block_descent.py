"""Block coordinate descent for the graphical lasso, on W = Θ⁻¹, one component at a time.

A certificate costs two Cholesky factorisations, so an iteration is as many sweeps as shrink the
change of W a few times over.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels.box import put_block, symmetrise, take_block
from l1solve.options import Settings
from l1solve.problems.glasso.problem import Glasso, GlassoPoint
from l1solve.problems.glasso.start import feasible
from l1solve.problems.glasso.sweeps import Component
from l1solve.runtime import threads

SHRINK = 4
MOST_SWEEPS = 30


def _advance(components: list[Component], precision: Array) -> None:
    target = max(component.change for component in components) / SHRINK

    def work(component: Component) -> None:
        for _ in range(MOST_SWEEPS):
            component.sweep(precision)
            if component.change <= target:
                break

    large = [component for component in components if len(component.index) >= 40]
    threads.parallel(work, large)
    for component in components[len(large) :]:
        work(component)


def _within_blocks(problem: Glasso, coef: Array) -> Array:
    precision = np.diag(1 / problem.box.diagonal)
    for index in problem.region.blocks:
        put_block(precision, index, take_block(coef, index))
    return precision


def _dual(problem: Glasso, components: list[Component]) -> Array:
    W = np.zeros(problem.shape)
    for component in components:
        put_block(W, component.index, component.W)
    problem.box.clip(W)
    return W


def _components(problem: Glasso, W: Array, ceiling: float) -> list[Component]:
    return [
        Component(problem.box, index, take_block(W, index), ceiling)
        for index in problem.region.blocks
    ]


def run(problem: Glasso, best: GlassoPoint, settings: Settings) -> Iterator[GlassoPoint]:
    W: Any = (
        feasible(problem.region, best.covariance) if best.multiplier is None else best.multiplier
    )
    ceiling, idle, bound = 1e-2, 0, -np.inf
    components, precision = _components(problem, W, ceiling), _within_blocks(problem, best.coef)
    if not components:
        yield GlassoPoint(problem, precision, _dual(problem, components))
    while components and idle < 10:
        _advance(components, precision)
        symmetrise(precision)
        point = GlassoPoint(problem, precision, _dual(problem, components))
        if not np.isfinite(point.dual_value):
            # The columns' errors outweighed W's least eigenvalue: go back, and be more exact.
            ceiling, idle = min(ceiling, *(each.change for each in components)) / 30, idle + 1
            components = _components(problem, W, ceiling)
            continue
        W = point.multiplier
        progress = point.dual_value > bound or point.objective < best.objective
        idle, bound = 0 if progress else idle + 1, max(bound, point.dual_value)
        if not point.objective <= best.objective + 1e-13 * point.linear[2]:
            # Rows from different moments of a sweep can be far apart while W is ill conditioned.
            point = best.with_dual_of(point)
        best = point
        yield point
        precision = precision.copy() if precision is point.coef else precision
