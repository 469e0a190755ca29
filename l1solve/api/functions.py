"""The four functions. Each takes its command's options as keywords, with _ for -."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from l1solve.answer.python import called_from_python
from l1solve.errors import UsageError
from l1solve.fitting import fit_inputs
from l1solve.options import Options
from l1solve.options.keywords import Values
from l1solve.options.kinds import gives_splits
from l1solve.problems.fused.spec import FUSED, FusedKeywords
from l1solve.problems.glasso.spec import GLASSO, GlassoKeywords
from l1solve.problems.l1l1.spec import L1L1, L1L1Keywords
from l1solve.problems.lasso.spec import LASSO, LassoKeywords
from l1solve.problems.spec import Spec
from l1solve.result import Result
from l1solve.tables.inputs.assemble import assemble
from l1solve.tables.inputs.record import Inputs, Picking
from l1solve.tables.inputs.values import needs_tables, sources_of
from l1solve.tables.response import shape_of

from .help import documented


def _plain_inputs(spec: Spec, values: tuple[Any, ...]) -> Inputs:
    """Arrays go to the problem as they are."""
    inputs = Inputs(list(values))
    for role, value in zip(spec.roles, values):
        facts = {"role": role, "path": role, "shape": list(shape_of(value))}
        inputs.described[role] = facts | {"dtype": str(getattr(value, "dtype", "float64"))}
    return inputs


def _from_tables(spec: Spec, values: tuple[Any, ...], options: Options) -> tuple[Inputs, Options]:
    picking = Picking.of(options.given, spec.has_families)
    has_classes = bool(picking.family and picking.family.has_classes)
    sources = sources_of(spec.roles, values, options.given, has_classes)
    inputs = assemble(sources, picking, bool(spec.feature_axes))
    listed = [
        splits for splits in (options.selection.cv, options.arrays.folds) if gives_splits(splits)
    ]
    if (
        listed
        and not hasattr(listed[0], "split")
        and inputs.kept is not None
        and not inputs.kept.all()
    ):
        raise UsageError("--drop-missing would renumber the splits' rows. Drop those rows first.")
    if sources.targets:
        options = replace(options, given=options.given | {"target": sources.targets})
    return inputs, options


def _solve(spec: Spec, values: tuple[Any, ...], keywords: Mapping[str, Any]) -> Result:
    with called_from_python() as observer:
        options = spec.parse(dict(keywords))
        if needs_tables(values, options.given):
            inputs, options = _from_tables(spec, values, options)
        else:
            inputs = _plain_inputs(spec, values)
        return fit_inputs(inputs, options, observer)


@documented(LASSO)
def lasso(
    X: Values, y: Values = None, lam: float | None = None, **options: Unpack[LassoKeywords]
) -> Result:
    """A regression that keeps few of the columns of X: the lasso and the elastic net.

    It minimises half the deviance plus λ Σ fⱼ|βⱼ| + l2‖β‖². For numbers, half the deviance is
    ½ Σ wᵢrᵢ², where r = y − Xβ − β₀.

    X is an array, a pandas, polars or Arrow table, a sparse matrix, an h5py dataset or a dask
    array. y, weights, offset, event and folds are values, or the names of columns of a table. cv
    and folds also take a scikit-learn splitter, or (train, test) pairs.

    Raises DataError or UsageError, both ValueErrors. Not converging is no error: see `status`.
    Warnings go to the logger "l1solve", and stay in `warnings`.
    """
    return _solve(LASSO, (X, y), {"lam": lam, **options})


@documented(L1L1)
def l1l1(
    A: Values, b: Values = None, lam: float | None = None, **options: Unpack[L1L1Keywords]
) -> Result:
    """A median or quantile regression that keeps few of the columns of A.

    It minimises Σ wᵢ|rᵢ| + λ Σ fⱼ|xⱼ|, where r = b − Ax − x₀. `quantile=τ` makes the loss
    2·max(τr, (τ − 1)r). The inputs are as for `lasso`.
    """
    return _solve(L1L1, (A, b), {"lam": lam, **options})


@documented(GLASSO)
def glasso(S: Values, lam: float | None = None, **options: Unpack[GlassoKeywords]) -> Result:
    """A sparse inverse of the covariance S, or with `data=True` of samples, one a row.

    It minimises tr(SΘ) − log det Θ + λ Σ fᵢⱼ|Θᵢⱼ|, over both triangles of Θ. The result's `coef`
    is the precision matrix Θ, and `covariance` its inverse.
    """
    return _solve(GLASSO, (S,), {"lam": lam, **options})


@documented(FUSED)
def fused(y: Values, fusion: float | None = None, **options: Unpack[FusedKeywords]) -> Result:
    """A signal or an image with few jumps, fitted to y. NaN marks a missing value.

    It minimises ½ Σ wᵢ(yᵢ − xᵢ)² + λ‖x‖₁ + fusion·‖Dx‖₁. D takes the differences of neighbours
    along a chain, unless trend, grid or operator is given.
    """
    return _solve(FUSED, (y,), {"fusion": fusion, **options})
