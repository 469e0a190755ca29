"""Peers with scikit-learn's interface, which run in this interpreter."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.sparse as sp

from .timing import timed
from .tuning import Peer, ladder

MODULES = {"scikit-learn": "sklearn.linear_model", "celer": "celer", "skglm": "skglm"}


def orders(X: Any) -> list[Any]:
    """By rows, and by columns. Sparse data are kept by columns."""
    return [X] if sp.issparse(X) else [np.ascontiguousarray(X), np.asfortranarray(X)]


def estimator(library: str, name: str, X: Any, y: Any, **parameters: Any) -> list[Peer]:
    """The list is empty if the library is absent, lacks the estimator, or cannot run it."""
    module = MODULES[library]
    if not find_spec(module.partition(".")[0]):
        return []
    # skglm's tolerance is of the gradient, and the others' of the gap.
    unit = parameters["alpha"] if library == "skglm" else 1

    # The others count working sets, and scikit-learn sweeps.
    iterations = 10**6 if library == "scikit-learn" else 1000

    def solve(tol: float | None) -> Any:
        tight = {"tol": tol * unit, "max_iter": iterations} if tol else {}
        model = getattr(import_module(module), name)(fit_intercept=False, **parameters, **tight)
        return model.fit(X, y).coef_.T

    run = timed(solve, np.squeeze)
    try:
        run(1.0)
    except (AttributeError, TypeError):
        # celer's MultiTaskLasso calls what newer releases of scikit-learn have dropped.
        return []
    return [Peer(library, run, ladder(1e-1, 1e-12))]
