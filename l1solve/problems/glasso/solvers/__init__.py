"""The solvers of glasso. The first is the default. Importing this loads no numerical library."""

from l1solve.solvers.declaration import (
    DIMINISHING,
    SPLITTING,
    STEPPED,
    TEACHING,
    WARM,
    Solver,
    run_in,
)

# fmt: off
SOLVERS = (
    Solver("bcd", "glasso", run_in("block_descent", __name__),
           "the default: fastest, and safe when S is singular", WARM, 5000),
    Solver("ista", "glasso", run_in("ista"),
           "well-conditioned problems and large λ", STEPPED, gap_every=5),
    Solver("fista", "glasso", run_in("fista"),
           "ISTA with momentum; better at small λ", STEPPED, gap_every=5),
    Solver("admm", "glasso", run_in("admm", __name__),
           "dense answers; an eigendecomposition an iteration", SPLITTING, gap_every=5),
    Solver("subgradient", "glasso", run_in("subgradient"),
           TEACHING, DIMINISHING, 5000, gap_every=20),
)
# fmt: on
