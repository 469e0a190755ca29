/* The loops over one row of the graphical lasso's box. */
#include "loops.h"

static inline double clipped(double value, double low, double high) {
    value = value < low ? low : value;
    return value > high ? high : value;
}

/* The brackets keep the result exactly symmetric. */
LOOP void scale_row(const double *row, double own, const double *scale, double *out, ptrdiff_t n) {
    EACH(j, n) out[j] = row[j] * (own * scale[j]);
}

LOOP void even_radii(double lam, double own, const double *units, double *out, ptrdiff_t n) {
    EACH(j, n) out[j] = lam * (own * units[j]);
}

/* max(abs(apart) / radius) where the radius is positive */
LOOP double row_reach(const double *apart, const double *radius, ptrdiff_t n) {
    double most = 0;
#pragma omp simd reduction(max : most)
    EACH(j, n) {
        double ratio = fabs(apart[j]) / (radius[j] > 0 ? radius[j] : INFINITY);
        most = ratio > most ? ratio : most;
    }
    return most;
}

/* out = S + share * U, scaled. It is exactly zero where U = -S. */
LOOP void move_row(const double *covariance, double share, const double *offset, double own,
                   const double *scale, double *out, ptrdiff_t n) {
    EACH(j, n) out[j] = (covariance[j] + share * offset[j]) * (own * scale[j]);
}

LOOP void clip_row(const double *centre, const double *radius, double *row, ptrdiff_t n) {
    EACH(j, n) row[j] = clipped(row[j], centre[j] - radius[j], centre[j] + radius[j]);
}

/* out = W - S in the input's units. It is exactly -S where W is zero. */
LOOP void offset_row(const double *row, const double *covariance, double own, const double *scale,
                     double *out, ptrdiff_t n) {
    EACH(j, n) out[j] = row[j] / (own * scale[j]) - covariance[j];
}

/* The largest scaled difference between a row and a column; NaN counts as infinite. */
LOOP double row_asymmetry(const double *row, const double *column, ptrdiff_t stride, double own,
                          const double *scale, ptrdiff_t n) {
    double most = 0;
#pragma omp simd reduction(max : most)
    EACH(j, n) {
        double apart = fabs(row[j] - column[j * stride]) * (own * scale[j]);
        apart = apart == apart ? apart : INFINITY;
        most = apart > most ? apart : most;
    }
    return most;
}
