"""python adelie_groups.py FILE: times adelie on a path of groups or of joint responses.

It runs in adelie's own environment, and writes its answer over the .npz file that it was given.
"""

import sys
import time
from typing import Any

import adelie  # type: ignore[import-not-found]
import numpy as np

given = np.load(sys.argv[1])
X, y, size = np.asfortranarray(given["X"]), given["y"], int(given["size"])
model = adelie.glm.gaussian(y) if y.ndim == 1 else adelie.glm.multigaussian(y)
starts = np.arange(0, X.shape[1], size)


def solve() -> tuple[float, Any]:
    began = time.perf_counter()
    state = adelie.grpnet(
        X,
        model,
        groups=starts,
        penalty=np.full(len(starts), size**0.5),
        # Its loss is a mean over the rows and the responses.
        lmda_path=given["lambdas"] / y.size,
        tol=float(given["tolerance"]),
        max_iters=10**7,
        intercept=False,
        early_exit=False,
        progress_bar=False,
    )
    return time.perf_counter() - began, state


seconds, state = solve()
if seconds < 1:
    seconds, state = solve()
np.savez(sys.argv[1], seconds=seconds, answer=state.betas.toarray())
