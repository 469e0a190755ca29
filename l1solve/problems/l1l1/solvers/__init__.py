"""The solvers of l1l1. The first is the default. Importing this loads no numerical library."""

from l1solve.solvers.declaration import SPLITTING, WARM, Solver, run_in

# fmt: off
SOLVERS = (
    Solver("adaptive", "l1l1", run_in("adaptive", __name__),
           "the default: simplex while that is cheaper, then interior-point", WARM, 1000),
    Solver("interior-point", "l1l1", run_in("interior", __name__),
           "dense answers from a cold start, in 10 to 30 iterations", WARM, 500),
    Solver("simplex", "l1l1", run_in("simplex", __name__),
           "paths, warm starts and sparse answers; every iterate is a vertex", WARM, 1000),
    Solver("alm", "l1l1", run_in("alm", __name__),
           "iterates by products with A alone; good at exact recovery", SPLITTING, 2000),
    Solver("admm", "l1l1", run_in("admm", __name__),
           "cheap iterations after one factorisation", SPLITTING, 500_000, gap_every=10),
    Solver("lp", "l1l1", run_in("linear_programme", __name__),
           "HiGHS: the exact reference, for small problems", ()),
)
# fmt: on
