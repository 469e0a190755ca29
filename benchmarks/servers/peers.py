"""Times adelie or l1solve in the interpreter that runs it. remote.py describes the requests."""

import logging
import pickle
import sys
import time
from collections.abc import Callable
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

# A method prepares its inputs, and returns the call to time and the reader of its answer.
Prepared = tuple[Callable[[float | None], Any], Callable[[Any], Any]]


def adelie(family: str, X: Any, y: Any, lambdas: Any, **options: Any) -> Prepared:
    """The answer has a column for each λ: the intercept, and then the coefficients."""
    library = import_module("adelie")
    X = np.asfortranarray(X)
    if family == "cox":
        stop, status = np.ascontiguousarray(y.T)
        start = np.full(len(y), stop.min() - 1)
        model = library.glm.cox(start, stop, status, tie_method="breslow")
    else:
        model = getattr(library.glm, family)(y)

    def solve(tol: float | None) -> Any:
        tight = {"tol": tol, "irls_tol": tol, "max_iters": 10**7}
        # By default it would end the path once 90 % of the deviance is explained.
        settings = options | {"early_exit": False} | (tight if tol else {})
        return library.grpnet(X, model, lmda_path=lambdas, progress_bar=False, **settings)

    def read(state: Any) -> Any:
        coef = state.betas.toarray().T
        intercepts = state.intercepts if options["intercept"] else np.zeros(coef.shape[1])
        return np.vstack([intercepts, coef])

    return solve, read


def l1solve(function: str, arrays: list[Any], options: dict[str, Any]) -> Prepared:
    solve = getattr(import_module("l1solve"), function)
    # A slow call is timed once, and should not pay for these.
    for module in ("scipy.linalg", "scipy.sparse.linalg", "scipy.sparse.csgraph"):
        import_module(module)

    def converged(_: float | None) -> Any:
        result = solve(*arrays, **options)
        if not result.converged:
            raise RuntimeError("A fit that did not converge has no time.")
        return result

    return converged, lambda result: np.array([result.objective])


METHODS: dict[str, Callable[..., Prepared]] = {"adelie": adelie, "l1solve": l1solve}


@lru_cache(maxsize=2)
def prepare(method: str, folder: str) -> Prepared:
    return METHODS[method](**pickle.loads(Path(folder, "inputs").read_bytes()))


def serve() -> None:
    logging.disable()
    replies, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        if line != "answer\n":
            method, folder, *setting = line.rstrip("\n").split("\t")
            solve, read = prepare(method, folder)
            began = time.perf_counter()
            found = solve(float(setting[0]) if setting else None)
            print(time.perf_counter() - began, file=replies, flush=True)
        else:
            answer = read(found)
            np.r_[answer.ndim, answer.shape, answer.ravel("F")].tofile(Path(folder, "answer"))
            print("written", file=replies, flush=True)


if __name__ == "__main__":
    serve()
