/* The one pass over a simplex tableau that a pivot needs. */
#include "loops.h"

/* For the four columns at `first`: column += factor * pivot, then its products with the slopes
   and with itself. The columns are `n` long, and one after the other. */
LOOP void update_columns(double *first, const double *factor, const double *__restrict pivot,
                         const double *__restrict slopes, double *prices, double *squares,
                         ptrdiff_t n) {
    double *__restrict p = first, *__restrict q = first + n;
    double *__restrict r = first + 2 * n, *__restrict s = first + 3 * n;
    const double fp = factor[0], fq = factor[1], fr = factor[2], fs = factor[3];
    double gp = 0, gq = 0, gr = 0, gs = 0, wp = 0, wq = 0, wr = 0, ws = 0;
#pragma omp simd reduction(+ : gp, gq, gr, gs, wp, wq, wr, ws)
    for (ptrdiff_t i = 0; i < n; i++) {
        double a = p[i] + fp * pivot[i], b = q[i] + fq * pivot[i];
        double c = r[i] + fr * pivot[i], d = s[i] + fs * pivot[i];
        p[i] = a, q[i] = b, r[i] = c, s[i] = d;
        gp += a * slopes[i], gq += b * slopes[i], gr += c * slopes[i], gs += d * slopes[i];
        wp += a * a, wq += b * b, wr += c * c, ws += d * d;
    }
    prices[0] = gp, prices[1] = gq, prices[2] = gr, prices[3] = gs;
    squares[0] = wp, squares[1] = wq, squares[2] = wr, squares[3] = ws;
}

/* Whether any of errors + step * edge has the sign of its bend. */
LOOP int any_crossing(const double *errors, const double *edge, const double *bends, double step,
                      ptrdiff_t n) {
    long long found = 0;
#pragma omp simd reduction(| : found)
    for (ptrdiff_t i = 0; i < n; i++) found |= (errors[i] + step * edge[i]) * bends[i] > 0;
    return found != 0;
}
