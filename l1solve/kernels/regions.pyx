"""Connected regions of a graph by union-find, and the fused lasso's levels on them."""

import numpy as np

from libc.math cimport fabs

from .loops cimport sign, soft

# About as many edges as a point may have to a neighbouring region.
cdef double EDGES = 8


def label(Py_ssize_t size, const Py_ssize_t[:, ::1] pairs, tied):
    """Numbers the regions that the `tied` edges pairs[:, k] join. Returns labels and count."""
    cdef const unsigned char[::1] joined = tied.view(np.uint8)
    result = np.arange(size)
    cdef Py_ssize_t[::1] parent = result
    cdef Py_ssize_t k, count
    with nogil:
        for k in range(joined.shape[0]):
            if joined[k]:
                join(&parent[0], pairs[0, k], pairs[1, k])
        count = number(&parent[0], size)
    return result, count


cdef struct Region:
    # Its best level is origin + pull / weight, shrunk by λ·size / weight. The origin is one of its
    # own values, so that a large offset costs no accuracy.
    double origin, pull, weight, size, level


cdef inline void settle(Region* region, double lam) noexcept nogil:
    region.level = region.origin
    if region.weight > 0:
        region.level += region.pull / region.weight
        region.level = soft(region.level, lam * region.size / region.weight)


cdef inline void absorb(Region* region, const Region* other, double lam) noexcept nogil:
    if region.weight < other.weight:
        region.pull += region.weight * (region.origin - other.origin)
        region.origin = other.origin
    region.pull += other.pull + other.weight * (other.origin - region.origin)
    region.weight += other.weight
    region.size += other.size
    settle(region, lam)


cdef inline bint should_pool(const Region* tail, const Region* head, double flow) noexcept nogil:
    """If the levels contradict the flow, and edges of its size could be what holds them together."""
    cdef double rise = head.level - tail.level
    if not rise * sign(flow) < 0:
        return False
    return fabs(rise) * min(tail.weight, head.weight) <= EDGES * fabs(flow) * min(tail.size, head.size)


def level(const double[::1] y, const double[:] w, double lam, const double[::1] x,
          const double[::1] push, const Py_ssize_t[:, ::1] pairs, tied, const double[::1] flow):
    """The best values that are constant on each region of `tied` edges, given push = Dᵀu.

    An edge that is not tied should rise where its `flow` is positive. Regions whose levels come out
    in the other order are pooled, unless the edge is far too weak for that.
    """
    labels, count = label(y.shape[0], pairs, tied)
    cdef const Py_ssize_t[::1] home = labels, borders = np.flatnonzero(~tied)
    cdef Py_ssize_t[::1] parent = np.arange(count)
    cdef double[:, ::1] memory = np.zeros((count, sizeof(Region) // sizeof(double)))
    cdef Region* regions = <Region*> &memory[0, 0]
    cdef Region* region
    result = np.empty(y.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i, k, tail, head
    cdef bint pooled = True
    with nogil:
        for i in range(y.shape[0]):
            region = &regions[home[i]]
            if region.size == 0:
                region.origin = x[i]
            region.pull += w[i] * (y[i] - region.origin) - push[i]
            region.weight += w[i]
            region.size += 1
        for k in range(parent.shape[0]):
            settle(&regions[k], lam)
        while pooled:
            pooled = False
            for k in range(borders.shape[0]):
                tail = root(&parent[0], home[pairs[0, borders[k]]])
                head = root(&parent[0], home[pairs[1, borders[k]]])
                if should_pool(&regions[tail], &regions[head], flow[borders[k]]):
                    parent[max(tail, head)] = min(tail, head)
                    absorb(&regions[min(tail, head)], &regions[max(tail, head)], lam)
                    pooled = True
        for i in range(y.shape[0]):
            out[i] = regions[root(&parent[0], home[i])].level
    return result
