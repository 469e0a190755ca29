"""The four functions. Each takes its command's options as keywords, with _ for -."""

from typing import Any

from l1solve.errors import DataError
from l1solve.fitting import fit
from l1solve.problems.catalogue import parse
from l1solve.result import Result
from l1solve.runtime.progress import Stopped


def _solve(problem: str, inputs: tuple[Any, ...], keywords: dict[str, Any]) -> Result:
    columns = getattr(inputs[0], "columns", None)
    if problem != "fused" and columns is not None and keywords.get("feature_names") is None:
        keywords["feature_names"] = list(columns)
    try:
        return fit(inputs, parse(problem, keywords))
    except Stopped:
        raise DataError(
            "The time limit passed before there was a point to report. Raise it."
        ) from None


def lasso(X: Any, y: Any, lam: float | None = None, **options: Any) -> Result:
    """Minimises ½ Σ wᵢrᵢ² + λ Σ fⱼ|βⱼ| + l2‖β‖², where r = y − Xβ − β₀.

    X is an array, a data frame, a sparse matrix, an h5py dataset or a dask array. Without a
    penalty option, λ is a tenth of λ_max.

    Penalty: lambda_ratio, alpha, l1_ratio, l2, penalty_factors.
    Model: intercept, standardize, weights, nonneg, lower, upper.
    Solver: solver, rho, step, step_size, warm_start, threads.
    Stopping: tol, max_iter, time_limit, stop, abs_tol, rel_tol.
    Choosing λ: path, lambdas, n_lambdas, min_ratio, cv, folds, select, seed, refit.
    Other: truth, feature_names, memory, scheduler.

    Raises DataError or UsageError, both ValueErrors. Not converging is no error: see `status`.
    """
    return _solve("lasso", (X, y), {"lam": lam, **options})


def l1l1(A: Any, b: Any, lam: float | None = None, **options: Any) -> Result:
    """Minimises Σ wᵢ|rᵢ| + λ Σ fⱼ|xⱼ|, where r = b − Ax − x₀.

    `quantile=τ` makes the loss 2·max(τr, (τ − 1)r). The other options are those of `lasso`,
    without the elastic net and the bounds.
    """
    return _solve("l1l1", (A, b), {"lam": lam, **options})


def glasso(S: Any, lam: float | None = None, **options: Any) -> Result:
    """Minimises tr(SΘ) − log det Θ + λ Σ fᵢⱼ|Θᵢⱼ|, over both triangles of Θ.

    With `data=True`, S holds one sample a row. Also takes penalize_diagonal, standardize,
    penalty_factors (a matrix), and `lasso`'s options for the solver, stopping and choosing λ.
    The result's `coef` is the precision matrix and `covariance` its inverse.
    """
    return _solve("glasso", (S,), {"lam": lam, **options})


def fused(y: Any, fusion: float | None = None, **options: Any) -> Result:
    """Minimises ½ Σ wᵢ(yᵢ − xᵢ)² + λ‖x‖₁ + fusion·‖Dx‖₁.

    D joins neighbours along a chain, cut wherever the label in `by` changes; or on an image with
    `grid=True`; or is the matrix `operator`. NaN marks a missing value. Without `fusion`, it is
    chosen from the noise. Also takes lam (0 by default), lambda_ratio, weights, truth, and
    `lasso`'s options for the solver and stopping.
    """
    return _solve("fused", (y,), {"fusion": fusion, **options})
