"""Which options go together, and what they imply."""

from typing import Any

from l1solve.errors import UsageError

from . import BY_FOLDS, BY_SUBSAMPLES
from .kinds import flag, flags_among, gives_splits

Given = dict[str, Any]

DEFAULT_FOLDS = 5
_FIXING = ("lam", "lambda_ratio", "alpha")
_FOLDING = ("cv", "folds", "forward")
_ASKING_FOR_PATH = (
    "path",
    "n_lambdas",
    "min_ratio",
    "lambdas",
    "max_nonzeros",
    *_FOLDING,
    "select",
)
_EXCLUSIVE = (_FIXING, ("cv", "folds"), ("lambdas", "n_lambdas"), ("lambdas", "min_ratio"))


def exclude(given: Given, *names: str) -> None:
    if len(clash := flags_among(given, *names).values()) > 1:
        raise UsageError(f"{' and '.join(clash)} exclude each other. Give one of them.")


def belongs(given: Given, name: str, present: bool, owner: str) -> None:
    """Refuses an option that would be ignored, since its `owner` is not `present`."""
    if name in given and not present:
        raise UsageError(f"{flag(name)} belongs to {owner}. Add that, or leave it out.")


def has_folds(given: Given) -> bool:
    return any(name in given for name in _FOLDING) or given.get("select") in BY_FOLDS


def has_path(given: Given) -> bool:
    return any(name in given for name in _ASKING_FOR_PATH)


def check_stopping(given: Given) -> None:
    exclude(given, *_FIXING)
    for name in ("abs_tol", "rel_tol"):
        belongs(given, name, given.get("stop") == "residual", "--stop residual")


def check_selection(given: Given) -> None:
    for names in _EXCLUSIVE:
        exclude(given, *names)
    path = list(flags_among(given, *_ASKING_FOR_PATH).values())
    single = list(flags_among(given, *_FIXING).values())
    if path and single:
        raise UsageError(f"{single[0]} fixes λ, but {path[0]} asks for a path. Give one of them.")
    rule = given.get("select", "min")
    if has_folds(given) and rule not in BY_FOLDS:
        raise UsageError(f"--select {rule} uses no folds. Drop --cv, or select by min or 1se.")
    if "forward" in given and (gives_splits(given.get("cv")) or gives_splits(given.get("folds"))):
        raise UsageError("The given splits already say what each fold learns from. Drop --forward.")
    belongs(given, "metric", has_folds(given), "--cv")
    belongs(given, "ebic_gamma", rule == "ebic", "--select ebic")
    for name in ("subsamples", "threshold"):
        belongs(given, name, rule in BY_SUBSAMPLES, "--select stability")
    if rule == "stability" and "refit" in given:
        raise UsageError("The fit on the stable set has no penalty anyway. Drop --refit.")
    if rule == "stability" and given.get("threshold", 1) <= 0.5:
        raise UsageError("--threshold must be above 0.5, or nothing bounds the false selections.")


def implied(given: Given) -> Given:
    values: Given = {"path": has_path(given)}
    if has_folds(given) and not ("cv" in given or "folds" in given):
        values["cv"] = DEFAULT_FOLDS
    return values
