# Coordinate descent on a Gram matrix.

from libc.math cimport fabs

from .loops cimport axpy, sign
from .penalty cimport Penalty, held, minimiser
from .quadratic cimport Quadratic

cdef extern from "urges.h" nogil:
    double urges(const double* coef, const double* correlation, const double* squares,
                 const double* l1, const double* l2, const double* lower, const double* upper,
                 double due, double* out, Py_ssize_t n)


cdef struct Sweep:
    bint moved
    Py_ssize_t updates, changes


cdef inline Sweep sweep(Quadratic* q, double tolerance, bint entering) noexcept nogil:
    """With `entering`, only over the coefficients that are at the kink or at a bound."""
    cdef Sweep result = Sweep(False, 0, 0)
    cdef Py_ssize_t j
    cdef double old, new, square, pull
    cdef bint large
    for j in range(q.size):
        old = q.coef[j]
        if old == 0 and fabs(q.correlation[j]) <= q.penalty.l1[j]:
            continue
        if entering and not held(&q.penalty, j, old):
            continue
        square = q.gram[j * q.stride + j]
        new = minimiser(&q.penalty, j, old, q.correlation[j], square)
        if new == old:
            continue
        pull = (new - old) * (square + 2 * q.penalty.l2[j])
        large = pull * pull > tolerance * tolerance * square
        large |= new != 0 and held(&q.penalty, j, new)  # a bound may be nearer than the tolerance
        if not large and held(&q.penalty, j, old):
            continue  # round-off must not turn an exact zero into a tiny number
        q.coef[j] = new
        axpy(old - new, q.gram + j * q.stride, q.correlation, q.size)
        result.moved |= large
        result.updates += 1
        result.changes += (
            sign(old) != sign(new) or held(&q.penalty, j, old) or held(&q.penalty, j, new)
        )
    return result


cdef inline Py_ssize_t move_urgent(Quadratic* q, const double* squares, const double* urge,
                                   double least) noexcept nogil:
    """Moves those whose urge is at least this, unless earlier moves have eased it. Counts them."""
    cdef Py_ssize_t j, moved = 0
    cdef double old, new, pull
    for j in range(q.size):
        if urge[j] < least:
            continue
        old = q.coef[j]
        new = minimiser(&q.penalty, j, old, q.correlation[j], squares[j])
        pull = (new - old) * (squares[j] + 2 * q.penalty.l2[j])
        if pull * pull >= 0.9 * least * squares[j] or new * old <= 0 or held(&q.penalty, j, new):
            q.coef[j] = new
            axpy(old - new, q.gram + j * q.stride, q.correlation, q.size)
            moved += 1
    return moved


cdef inline Sweep greedy_sweep(Quadratic* q, double tolerance) noexcept nogil:
    """A sweep's worth of updates, spent on the pulls that are at least half the strongest.

    A look at all coefficients costs about as much as moving four, and is counted so.
    """
    cdef Sweep result = Sweep(True, 0, 0)
    cdef Penalty* h = &q.penalty
    cdef double* squares = q.vectors
    cdef double* urge = q.vectors + q.size
    cdef double enough = tolerance * tolerance, worst
    cdef Py_ssize_t j
    for j in range(q.size):
        squares[j] = q.gram[j * q.stride + j]
    while result.updates < q.size:
        worst = urges(q.coef, q.correlation, squares, h.l1, h.l2, h.lower, h.upper, 2 * enough,
                      urge, q.size)
        if not worst > enough:
            result.moved = False
            break
        result.updates += 4 + move_urgent(q, squares, urge, max(worst / 4, enough))
    return result
