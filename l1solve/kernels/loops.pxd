cdef extern from "loops.h" nogil:
    enum: PANEL
    enum: TILE
    double dot(const double* a, const double* b, Py_ssize_t n)
    void axpy(double a, const double* x, double* y, Py_ssize_t n)
    void axpy4(const double* a, const double** x, double* y, Py_ssize_t n)
    void rotate(double c, double s, const double* row, double* carry, double* out, Py_ssize_t n)
    void widen(const float* x, double* out, Py_ssize_t n)
    void rows_dot(const double** rows, const double* mean, const double* v, double* out,
                  Py_ssize_t n)
    void rows_axpy(const double* a, const double** rows, const double* mean, double* out,
                   Py_ssize_t n)
    void rows_sums(const double* w, const double* v, const double** rows, const double* origin,
                   double* sums, double* squares, double* cross, Py_ssize_t n)
    void columns_dot(const double** columns, const double* mean, const double* v, double* out,
                     Py_ssize_t n)
    void column_axpy(double a, const double* column, double mean, double* out, Py_ssize_t n)
    void columns_sums(const double* w, const double* v, const double** columns,
                      const double* origin, double* out, Py_ssize_t n)
    double squares_dot(const double* x, const double* v, Py_ssize_t n)
    void narrow(double a, const double* x, const double* mean, int step, const double* scale,
                float* out, Py_ssize_t n)
    void tile_update(const double* a, Py_ssize_t stride, const double* panel, Py_ssize_t depth,
                     double* out)


cdef inline void add_compensated(double* total, double* lost, double value) noexcept nogil:
    """Kahan's summation. A plain sum of n like terms, as sorted rows give, errs by about n ulps."""
    cdef double term = value + lost[0], after = total[0] + term
    lost[0] = term - (after - total[0])
    total[0] = after


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)


cdef inline double soft(double value, double threshold) noexcept nogil:
    return value - clip(value, -threshold, threshold)


cdef inline int sign(double value) noexcept nogil:
    return (value > 0) - (value < 0)
