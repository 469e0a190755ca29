"""The solvers of fused. The first is the default. Importing this loads no numerical library."""

from l1solve.solvers.declaration import SPLITTING, WARM, Solver, run_in

LAYOUTS = ("chain", "grid", "operator")

# fmt: off
SOLVERS = (
    Solver("direct", "fused", run_in("chain", __name__),
           "the default on a chain: exact, in linear time", ("chain",)),
    Solver("admm", "fused", run_in("admm", __name__),
           "any D; the default on grids and graphs", (*SPLITTING, *LAYOUTS)),
    Solver("interior-point", "fused", run_in("interior", __name__),
           "the default for trend filters and other operators", (*WARM, *LAYOUTS)),
)
# fmt: on
