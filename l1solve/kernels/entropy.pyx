"""Relative entropies, which are the conjugates of the losses for classes and counts."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY


def divergence(const double[:, :] target, const double[:, :] dual, const double[::1] weights,
               const double[:, :] base, const double[:, :] log_base):
    """The weighted sum of `excess` of target - dual / weight over base.

    It is infinite if a mass is negative beyond round-off, or a row without weight has a dual.
    """
    cdef Py_ssize_t i, k
    cdef double total = 0, mass
    with nogil:
        for k in range(dual.shape[1]):
            for i in range(dual.shape[0]):
                if weights[i] == 0:
                    total += 0 if dual[i, k] == 0 else INFINITY
                    continue
                mass = target[i, k] - dual[i, k] / weights[i]
                if mass >= -8 * DBL_EPSILON * target[i, k]:
                    total += weights[i] * excess(max(mass, 0), base[i, k], log_base[i, k])
                else:
                    total = INFINITY
    return total
