"""The simplex method for a sum of terms max(low·e, high·e), on a dense tableau.

At a vertex some terms are held at e = 0, and the errors of the others, the loose ones, follow them:
entries[j, i] is d(loose error i)/d(held error j). A pivot lets go the held term of steepest
descent, and moves along that edge past every kink until the objective would rise.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt

from .loops cimport axpy, dot


cdef extern from "simplex.h" nogil:
    void update_columns(double* first, const double* factor, const double* pivot,
                        const double* slopes, double* prices, double* squares, Py_ssize_t n)
    bint any_crossing(const double* errors, const double* edge, const double* bends, double step,
                      Py_ssize_t n)


cdef enum:
    # The pass takes this many columns at once, and whole cache lines of each.
    GROUP = 4
    LINE = 8
    # The search for kinks skips this many terms at once.
    CHUNK = 32

# A price is trusted to this share of the product of its two vectors' norms.
cdef double NOISE = 2e-15
# A smaller share of its column's norm makes too poor a pivot.
cdef double SMALLEST_PIVOT = 1e-12
# Kinks are first sought up to this multiple of the step that is expected, and then anywhere.
cdef double LOOKAHEAD = 4
cdef double FARTHEST = 1e200


cdef struct Kink:
    double distance
    # How much the slope along the edge rises there.
    double rise
    Py_ssize_t place


cdef Py_ssize_t turning_kink(Kink* kinks, Py_ssize_t count, double descent) noexcept nogil:
    """The position of the kink that ends the descent, with those before it in front; or −1."""
    cdef Py_ssize_t first = 0, last = count, i, middle
    cdef double passed
    cdef bint before
    cdef Kink chosen, kink
    while first < last:
        middle = first + (last - first) // 2
        chosen = kinks[middle]
        kinks[middle] = kinks[last - 1]
        middle = first
        passed = 0
        for i in range(first, last - 1):
            # No branch, since it could not be predicted.
            kink = kinks[i]
            before = kink.distance < chosen.distance
            kinks[i] = kinks[middle]
            kinks[middle] = kink
            passed += kink.rise * before
            middle += before
        kinks[last - 1] = kinks[middle]
        kinks[middle] = chosen
        if passed >= descent:
            last = middle
        elif passed + chosen.rise >= descent:
            return middle
        else:
            descent -= passed + chosen.rise
            first = middle + 1
    # Sums in another order may fall just short, where the kink at `last` was enough.
    return last if last < count else -1


def _aligned(Py_ssize_t height, Py_ssize_t width):
    memory = np.zeros(height * width + LINE)
    skip = -memory.ctypes.data // memory.itemsize % LINE
    return memory[skip : skip + height * width].reshape(height, width)


cdef class Tableau:
    """Terms are numbered with the loose ones first. The caller fills in `entries` and `errors`.

    `tilt` has the derivatives of a further, linear part of the objective.
    """

    cdef readonly object entries, errors, tilt, loose, held
    cdef readonly Py_ssize_t pivots
    cdef readonly bint unbounded
    cdef double[:, ::1] _entries
    cdef double[::1] _errors, _tilt, slopes, bends, column, factors, prices, squares, low, high
    cdef Py_ssize_t[::1] _loose, _held
    cdef char[::1] kinks
    cdef Py_ssize_t n_loose, n_held, stride
    # The last step's length over descent/‖edge‖², which foretells the next one's.
    cdef double pace

    def __init__(self, Py_ssize_t n_loose, Py_ssize_t n_held):
        cdef Py_ssize_t groups = (n_held + GROUP - 1) // GROUP
        self.n_loose = n_loose
        self.n_held = n_held
        self.stride = (n_loose + LINE - 1) // LINE * LINE
        entries = _aligned(groups * GROUP, self.stride)
        self._entries = entries
        self.entries = entries[:n_held, :n_loose]
        self._errors = self.errors = np.zeros(n_loose)
        self._tilt = self.tilt = np.zeros(n_held)
        self._loose = self.loose = np.arange(n_loose)
        self._held = self.held = np.arange(n_loose, n_loose + n_held)
        self.slopes, self.bends, self.column = _aligned(3, self.stride)
        self.pace = INFINITY
        self.factors, self.prices, self.squares = np.zeros((3, groups * GROUP))
        self.kinks = np.empty(n_loose * sizeof(Kink), np.int8)

    def start(self, double[::1] low, double[::1] high):
        """Takes each term's two slopes."""
        cdef Py_ssize_t i
        self.low = low
        self.high = high
        with nogil:
            for i in range(self.n_loose):
                self.set_side(i, i, self._errors[i] > 0)
            self.update()

    cdef inline void set_side(self, Py_ssize_t i, Py_ssize_t term, bint above) noexcept nogil:
        """A bend is the slope on the other side, less the present one."""
        cdef double width = self.high[term] - self.low[term]
        self.slopes[i] = self.high[term] if above else self.low[term]
        self.bends[i] = -width if above else width

    cdef void update(self) noexcept nogil:
        cdef Py_ssize_t j, group
        for group in range(self.prices.shape[0] // GROUP):
            j = group * GROUP
            update_columns(&self._entries[j, 0], &self.factors[j], &self.column[0],
                           &self.slopes[0], &self.prices[j], &self.squares[j], self.stride)

    cdef void exchange(self, Py_ssize_t j, Py_ssize_t i) noexcept nogil:
        """Lets held term j go, and holds loose term i."""
        cdef Py_ssize_t k
        cdef double inverse = 1 / self._entries[j, i], tilt = self._tilt[j]
        for k in range(self.n_loose):
            self.column[k] = self._entries[j, k]
            self._entries[j, k] = 0
        for k in range(self.n_held):
            self.factors[k] = -inverse * self._entries[k, i]
            self._entries[k, i] = 0
        self.column[i] = 1
        self.factors[j] = inverse
        self._tilt[j] = 0
        axpy(tilt, &self.factors[0], &self._tilt[0], self.n_held)
        self._held[j], self._loose[i] = self._loose[i], self._held[j]
        self.update()
        self.pivots += 1

    cdef inline double descent(self, Py_ssize_t j) noexcept nogil:
        """How fast the objective falls as held term j is let go to its better side."""
        cdef double price = self.prices[j] + self._tilt[j]
        return max(-price - self.high[self._held[j]], price + self.low[self._held[j]])

    cdef Py_ssize_t steepest(self, double outside) noexcept nogil:
        cdef Py_ssize_t j, best = -1
        cdef double rate, length
        cdef double* slopes = &self.slopes[0]
        cdef double most = NOISE * NOISE * (dot(slopes, slopes, self.n_loose) + outside)
        for j in range(self.n_held):
            rate = max(self.descent(j), 0.0)
            length = 1 + self.squares[j]
            if rate * rate > most * length:
                most = rate * rate / length
                best = j
        return best

    cdef Py_ssize_t find_kinks(self, Py_ssize_t j, double direction, double limit) noexcept nogil:
        """Where loose errors reach zero along edge j, up to a distance of `limit`."""
        cdef Kink* kinks = <Kink*> &self.kinks[0]
        cdef const double* edge = &self._entries[j, 0]
        cdef const double* errors = &self._errors[0]
        cdef const double* bends = &self.bends[0]
        cdef Py_ssize_t i, chunk, first, size, count = 0
        cdef double change, least = SMALLEST_PIVOT * sqrt(self.squares[j])
        for chunk in range((self.n_loose + CHUNK - 1) // CHUNK):
            first = chunk * CHUNK
            size = min(<Py_ssize_t> CHUNK, self.n_loose - first)
            if not any_crossing(errors + first, edge + first, bends + first, direction * limit, size):
                continue
            for i in range(first, first + size):
                change = direction * edge[i]
                kinks[count] = Kink(max(-errors[i] / change, 0.0), bends[i] * change, i)
                count += (
                    (bends[i] * change > 0) & (fabs(change) > least) & (kinks[count].distance < limit)
                )
        return count

    cdef void step(self, Py_ssize_t j) noexcept nogil:
        """Moves along edge j, unless the objective falls for ever."""
        cdef Kink* kinks = <Kink*> &self.kinks[0]
        cdef Py_ssize_t k, i, turn, term = self._held[j]
        cdef bint rising = self.prices[j] + self._tilt[j] + self.high[term] < 0
        cdef double direction = 1 if rising else -1
        cdef double descent = self.descent(j), unit = descent / (1 + self.squares[j])
        cdef double limit = min(LOOKAHEAD * self.pace * unit, FARTHEST)
        turn = turning_kink(kinks, self.find_kinks(j, direction, limit), descent)
        if turn < 0:
            turn = turning_kink(kinks, self.find_kinks(j, direction, FARTHEST), descent)
        if turn < 0:
            self.unbounded = True
            return
        for k in range(turn):
            i = kinks[k].place
            self.set_side(i, self._loose[i], self.bends[i] > 0)
        cdef double distance = kinks[turn].distance
        self.pace = max(distance / unit, self.pace / 2 if self.pivots else 0)
        axpy(direction * distance, &self._entries[j, 0], &self._errors[0], self.n_loose)
        i = kinks[turn].place
        self._errors[i] = direction * distance
        self.set_side(i, term, rising)
        self.exchange(j, i)

    def descend(self, Py_ssize_t pivots, double outside):
        """Makes up to so many pivots, and says whether they were all needed.

        `outside` is the sum of the squared slopes behind `tilt`, for the round-off in it.
        """
        cdef Py_ssize_t j, last = self.pivots + pivots
        with nogil:
            while self.pivots < last and not self.unbounded:
                j = self.steepest(outside)
                if j < 0:
                    break
                self.step(j)
        return self.pivots == last

    def hold_nearest(self, double[::1] distances, double dependent):
        """Exchanges each held term for a loose one at a small distance, by Gaussian elimination.

        A term stays held where all its pivots are below `dependent`.
        """
        cdef Py_ssize_t i, j, best
        cdef double size, most
        with nogil:
            for j in range(self.n_held):
                best = -1
                most = 0
                for i in range(self.n_loose):
                    size = fabs(self._entries[j, i])
                    if self._loose[i] == i and size > dependent and size > most * distances[i]:
                        most = size / distances[i]
                        best = i
                if best >= 0:
                    self.exchange(j, best)


def block(const double[:, :] A, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] columns,
          const double[::1] factors):
    """(A[rows][:, columns] * factors).T"""
    result = np.empty((columns.shape[0], rows.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, j, first = 0, count = rows.shape[0]
    # From an array of rows, a few at a time fill whole cache lines of the output.
    cdef Py_ssize_t height = 2 * LINE if A.strides[0] > A.strides[1] else count
    with nogil:
        while first < count:
            for j in range(columns.shape[0]):
                for i in range(first, min(first + height, count)):
                    out[j, i] = A[rows[i], columns[j]] * factors[j]
            first += height
    return result
