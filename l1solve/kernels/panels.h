/* Small matrix products whose sums stay in registers. Each matrix is a list of lines. */
#ifndef L1SOLVE_PANELS_H
#define L1SOLVE_PANELS_H
#include "loops.h"

#define IN const double *__restrict
#define OUT double *__restrict

/* out[:4] = x[:4] @ v */
LOOP void dots4(const double *const *x, IN v, double *out, ptrdiff_t n) {
    IN p = x[0]; IN q = x[1]; IN r = x[2]; IN s = x[3];
    double a = 0, b = 0, c = 0, d = 0;
#pragma omp simd reduction(+ : a, b, c, d)
    EACH(i, n) a += p[i] * v[i], b += q[i] * v[i], c += r[i] * v[i], d += s[i] * v[i];
    out[0] = a, out[1] = b, out[2] = c, out[3] = d;
}

enum { LANES = 8 };

/* out[:4, :4] = v[:4] @ x[:4].T, where v's lines follow one another */
LOOP void dots16(const double *const *x, IN v, double *out, ptrdiff_t n) {
    IN p = x[0]; IN q = x[1]; IN r = x[2]; IN s = x[3];
    double sums[16][LANES] = {{0}};
    ptrdiff_t whole = n - n % LANES;
#define ADD(k, line, at) sums[k][j] += line[at] * v[k / 4 * n + at]
#define FOUR(a, b, c, d) ADD(a, p, i + j), ADD(b, q, i + j), ADD(c, r, i + j), ADD(d, s, i + j)
    for (ptrdiff_t i = 0; i < whole; i += LANES) {
#pragma omp simd
        EACH(j, LANES) FOUR(0, 1, 2, 3), FOUR(4, 5, 6, 7), FOUR(8, 9, 10, 11), FOUR(12, 13, 14, 15);
    }
#undef FOUR
#undef ADD
    EACH(k, 16) {
        const double *t = sums[k];
        out[k] = ((t[0] + t[4]) + (t[2] + t[6])) + ((t[1] + t[5]) + (t[3] + t[7]));
    }
    for (ptrdiff_t i = whole; i < n; i++) EACH(k, 16) out[k] += x[k % 4][i] * v[k / 4 * n + i];
}

/* v[:4] += a[:4, :4] @ x[:4], where v's lines follow one another */
LOOP void axpy16(IN a, const double *const *x, double *v, ptrdiff_t n) {
    IN p = x[0]; IN q = x[1]; IN r = x[2]; IN s = x[3];
    double c[4][4];
    EACH(k, 16) c[k / 4][k % 4] = a[k];
#define ADD(k) v[k * n + i] = v[k * n + i] + c[k][0] * e + c[k][1] * f + c[k][2] * g + c[k][3] * h
#pragma omp simd
    EACH(i, n) {
        double e = p[i], f = q[i], g = r[i], h = s[i];
        ADD(0), ADD(1), ADD(2), ADD(3);
    }
#undef ADD
}

#undef IN
#undef OUT
#endif
