"""Passes over a dense matrix in its own dtype and order, centred as read and summed in double."""

import numpy as np

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t

from .loops cimport (
    add_compensated, column_axpy, columns_dot, columns_sums, narrow, rows_axpy, rows_dot, rows_sums,
    squares_dot, widen,
)

DTYPES = tuple(np.dtype(name) for name in ("f8", "f4", "i1", "u1", "i2", "i4", "i8"))


cdef inline double load(const char* at, int kind) noexcept nogil:
    if kind == 0:
        return (<const double*> at)[0]
    if kind == 1:
        return (<const float*> at)[0]
    if kind == 2:
        return (<const int8_t*> at)[0]
    if kind == 3:
        return (<const uint8_t*> at)[0]
    if kind == 4:
        return (<const int16_t*> at)[0]
    if kind == 5:
        return (<const int32_t*> at)[0]
    return <double> (<const int64_t*> at)[0]


cdef class Lines:
    """A matrix seen as the lines that it is stored in: rows or columns."""

    def __init__(self, X):
        n, p = X.shape
        down, across = X.strides
        self.by_row = n == 1 or (p > 1 and abs(across) <= abs(down))
        self.count, self.length = (n, p) if self.by_row else (p, n)
        self.stride, self.step = (down, across) if self.by_row else (across, down)
        self.data = <const char*> <size_t> X.__array_interface__["data"][0]
        self.kind = DTYPES.index(X.dtype)
        direct = self.kind == 0 and self.step == 8
        self.buffer = np.empty((4, 1 if direct else self.length))

    cdef const double* line(self, Py_ssize_t index, int slot) noexcept nogil:
        cdef const char* start = self.data + index * self.stride
        cdef double* out = &self.buffer[slot, 0]
        cdef Py_ssize_t i
        if self.kind == 0 and self.step == 8:
            return <const double*> start
        if self.kind == 1 and self.step == 4:
            widen(<const float*> start, out, self.length)
        else:
            for i in range(self.length):
                out[i] = load(start + i * self.step, self.kind)
        return out

    cdef void four(self, Py_ssize_t first, const double** lines) noexcept nogil:
        """Four lines from `first`; past the end, the last one again."""
        cdef int k
        for k in range(4):
            lines[k] = self.line(min(first + k, self.count - 1), k)


cdef inline void four_values(const double[::1] v, Py_ssize_t first, double* out) noexcept nogil:
    cdef int k
    for k in range(4):
        out[k] = v[first + k] if first + k < v.shape[0] else 0


def sums(X, const double[::1] w, const double[::1] v, const double[::1] origin):
    """With d = X - origin: the rows w @ d, w @ d**2 and v @ d."""
    cdef Lines x = Lines(X)
    result = np.zeros((3, origin.shape[0]))
    cdef double[:, ::1] out = result
    cdef const double* rows[4]
    cdef double a[4]
    cdef double b[6]
    cdef Py_ssize_t i, k
    with nogil:
        if x.by_row:
            for i in range(0, x.count, 4):
                x.four(i, rows)
                four_values(w, i, a)
                four_values(v, i, b)
                rows_sums(a, b, rows, &origin[0], &out[0, 0], &out[1, 0], &out[2, 0], x.length)
        else:
            for i in range(0, x.count, 2):
                rows[0], rows[1] = x.line(i, 0), x.line(min(i + 1, x.count - 1), 1)
                four_values(origin, i, a)
                columns_sums(&w[0], &v[0], rows, a, b, x.length)
                for k in range(min(2, x.count - i)):
                    out[0, i + k], out[1, i + k], out[2, i + k] = b[k], b[2 + k], b[4 + k]
    return result


# Correlations are summed plainly over this many rows, and those sums with compensation.
cdef enum:
    ROW_BLOCK = 128
    COLUMN_BLOCK = 512


cdef void correlate_rows(Lines x, const double[::1] v, const double* mean, double* out,
                         double* partial, double* lost) noexcept nogil:
    cdef const double* rows[4]
    cdef double a[4]
    cdef Py_ssize_t i, j
    for i in range(0, x.count, 4):
        x.four(i, rows)
        four_values(v, i, a)
        if i < ROW_BLOCK:
            rows_axpy(a, rows, mean, out, x.length)
            continue
        rows_axpy(a, rows, mean, partial, x.length)
        if (i + 4) % ROW_BLOCK == 0 or i + 4 >= x.count:
            for j in range(x.length):
                add_compensated(out + j, lost + j, partial[j])
                partial[j] = 0


cdef void correlate_columns(Lines x, const double* v, const double[::1] mean,
                            double* out) noexcept nogil:
    cdef const double* columns[4]
    cdef double a[4]
    cdef double partial[4]
    cdef double lost[4]
    cdef Py_ssize_t i, k, block, first
    for i in range(0, x.count, 4):
        x.four(i, columns)
        four_values(mean, i, a)
        lost[:] = [0, 0, 0, 0]
        for block in range((x.length + COLUMN_BLOCK - 1) // COLUMN_BLOCK):
            first = block * COLUMN_BLOCK
            columns_dot(columns, a, v + first, partial, min(x.length - first, COLUMN_BLOCK))
            for k in range(4):
                add_compensated(out + i + k, lost + k, partial[k])
                columns[k] += COLUMN_BLOCK


def correlate(X, const double[::1] v, const double[::1] mean):
    """v @ (X - mean)"""
    cdef Lines x = Lines(X)
    result = np.zeros(mean.shape[0] + 3)
    cdef double[::1] out = result
    cdef double[:, ::1] work = np.zeros((2, x.length if x.by_row and x.count > ROW_BLOCK else 1))
    with nogil:
        if x.by_row:
            correlate_rows(x, v, &mean[0], &out[0], &work[0, 0], &work[1, 0])
        else:
            correlate_columns(x, &v[0], mean, &out[0])
    return result[: mean.shape[0]]


def times(X, const double[::1] coef, const double[::1] mean):
    """(X - mean) @ coef, reading only the columns of a sparse coef"""
    cdef Lines x = Lines(X)
    cdef const Py_ssize_t[::1] used = np.flatnonzero(coef)
    result = np.zeros(X.shape[0] + 3)
    cdef double[::1] out = result
    cdef const double* rows[4]
    cdef Py_ssize_t i, j, k
    cdef double total
    with nogil:
        if not x.by_row:
            for k in range(used.shape[0]):
                j = used[k]
                column_axpy(coef[j], x.line(j, 0), mean[j], &out[0], x.length)
        elif 12 * used.shape[0] > x.length:
            for i in range(0, x.count, 4):
                x.four(i, rows)
                rows_dot(rows, &mean[0], &coef[0], &out[i], x.length)
        else:
            for i in range(x.count):
                total = 0
                for k in range(used.shape[0]):
                    j = used[k]
                    total += (load(x.data + i * x.stride + j * x.step, x.kind) - mean[j]) * coef[j]
                out[i] = total
    return result[: X.shape[0]]


def residual_pass(X, const double[::1] y, const double[::1] root, const double[::1] coef,
                  const double[::1] mean):
    """r = y - root * ((X - mean) @ coef), and (root * r) @ (X - mean), reading rows once"""
    cdef Lines x = Lines(X)
    if not x.by_row:
        residual = y - root * times(X, coef, mean)
        return residual, correlate(X, root * residual, mean)
    residual, correlation = np.empty(x.count), np.zeros(x.length)
    cdef double[::1] r = residual, out = correlation
    cdef const double* rows[4]
    cdef double a[4]
    cdef double fitted[4]
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(0, x.count, 4):
            x.four(i, rows)
            rows_dot(rows, &mean[0], &coef[0], fitted, x.length)
            for k in range(4):
                a[k] = 0
                if i + k < x.count:
                    r[i + k] = y[i + k] - root[i + k] * fitted[k]
                    a[k] = root[i + k] * r[i + k]
            rows_axpy(a, rows, &mean[0], &out[0], x.length)
    return residual, correlation


def row_squares(X, const double[::1] v):
    """X**2 @ v"""
    cdef Lines x = Lines(X)
    result = np.zeros(X.shape[0])
    cdef double[::1] out = result
    cdef const double* line
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(x.count):
            line = x.line(i, 0)
            if x.by_row:
                out[i] = squares_dot(line, &v[0], x.length)
            else:
                for k in range(x.length):
                    out[k] += v[i] * line[k] * line[k]
    return result


def single(X, const double[::1] root, const double[::1] mean, const double[::1] inverse):
    """(root[:, None] * (X - mean) * inverse).astype(float32), in the order of X"""
    cdef Lines x = Lines(X)
    result = np.empty((x.count, x.length), np.float32)
    cdef float[:, ::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(x.count):
            if x.by_row:
                narrow(root[i], x.line(i, 0), &mean[0], 1, &inverse[0], &out[i, 0], x.length)
            else:
                narrow(inverse[i], x.line(i, 0), &mean[i], 0, &root[0], &out[i, 0], x.length)
    return result if x.by_row else result.T


def gather(X, const double[::1] root, const Py_ssize_t[::1] columns, const double[::1] mean,
           const double[::1] scale, result=None):
    """(root[:, None] * (X - mean) / scale)[:, columns].T, into `result` if that is given"""
    cdef Lines x = Lines(X)
    cdef Py_ssize_t n = root.shape[0], first, i, j, k
    cdef Py_ssize_t down = x.stride if x.by_row else x.step
    cdef Py_ssize_t across = x.step if x.by_row else x.stride
    # A few rows at a time fill whole cache lines of the output.
    cdef Py_ssize_t height = 16 if x.by_row else n
    result = np.empty((columns.shape[0], n)) if result is None else result
    cdef double[:, ::1] out = result
    cdef const char* column
    cdef double* target
    cdef double shift, factor
    cdef int kind = x.kind
    with nogil:
        first = 0
        while first < n:
            for k in range(columns.shape[0]):
                j = columns[k]
                column, target = x.data + j * across, &out[k, 0]
                shift, factor = mean[j], 1 / scale[j]
                for i in range(first, min(first + height, n)):
                    target[i] = (load(column + i * down, kind) - shift) * factor * root[i]
            first += height
    return result


def standardise(double[:, ::1] products, const double[::1] totals, const double[::1] mean,
                const double[::1] inverse):
    """products = (products - outer(totals, mean)) * inverse"""
    cdef Py_ssize_t j, k
    cdef double total
    with nogil:
        for k in range(products.shape[0]):
            total = totals[k]
            for j in range(products.shape[1]):
                products[k, j] = (products[k, j] - total * mean[j]) * inverse[j]
