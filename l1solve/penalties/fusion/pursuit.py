"""Fusion's kernel. On a graph it solves for one value on each piece, and cuts where that pays.

The points that the steepest descent moves up, and those that it moves down, are the best ways to
cut the pieces. So the small problems stay near the size of the answer, however many points tie.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from l1solve.arrays import Array
from l1solve.penalties.fusion.links import TIED, Links, finite, snapped, steepest, within_signs
from l1solve.penalties.fusion.multipliers import solve
from l1solve.penalties.fusion.system import System

MOST_CUTS = 50

# For a sparse basis B of all points, BᵀHB and the map from a step d to HBd.
Reduction = Callable[[sp.csr_array], tuple[Array, Callable[[Array], Array]]]


def _change(links: Links, box: Array, old: Array, new: Array) -> float:
    """The penalty at `new`, less that at `old`."""
    slopes = finite(box)
    rise = slopes[1] @ (new.clip(min=0) - old.clip(min=0))
    rise += slopes[0] @ (new.clip(max=0) - old.clip(max=0))
    limits = finite(links.limits)
    return float(rise + limits @ (np.abs(links.jumps(new)) - np.abs(links.jumps(old))))


def _every_point(box: Array) -> Array:
    """As `_partition`, with a piece for each point that is not held."""
    moving = (box[0] > -np.inf) | (box[1] < np.inf)
    return np.where(moving, np.cumsum(moving) - 1, -1)


def _partition(links: Links, x: Array, direction: Array) -> Array:
    """Each point's piece, counted from 0, or −1 for those that stay at zero."""
    first, second = links.ends
    signs = np.sign(direction)
    labels = links.pieces((x[first] == x[second]) & (signs[first] == signs[second]))
    moving = np.zeros(labels.max() + 1, bool)
    moving[labels[(x != 0) | (signs != 0)]] = True
    return np.where(moving, np.cumsum(moving) - 1, -1)[labels]


def _on_pieces(
    links: Links, labels: Array, x: Array, pull: Array, box: Array, reduced: Reduction
) -> tuple[Array, Array]:
    """The best point that has one value on each piece, and minus the loss's gradient there."""
    points = np.flatnonzero(labels >= 0)
    count = labels.max() + 1
    pieces = labels[points]
    starts = np.append(0, np.cumsum(labels >= 0))
    basis = sp.csr_array((np.ones(len(points)), pieces, starts), shape=(len(x), count))
    hessian, curved = reduced(basis)
    rows = links.matrix @ basis
    cut = np.flatnonzero((np.diff(rows.indptr) > 0) & (links.limits > 0))
    slopes = [np.bincount(pieces, side[points]) for side in box]
    both = np.hstack([slopes, [-links.limits[cut], links.limits[cut]]])
    start = np.empty(count)
    start[pieces] = x[points]
    system = System(hessian, sp.vstack([sp.eye_array(count, format="csr"), rows[cut]]))
    values, _, inside = solve(system, start, np.bincount(pieces, pull[points]), both)
    tied = np.ones(len(links.limits), bool)
    tied[cut] = inside[count:]
    zero = np.append(inside[:count], True)[labels]
    new = within_signs(snapped(links, np.append(values, 0)[labels], zero, tied), box)
    values[pieces] = new[points]
    return new, pull - curved(values - start)


def _improved(
    links: Links, labels: Array, x: Array, pull: Array, box: Array, reduced: Reduction
) -> tuple[Array, Array, bool]:
    """`_on_pieces`, unless that is worse than x, and whether it is visibly better."""
    if labels.max() < 0:
        return x, pull, False
    new, new_pull = _on_pieces(links, labels, x, pull, box, reduced)
    rise = _change(links, box, x, new) - (new - x) @ (pull + new_pull) / 2
    # The last step is too small for the objective to tell, but still makes the gap smaller.
    unseen = TIED * (np.abs(pull) @ np.abs(x)) + links.blur(x)
    return (new, new_pull, rise < -unseen) if rise <= unseen else (x, pull, False)


def minimise(
    links: Links,
    x: Array,
    pull: Array,
    box: Array,
    reduced: Reduction,
    curvature: Array,
    tolerance: float,
) -> Array:
    """`pull` is minus the loss's gradient at x, and `curvature` its Hessian's diagonal, above 0."""
    if not links.is_graph:
        return _improved(links, _every_point(box), x, pull, box, reduced)[0]
    for cuts in range(MOST_CUTS):
        direction = steepest(links, x, pull, box, curvature)
        if cuts > 0 and not curvature @ direction**2 > tolerance**2:
            break
        x, pull, fell = _improved(links, _partition(links, x, direction), x, pull, box, reduced)
        if not fell:
            break
    return x
