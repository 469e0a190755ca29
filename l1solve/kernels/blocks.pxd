from libc.math cimport fabs

from .penalty cimport Penalty


cdef struct Layout:
    # Block g has the entries order[starts[g]:starts[g + 1]], which share their l1 and l2.
    Py_ssize_t count
    const Py_ssize_t* order
    const Py_ssize_t* starts
    const double* radii
    double share
    Penalty penalty


cdef struct Block:
    # l1 |b|.sum() + weight norm(b) + l2 norm(b)**2, with bounds that are 0 or infinite
    const Py_ssize_t* at
    Py_ssize_t size
    double l1, weight, l2
    const double* lower
    const double* upper


cdef class Blocks:
    cdef Layout layout
    cdef object memory


cdef inline Block block(Layout* layout, Py_ssize_t g) noexcept nogil:
    cdef const Py_ssize_t* at = layout.order + layout.starts[g]
    cdef double strength = layout.penalty.l1[at[0]]
    return Block(
        at, layout.starts[g + 1] - layout.starts[g], layout.share * strength,
        layout.radii[g] * strength, layout.penalty.l2[at[0]], layout.penalty.lower,
        layout.penalty.upper,
    )


cdef inline double outward(Block* h, Py_ssize_t j, double value) noexcept nogil:
    """The size of a value, or 0 if the bounds forbid its sign."""
    return fabs(min(max(value, h.lower[j]), h.upper[j]))


cdef void shrink(Block* h, const double* point, double step, double* out) noexcept nogil
cdef double violation(Block* h, const double* coef, const double* correlation,
                      const double* norms) noexcept nogil
