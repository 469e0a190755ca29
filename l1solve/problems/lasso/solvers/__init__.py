"""The solvers of lasso. The first that suits a model is its default. This imports no numpy."""

from l1solve.solvers.declaration import (
    DIMINISHING,
    SPLITTING,
    STEPPED,
    TEACHING,
    WARM,
    Solver,
    run_in,
)

GENERAL = "l1solve.problems.lasso.general"
STRUCTURE = ("responses", "groups", "joint", "fusion")
ANY_MODEL = ("family", *STRUCTURE)

# fmt: off
SOLVERS = (
    Solver("working-set", "lasso", run_in("working_set", __name__),
           "the default: fastest, and usually exact to round-off", WARM, 2000),
    Solver("newton", "lasso", run_in("newton", GENERAL),
           "the default for classes, counts, survival and structure", (*WARM, *ANY_MODEL), 500),
    Solver("cd", "lasso", run_in("coordinate", __name__),
           "plain coordinate descent; quick unless columns are correlated", WARM, gap_every=5),
    Solver("ista", "lasso", run_in("ista"),
           "the simplest proximal method: monotone, and slow", (*STEPPED, *ANY_MODEL)),
    Solver("fista", "lasso", run_in("fista"),
           "ISTA with momentum: quick at first, then it oscillates", (*STEPPED, *ANY_MODEL)),
    Solver("hybrid", "lasso", run_in("hybrid", __name__),
           "FISTA until the signs settle, then ISTA", STEPPED),
    Solver("heuristic", "lasso", run_in("heuristic", __name__),
           "the better of both steps: the fewest proximal iterations", STEPPED),
    Solver("admm", "lasso", run_in("admm", GENERAL),
           "rough answers in few iterations, after one factorisation", (*SPLITTING, *STRUCTURE),
           gap_every=5),
    Solver("subgradient", "lasso", run_in("subgradient"),
           TEACHING, (*DIMINISHING, *ANY_MODEL), 20_000),
)
# fmt: on
