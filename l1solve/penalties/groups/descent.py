"""The blocks' kernel: extrapolated sweeps find the support, and Newton steps finish hard cases."""

import numpy as np

from l1solve.arrays import EPS, Array, inner
from l1solve.kernels.block_sweeps import Sweeper, grams
from l1solve.linalg.anderson import Anderson
from l1solve.penalties.groups.newton import Runs, newton_step
from l1solve.penalties.hessian import Hessian
from l1solve.runtime import memory
from l1solve.runtime.progress import checkpoint, patiently

# Costs are in multiply-adds of a sweep. These are the interpreter's share of a round of sweeps, of
# a visit to one block and of a Newton step, and how much faster a factorisation multiplies.
ROUND = 4e5
VISIT = 1500
NEWTON = 5e6
BLOCKED = 2
# A call ends after this much work, or this many Newton steps, so that its caller can report.
BUDGET = 2e10
MOST_STEPS = 60
# Up to this many rows a Newton step's matrices take less than 350 MB.
ALWAYS_FITS = 2000
# How many rounds an extrapolation mixes.
DEPTH = 8
# A block's eigenvalues are raised to this share of its largest, below which they are round-off.
FLATTEST = 1e-14


def _sweeper(hessian: Hessian, sizes: Array, width: int) -> tuple[Sweeper, Array]:
    """With the norm of each coefficient's column. Blocks of one size are decomposed together."""
    starts = np.append(0, np.cumsum(sizes))
    offsets = np.cumsum(sizes**2) - sizes**2
    axes = grams(hessian.lines, hessian.is_gram, starts)
    spectrum, squares = np.empty((2, len(hessian.lines)))
    for size in np.flatnonzero(np.bincount(sizes)):
        alike = np.flatnonzero(sizes == size)[:, None]
        rows = starts[alike] + np.arange(size)
        places = offsets[alike] + np.arange(size**2)
        matrices = axes[places].reshape(-1, size, size)
        squares[rows] = matrices.diagonal(axis1=1, axis2=2)
        values, vectors = _eigh(matrices)
        spectrum[rows] = np.maximum(values, FLATTEST * values[:, -1:])
        axes[places] = vectors.mT.reshape(len(rows), -1)
    norms = np.repeat(np.sqrt(squares.clip(0)), width)
    return Sweeper(hessian.lines, hessian.is_gram, starts, axes, spectrum, norms), norms


def _eigh(matrices: Array) -> tuple[Array, Array]:
    size = matrices.shape[1]
    if size == 1:
        return matrices[:, 0], np.ones(matrices.shape)
    return patiently(lambda: np.linalg.eigh(matrices), 10.0 * matrices.size * size)


class Descent:
    """Minimises a quadratic plus the penalty on blocks of these sizes, each `width` wide."""

    def __init__(self, hessian: Hessian, sizes: Array, width: int) -> None:
        self.hessian = hessian
        self.width = width
        self.sweeper, self.norms = _sweeper(hessian, sizes, width)
        # Four responses share each read of a line.
        reads = (1 if hessian.is_gram else 2) * (width // 4 + width % 4)
        self.sweep_cost = reads * hessian.lines.size + VISIT * len(sizes)
        # The share of a Newton step's cost that is first spent on sweeps.
        self.patience = 1.0

    def minimise(self, runs: Runs, coef: Array, correlation: Array, tolerance: float) -> Array:
        """The new coefficients. No argument is changed."""
        state = np.zeros((self.width, self.hessian.lines.shape[1]))
        start = np.ascontiguousarray(correlation)
        work = 0.0
        idle = 0
        for _ in range(MOST_STEPS):
            coef, state, spent = self._swept(runs, start, coef, state, tolerance)
            work += spent
            if not spent or work > BUDGET:
                break
            coef, state, fall = self._stepped(runs, start, coef, state, tolerance)
            # A step that moves the coefficients by their last digits only is round-off.
            if fall > np.square(64 * EPS * self.norms * coef.ravel()).sum():
                self.patience = 0.1
                continue
            self.patience = 1.0
            idle = idle + 1
            if idle == 3:
                break
        return coef

    def _newton_cost(self, runs: Runs, coef: Array) -> float:
        size = float(runs.sizes[runs.squares(coef) > 0].sum())
        if size > ALWAYS_FITS and 80 * size**2 > memory.available():
            return np.inf
        building = 0 if self.hessian.is_gram else size**2 * self.hessian.lines.shape[1] / 2
        return NEWTON + 100 * self.width * size**2 + (2 * size**3 + building) / BLOCKED

    def _parts(self, joined: Array) -> tuple[Array, Array]:
        coef, state = joined[: len(self.norms)], joined[len(self.norms) :]
        return coef.reshape(-1, self.width), state.reshape(self.width, -1)

    def _swept(
        self, runs: Runs, start: Array, coef: Array, state: Array, tolerance: float
    ) -> tuple[Array, Array, float]:
        """Until it is done, when the work is given as 0, or has cost what a Newton step will."""
        blocks = runs.compiled(self.width)
        size = coef.size
        sweeps = 1 + int(ROUND / self.sweep_cost)
        trial = np.append(coef, state)
        history = Anderson(DEPTH, size, len(trial))
        work = 0.0
        allowed = 0.0
        while work <= allowed:
            checkpoint()
            before = trial[:size].copy()
            new, new_state = self._parts(trial)
            worst = self.sweeper.run(blocks, start, new, new_state, tolerance, sweeps)
            work += ROUND + sweeps * self.sweep_cost
            step = new - coef
            rise = self.hessian.rise(step, state, new_state) - inner(step.ravel(), start.ravel())
            if history.count > 1 and not rise + blocks.change(coef.ravel(), new.ravel()) <= 0:
                history.forget()
                trial = np.append(coef, state)
                continue
            coef, state = new, new_state
            if not worst > tolerance:
                return coef, state, 0.0
            if work > allowed:
                allowed = min(self.patience * self._newton_cost(runs, coef), BUDGET)
            trial = history.extrapolated((trial[:size] - before) * self.norms, trial)
        return coef, state, work

    def _stepped(
        self, runs: Runs, start: Array, coef: Array, state: Array, tolerance: float
    ) -> tuple[Array, Array, float]:
        """After a Newton step, with how far the objective fell."""
        active = runs.squares(coef) > 0
        rows = np.flatnonzero(runs.spread(active))
        if not len(rows):
            return coef, state, 0.0
        gram = self.hessian.gram(rows)
        correlation = (start + self.hessian.pull(state))[rows]
        values, change = newton_step(gram, runs.among(active), coef[rows], correlation, tolerance)
        if not change < 0:
            return coef, state, 0.0
        new = coef.copy()
        new[rows] = values
        return new, state - (new - coef).T @ self.hessian.lines, -change
