"""The benchmarks' data: seeded draws, and public sets from the folder given by --data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from l1solve.synthetic.draw import draw
from l1solve.synthetic.presets import choose

Pair = tuple[Any, Any]


def sized(name: str, X: Any) -> str:
    return "{} {} × {}".format(name, *X.shape).strip()


def _neighbours(rng: np.random.Generator, variables: int, samples: int) -> Any:
    """A row for each variable, correlated 0.5 with the next."""
    X = rng.standard_normal((variables, samples))
    for j in range(1, variables):
        X[j] = 0.5 * X[j - 1] + 0.75**0.5 * X[j]
    return X


def _noisy(rng: np.random.Generator, signal: Any, ratio: float) -> Any:
    return signal + signal.std() / ratio * rng.standard_normal(signal.shape)


@dataclass(frozen=True)
class Data:
    """What a group is given. Public data and the slowest cases run on the first seed only."""

    folder: Path | None
    seed: int
    first: bool = True
    # An interpreter that has an earlier release.
    baseline: str | None = None

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def public(self, name: str) -> dict[str, Any] | None:
        path = self.folder and self.folder / f"{name}.npz"
        if not (self.first and path and path.exists()):
            return None
        with np.load(path) as arrays:
            return {key: arrays[key].astype(float) for key in ("X", "y") if key in arrays}

    def standardised(self, name: str) -> Pair | None:
        if (found := self.public(name)) is None:
            return None
        X, y = found["X"], found["y"]
        return (X - X.mean(axis=0)) / X.std(axis=0), y - y.mean()

    def preset(self, problem: str, name: str, **sizes: Any) -> list[Any]:
        return list(draw(choose(problem, name, self.seed, **sizes)).values())

    def regression(self, name: str, **sizes: Any) -> Pair:
        X, y, *_ = self.preset("lasso", name, **sizes)
        return X, y

    def correlated(self, rows: int, columns: int, nonzeros: int, correlation: float = 0.9) -> Pair:
        """The signal's deviation is about three times the noise's."""
        sizes = {"rows": rows, "columns": columns, "nonzeros": nonzeros, "noise": nonzeros**0.5 / 3}
        return self.regression("gaussian", correlation=correlation, **sizes)

    def dense(self, rows: int, columns: int) -> Pair:
        """Neighbours are correlated 0.5, 30 columns are true, and the signal is twice the noise."""
        rng = self.rng()
        X = np.ascontiguousarray(_neighbours(rng, columns, rows).T)
        signal = X[:, rng.choice(columns, 30, replace=False)] @ rng.standard_normal(30)
        return X, _noisy(rng, signal, 2)

    def sparse(self, rows: int = 20_000, columns: int = 50_000) -> Pair:
        rng = self.rng()
        X = sp.random(rows, columns, 0.002, "csc", rng=rng, data_rvs=rng.standard_normal)
        signal = X @ (rng.standard_normal(columns) * (rng.random(columns) < 0.01))
        return X, _noisy(rng, signal, 3)

    def counts(self, rows: int = 20_000, columns: int = 50_000) -> Pair:
        """Texts of 50 words, whose frequencies fall with their rank. Common words carry y."""
        rng = self.rng()
        frequency = 1 / (np.arange(columns) + 100)
        words = rng.choice(columns, 50 * rows, p=frequency / frequency.sum())
        places = np.repeat(np.arange(rows), 50), words
        X = sp.csc_matrix((np.ones(len(words)), places), (rows, columns))
        signal = X[:, rng.choice(2000, 200, replace=False)] @ rng.standard_normal(200)
        return X, _noisy(rng, signal, 2)

    def indicators(self, sizes: list[int], rows: int = 100_000) -> Pair:
        """Three numeric columns, and the indicators of factors with so many levels."""
        rng = self.rng()
        levels = [sp.eye_array(size, format="csr")[rng.integers(size, size=rows)] for size in sizes]
        A = sp.hstack([rng.standard_normal((rows, 3)), *levels], format="csc")
        return A, A @ rng.standard_normal(A.shape[1]) + rng.standard_normal(rows)

    def scattered(self, size: int) -> Pair:
        """Square, with ten entries a row."""
        rng = self.rng()
        A = sp.random_array((size, size), density=10 / size, format="csc", rng=rng)
        truth = rng.standard_normal(size) * (rng.random(size) < 0.01)
        return A, A @ truth + 0.1 * rng.standard_normal(size)

    def chain_graph(self, size: int) -> Any:
        """The correlations of 1000 samples in which neighbours are correlated 0.5."""
        X = _neighbours(self.rng(), size, 1000)
        X -= X.mean(axis=1, keepdims=True)
        X /= np.linalg.norm(X, axis=1, keepdims=True)
        # The copy avoids OpenBLAS's product of a matrix with itself, which crashes on large ones.
        return X @ X.T.copy()
