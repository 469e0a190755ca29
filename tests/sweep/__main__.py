"""python -m tests.sweep COUNT [FIRST_SEED [KIND ...]]"""

import logging
import sys
import time
import warnings

import numpy as np

from . import CHECKS
from .draws import Stall

SLOW_SECONDS = 5


def main(count, first=0, *kinds):
    warnings.simplefilter("error", RuntimeWarning)
    logging.getLogger("l1solve").setLevel(logging.ERROR)
    faults = stalls = 0
    for kind in kinds or CHECKS:
        for seed in range(int(first), int(first) + int(count)):
            began = time.perf_counter()
            try:
                CHECKS[kind](np.random.default_rng(seed))
            except Stall as stall:
                stalls += 1
                print(kind, seed, "stalled:", stall, flush=True)
            except Exception as error:
                faults += 1
                print(kind, seed, repr(error)[:150], flush=True)
            if (seconds := time.perf_counter() - began) > SLOW_SECONDS:
                print(kind, seed, f"took {seconds:.0f} s", flush=True)
    print(f"{faults} faults and {stalls} stalls in {int(count) * len(kinds or CHECKS)} problems")
    return faults > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
