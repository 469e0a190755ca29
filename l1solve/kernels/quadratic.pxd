from .cholesky cimport Factor
from .penalty cimport Penalty


cdef enum Manner:
    CYCLIC  # sweeps find the signs, and Newton steps finish
    GREEDY  # sweeps may finish by themselves
    PIVOTING  # from near the solution, sweeps only pick who enters the next Newton step


cdef struct Quadratic:
    # A lasso on `size` columns, known by their Gram matrix and their correlations with the residual
    Py_ssize_t size, stride
    const double* gram
    double* coef
    double* correlation
    Penalty penalty
    Factor factor
    Py_ssize_t* order  # the coefficients that the factor covers
    double* vectors  # 5 * size numbers
    char* factored  # size flags
    Manner manner

cdef bint minimise(Quadratic* q, double tolerance, double budget) noexcept nogil
