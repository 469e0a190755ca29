"""python adelie_path.py FILE: times adelie on the path in an .npz file, and adds its answer.

adelie needs an older numpy, so this runs in an environment of its own.
"""

import sys
import time
from typing import Any

import adelie  # type: ignore[import-not-found]
import numpy as np

given = np.load(sys.argv[1])
X, y, family = np.asfortranarray(given["X"]), given["y"], str(given["family"])
tolerance = float(given["tolerance"])


def solve() -> tuple[float, Any]:
    if family == "cox":
        stop, status = np.ascontiguousarray(y.T)
        model = adelie.glm.cox(np.full(len(y), stop.min() - 1), stop, status, tie_method="breslow")
    else:
        model = getattr(adelie.glm, family)(y)
    began = time.perf_counter()
    state = adelie.grpnet(
        X,
        model,
        lmda_path=given["lambdas"] / len(y),
        tol=tolerance,
        irls_tol=tolerance,
        intercept=family != "cox",
        early_exit=False,
        progress_bar=False,
    )
    return time.perf_counter() - began, state


seconds, state = solve()
if seconds < 1:
    seconds, state = solve()
np.savez(sys.argv[1], seconds=seconds, answer=np.c_[state.intercepts, state.betas.toarray()])
