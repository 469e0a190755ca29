"""Least squares with a penalty on high differences, in linear time and accurately at any length.

The normal equations of this problem have a condition number that grows as a high power of the
length. Here the unknown at each point is instead its state s = (x, Δx, Δ²x, ...), whose small
entries keep their own digits. A backward pass of Givens rotations holds the cost of all later points
as ½‖Rs − z‖², and a forward pass then chooses each highest difference.
"""

import numpy as np

from libc.math cimport INFINITY, rint, sqrt
from libc.string cimport memset

cdef enum:
    MOST = 11

# The highest order of differences.
HIGHEST = MOST


cdef struct Cost:
    # Row k is (R[k], z[k]). R is lower triangular between steps.
    double rows[MOST][MOST + 1]
    int order


cdef inline void rotate_away(double* zeroed, double* kept, int column, int width) noexcept nogil:
    """Rotates two rows so that the first has a zero in `column`."""
    cdef double size = sqrt(zeroed[column] * zeroed[column] + kept[column] * kept[column]), first
    cdef int k
    if size == 0:
        return
    cdef double cosine = kept[column] / size, sine = zeroed[column] / size
    for k in range(width):
        first = zeroed[k]
        zeroed[k] = cosine * first - sine * kept[k]
        kept[k] = sine * first + cosine * kept[k]
    zeroed[column] = 0


cdef inline void step_back(Cost* cost, double stiffness, double goal, double* gain) noexcept nogil:
    """The cost as a function of the state before, with the best highest difference in between.

    That difference is goal + gain[order] − gain[:order] @ state.
    """
    cdef int row, k, order = cost.order
    cdef double* last = cost.rows[order - 1]
    cdef double lever = last[order - 1], share = 0, left = 1
    for row in range(order):
        for k in range(min(row + 1, order - 1), 0, -1):
            cost.rows[row][k] += cost.rows[row][k - 1]
    last[order] -= lever * goal
    if stiffness != INFINITY:
        share = lever / (lever * lever + stiffness)
        left = sqrt(stiffness / (lever * lever + stiffness))
    for k in range(order + 1):
        gain[k] = share * last[k]
        last[k] *= left
    for row in range(order - 2, -1, -1):
        rotate_away(cost.rows[row], cost.rows[row + 1], row + 1, order + 1)


cdef inline void observe(Cost* cost, double weight, double pull) noexcept nogil:
    """Adds ½·weight·x² − pull·x."""
    cdef double* first = cost.rows[0]
    cdef double size = sqrt(first[0] * first[0] + weight)
    first[cost.order] = (first[0] * first[cost.order] + pull) / size
    first[0] = size


cdef inline double rounded(double value, double quantum) noexcept nogil:
    return rint(value / quantum) * quantum if quantum else value


cdef void first_state(Cost* cost, double quantum, double* state) noexcept nogil:
    """The highest difference is rounded first, so that the lower ones can make up for it."""
    cdef int row, k, order = cost.order
    cdef double rest
    for k in range(order):
        for row in range(k + 1, order):
            rotate_away(cost.rows[row], cost.rows[k], k, order + 1)
    for row in range(order - 1, -1, -1):
        rest = cost.rows[row][order]
        for k in range(row + 1, order):
            rest -= cost.rows[row][k] * state[k]
        state[row] = rounded(rest / cost.rows[row][row], quantum)


cdef void solve_piece(int order, Py_ssize_t n, const double* weight, const double* pull,
                      const double* stiffness, const double* goal, double quantum, double* gains,
                      double* x, double* miss) noexcept nogil:
    cdef Cost cost
    cdef double state[MOST]
    cdef double* gain
    cdef double highest
    cdef Py_ssize_t i
    cdef int k
    memset(&cost, 0, sizeof(Cost))
    cost.order = order
    for i in range(n - 1, -1, -1):
        gain = gains + i * (order + 1)
        if i < n - order:
            step_back(&cost, stiffness[i], goal[i], gain)
        else:
            step_back(&cost, INFINITY, 0, gain)
        observe(&cost, weight[i], pull[i])
    first_state(&cost, quantum, state)
    for i in range(n):
        x[i] = state[0]
        highest = 0
        if i < n - order:
            gain = gains + i * (order + 1)
            miss[i] = gain[order]
            for k in range(order):
                miss[i] -= gain[k] * state[k]
            highest = rounded(goal[i] + miss[i], quantum)
        for k in range(order - 1):
            state[k] += state[k + 1]
        state[order - 1] += highest


def smooth(int order, const Py_ssize_t[::1] cuts, const double[::1] weight, const double[::1] pull,
           const double[::1] stiffness, const double[::1] goal, double quantum=0):
    """Minimises ½ Σ weight·x² − pull @ x + ½ Σ stiffness·(Dx − goal)². Returns x and Dx − goal.

    D is the differences of `order` within each piece cuts[k]:cuts[k + 1]. Weights are positive, and
    a stiffness may be infinite. With a `quantum`, a power of two, x is a multiple of it, and Dx is
    exactly zero wherever the stiffness is infinite and the goal is zero.
    """
    result = np.empty(weight.shape[0])
    misses = np.empty(goal.shape[0])
    cdef double[::1] x = result, miss = misses
    cdef double[::1] gains = np.empty(np.diff(cuts).max() * (order + 1))
    cdef Py_ssize_t k, i, start, n, row = 0
    with nogil:
        for k in range(cuts.shape[0] - 1):
            start = cuts[k]
            n = cuts[k + 1] - start
            if n <= order:
                for i in range(start, start + n):
                    x[i] = pull[i] / weight[i]
                continue
            solve_piece(order, n, &weight[start], &pull[start], &stiffness[row], &goal[row],
                        quantum, &gains[0], &x[start], &miss[row])
            row += n - order
    return result, misses
