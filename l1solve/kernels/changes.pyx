"""What the trace records about two successive iterates, in one pass."""

cdef extern from *:
    """
    #include "loops.h"
    LOOP double compare_loop(const double *a, const double *b, ptrdiff_t n, ptrdiff_t *counts) {
        double step = 0;
        ptrdiff_t nonzeros = 0, changes = 0;
    #pragma omp simd reduction(max : step) reduction(+ : nonzeros, changes)
        EACH(i, n) {
            double move = fabs(a[i] - b[i]);
            step = move > step ? move : step;
            nonzeros += a[i] != 0;
            changes += ((a[i] > 0) != (b[i] > 0)) | ((a[i] < 0) != (b[i] < 0));
        }
        counts[0] = nonzeros, counts[1] = changes;
        return step;
    }
    """
    double compare_loop(const double* a, const double* b, Py_ssize_t n, Py_ssize_t* counts) nogil


def compare(const double[::1] new, const double[::1] old):
    """abs(new - old).max(), count_nonzero(new), (sign(new) != sign(old)).sum()"""
    cdef Py_ssize_t counts[2]
    cdef double step
    with nogil:
        step = compare_loop(&new[0], &old[0], new.shape[0], counts)
    return step, counts[0], counts[1]
