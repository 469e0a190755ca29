"""The benchmarks' data: seeded draws, and public sets from the folder given by --data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from l1solve.synthetic.draw import draw
from l1solve.synthetic.presets import choose

Pair = tuple[Any, Any]


@dataclass(frozen=True)
class Data:
    folder: Path | None
    seed: int

    def preset(self, problem: str, name: str, **sizes: Any) -> list[Any]:
        return list(draw(choose(problem, name, self.seed, **sizes)).values())

    def regression(self, name: str, **sizes: Any) -> Pair:
        X, y, *_ = self.preset("lasso", name, **sizes)
        return X, y

    def correlated(self, rows: int, columns: int, nonzeros: int, correlation: float = 0.9) -> Pair:
        """The signal's deviation is about three times the noise's."""
        sizes = {"rows": rows, "columns": columns, "nonzeros": nonzeros, "noise": nonzeros**0.5 / 3}
        return self.regression("gaussian", correlation=correlation, **sizes)

    def sparse(self, rows: int = 20_000, columns: int = 50_000) -> Pair:
        rng = np.random.default_rng(self.seed)
        X = sp.random(rows, columns, 0.002, "csc", rng=rng, data_rvs=rng.standard_normal)
        signal = X @ (rng.standard_normal(columns) * (rng.random(columns) < 0.01))
        return X, signal + signal.std() / 3 * rng.standard_normal(rows)

    def public(self, name: str) -> Any:
        """The file's arrays, or None where the folder does not have it."""
        path = self.folder and self.folder / f"{name}.npz"
        return dict(np.load(path)) if path and path.exists() else None

    def standardised(self, name: str) -> Pair | None:
        if (found := self.public(name)) is None:
            return None
        X, y = found["X"], found["y"]
        return (X - X.mean(axis=0)) / X.std(axis=0), y - y.mean()
