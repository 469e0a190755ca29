"""Drawing a preset's arrays from its seed."""

import numpy as np
from numpy.random import Generator

from l1solve.arrays import Array
from l1solve.errors import UsageError
from l1solve.runtime import memory
from l1solve.synthetic.presets import Preset


def _design(preset: Preset, rng: Generator, n: int, p: int) -> Array:
    X = rng.standard_normal((n, p))
    if rho := preset.correlation:
        # Columns i and j get the correlation rho^|i - j|.
        X = np.asfortranarray(X)
        for j in range(1, p):
            X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
        X = np.ascontiguousarray(X)
    if preset.condition:
        left, _, right = np.linalg.svd(X, full_matrices=False)
        values = np.geomspace(1, 1 / preset.condition, min(n, p))
        X = (left * values * np.sqrt(n * p / (values @ values))) @ right
    if preset.name == "unit-columns":
        X /= np.linalg.norm(X, axis=0)
    return X


def _count(wanted: int, available: int, asked: bool, what: str) -> int:
    if wanted > available and asked:
        raise UsageError(f"--nonzeros {wanted} is more than the {available} {what}. Lower it.")
    return min(wanted, available)


def _regression(preset: Preset, rng: Generator, asked: bool) -> dict[str, Array]:
    n, p = preset.rows or 1, preset.columns or 1
    if preset.name == "uniform":
        return {"X": rng.uniform(-1, 1, (n, p)), "y": rng.uniform(-1, 1, n)}
    X, truth = _design(preset, rng, n, p), np.zeros(p)
    count = _count(
        max(p // 10, 1) if preset.nonzeros is None else preset.nonzeros, p, asked, "columns"
    )
    deviation = 2 if preset.name == "compressed-sensing" else 1
    truth[rng.choice(p, count, replace=False)] = deviation * rng.standard_normal(count)
    noise = rng.standard_cauchy(n) if preset.name == "outliers" else rng.standard_normal(n)
    names = ("X", "y") if preset.problem == "lasso" else ("A", "b")
    return {names[0]: X, names[1]: X @ truth + (preset.noise or 0) * noise, "truth": truth}


def _edges(preset: Preset, rng: Generator, p: int, share: float) -> Array:
    """A symmetric pattern of ones, with --nonzeros edges or else each with probability `share`."""
    pairs = p * (p - 1) // 2
    count = (
        rng.binomial(pairs, share)
        if preset.nonzeros is None
        else _count(preset.nonzeros, pairs, True, "pairs")
    )
    chosen = np.zeros(pairs, bool)
    chosen[rng.choice(pairs, count, replace=False)] = True
    pattern = np.zeros((p, p))
    pattern[np.tri(p, k=-1, dtype=bool)] = chosen
    return pattern + pattern.T


def _graph(preset: Preset, rng: Generator) -> dict[str, Array]:
    p = preset.columns or 1
    if preset.name == "decay":
        distance = np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
        S = (preset.correlation or 0.0) ** distance
        truth = np.linalg.inv(S) * (distance <= 1)
        return {"S": S, "truth": (truth + truth.T) / 2}
    if preset.name == "random-graph":
        B, condition = 0.5 * _edges(preset, rng, p, 0.1), preset.condition or 1
        least, most = np.linalg.eigvalsh(B)[[0, -1]]
        shift = (
            (most - condition * least) / (condition - 1) if condition > 1 and B.any() else np.inf
        )
        return {"S": B / shift + np.eye(p)}
    truth = np.tril(
        _edges(preset, rng, p, 0.05) * rng.choice([-1, 1], (p, p)) * rng.uniform(0.5, 1, (p, p))
    )
    truth += truth.T
    truth += (0.1 - 1.1 * np.linalg.eigvalsh(truth)[0]) * np.eye(p)
    root = np.linalg.inv(np.linalg.cholesky(truth))
    deviation = np.linalg.norm(root, axis=0)
    X = rng.standard_normal((preset.rows or 1, p)) @ (root / deviation)
    centred = X - X.mean(axis=0)
    return {
        "S": centred.T @ centred / len(X),
        "X": X,
        "truth": truth * np.outer(deviation, deviation) + 0.0,
    }


def _steps(preset: Preset, rng: Generator, asked: bool) -> dict[str, Array]:
    n, truth = preset.rows or 1, np.zeros(preset.rows or 1)
    count = _count(preset.nonzeros or 0, n, asked, "rows")
    for run in range(count):
        room = n // count
        length = max(1, int(room * rng.uniform(0.1, 0.35)))
        start = run * room + rng.integers(room - length + 1)
        truth[start : start + length] = rng.choice([-1, 1]) * rng.uniform(0.5, 1.5)
    return {"y": truth + (preset.noise or 0) * rng.standard_normal(n), "truth": truth}


def draw(preset: Preset, nonzeros_given: bool = False) -> dict[str, Array]:
    """The arrays by name. A preset's own count of nonzeros shrinks to fit a smaller problem."""
    n, p = preset.rows or 1, preset.columns or 1
    size = 8.0 * (3 * n * p + (7 * p * p if preset.problem == "glasso" else 0))
    memory.require(size, "This problem", "Ask for fewer --rows or --columns.")
    rng = np.random.default_rng(preset.seed)
    if preset.problem == "glasso":
        return _graph(preset, rng)
    return (_steps if preset.problem == "fused" else _regression)(preset, rng, nonzeros_given)
