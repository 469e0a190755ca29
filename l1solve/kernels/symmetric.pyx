"""Dense symmetric matrices: their connected blocks, and moving those in and out."""

import numpy as np

from libc.math cimport fabs


def components(const double[:, ::1] matrix):
    """Of the nonzeros. Returns the lone variables, and a list of the larger components."""
    cdef Py_ssize_t p = matrix.shape[0], done = 0, found = 0, i, k, count = 0
    # order[:found] are the variables reached so far, and the rest is what remains to search.
    order_array, ends_array = np.arange(p), np.empty(p, np.intp)
    cdef Py_ssize_t[::1] order = order_array, ends = ends_array
    with nogil:
        while done < p:
            if done == found:
                found += 1
            i = order[done]
            for k in range(found, p):
                if matrix[i, order[k]] != 0:
                    order[k], order[found] = order[found], order[k]
                    found += 1
            done += 1
            if done == found:
                ends[count] = done
                count += 1
    stops = ends_array[:count]
    sizes = np.diff(stops, prepend=0)
    starts = stops - sizes
    larger = [np.sort(order_array[starts[k] : stops[k]]) for k in np.flatnonzero(sizes > 1)]
    return order_array[stops[sizes == 1] - 1], larger


def symmetrise(double[:, ::1] matrix):
    """matrix = (matrix + matrix.T) / 2. Returns the largest difference that there was."""
    cdef Py_ssize_t i, j, first, p = matrix.shape[0]
    cdef double most = 0
    with nogil:
        for first in range(0, p, 16):
            for i in range(first, p):
                for j in range(first, min(first + 16, i)):
                    if matrix[i, j] != matrix[j, i]:
                        most = max(most, fabs(matrix[i, j] - matrix[j, i]))
                        matrix[i, j] = matrix[j, i] = (matrix[i, j] + matrix[j, i]) / 2
    return most


def take_block(const double[:, ::1] matrix, const Py_ssize_t[::1] index):
    """matrix[np.ix_(index, index)], several times as fast"""
    result = np.empty((index.shape[0], index.shape[0]))
    cdef double[:, ::1] block = result
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(index.shape[0]):
            for j in range(index.shape[0]):
                block[i, j] = matrix[index[i], index[j]]
    return result


def put_block(double[:, ::1] matrix, const Py_ssize_t[::1] index, const double[:, ::1] block):
    """matrix[np.ix_(index, index)] = block"""
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(index.shape[0]):
            for j in range(index.shape[0]):
                matrix[index[i], index[j]] = block[i, j]
