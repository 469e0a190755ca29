/* The innermost loops, compiled once for each instruction set and chosen at load time. */
#ifndef L1SOLVE_LOOPS_H
#define L1SOLVE_LOOPS_H
#include <math.h>
#include <stddef.h>
#include <stdlib.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define LOOP static __attribute__((unused, target_clones("avx512f", "fma", "default")))
#else
#define LOOP static inline
#endif
#define IN const double *__restrict
#define OUT double *__restrict
#define EACH(i, n) for (ptrdiff_t i = 0; i < (n); i++)

/* a @ b */
LOOP double dot(IN a, IN b, ptrdiff_t n) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    EACH(i, n) sum += a[i] * b[i];
    return sum;
}

/* y += a * x */
LOOP void axpy(double a, IN x, OUT y, ptrdiff_t n) { EACH(i, n) y[i] += a * x[i]; }

/* y += a[:4] @ x[:4], which reads and writes y once for four lines */
LOOP void axpy4(IN a, const double *const *x, OUT y, ptrdiff_t n) {
    IN p = x[0]; IN q = x[1]; IN r = x[2]; IN s = x[3];
    EACH(i, n) y[i] += a[0] * p[i] + a[1] * q[i] + a[2] * r[i] + a[3] * s[i];
}

/* A Givens rotation of (row, carry), with the new row written to out */
LOOP void rotate(double c, double s, IN row, OUT carry, OUT out, ptrdiff_t n) {
    EACH(i, n) {
        out[i] = c * row[i] + s * carry[i];
        carry[i] = c * carry[i] - s * row[i];
    }
}

/* out = x.astype(float) */
LOOP void widen(const float *__restrict x, OUT out, ptrdiff_t n) { EACH(i, n) out[i] = x[i]; }

/* out[:4] = (rows[:4] - mean) @ v */
LOOP void rows_dot(const double *const *rows, IN mean, IN v, OUT out, ptrdiff_t n) {
    IN p = rows[0]; IN q = rows[1]; IN r = rows[2]; IN s = rows[3];
    double a = 0, b = 0, c = 0, d = 0;
#pragma omp simd reduction(+ : a, b, c, d)
    EACH(i, n) {
        a += (p[i] - mean[i]) * v[i], b += (q[i] - mean[i]) * v[i];
        c += (r[i] - mean[i]) * v[i], d += (s[i] - mean[i]) * v[i];
    }
    out[0] = a, out[1] = b, out[2] = c, out[3] = d;
}

/* out += a[:4] @ (rows[:4] - mean) */
LOOP void rows_axpy(IN a, const double *const *rows, IN mean, OUT out, ptrdiff_t n) {
    IN p = rows[0]; IN q = rows[1]; IN r = rows[2]; IN s = rows[3];
    EACH(i, n) {
        double m = mean[i];
        out[i] += a[0] * (p[i] - m) + a[1] * (q[i] - m) + a[2] * (r[i] - m) + a[3] * (s[i] - m);
    }
}

/* d = rows[:4] - origin; sums += w @ d; squares += w @ d**2; cross += v @ d */
LOOP void rows_sums(IN w, IN v, const double *const *rows, IN origin, OUT sums, OUT squares,
                    OUT cross, ptrdiff_t n) {
    IN p = rows[0]; IN q = rows[1]; IN r = rows[2]; IN s = rows[3];
    EACH(i, n) {
        double a = p[i] - origin[i], b = q[i] - origin[i];
        double c = r[i] - origin[i], d = s[i] - origin[i];
        sums[i] += w[0] * a + w[1] * b + w[2] * c + w[3] * d;
        squares[i] += w[0] * a * a + w[1] * b * b + w[2] * c * c + w[3] * d * d;
        cross[i] += v[0] * a + v[1] * b + v[2] * c + v[3] * d;
    }
}

/* out[:4] = (columns[:4] - mean[:4, None]) @ v. Four streams keep the memory busier than one. */
LOOP void columns_dot(const double *const *columns, IN mean, IN v, OUT out, ptrdiff_t n) {
    IN p = columns[0]; IN q = columns[1]; IN r = columns[2]; IN s = columns[3];
    double a = 0, b = 0, c = 0, d = 0;
#pragma omp simd reduction(+ : a, b, c, d)
    EACH(i, n) {
        a += (p[i] - mean[0]) * v[i], b += (q[i] - mean[1]) * v[i];
        c += (r[i] - mean[2]) * v[i], d += (s[i] - mean[3]) * v[i];
    }
    out[0] = a, out[1] = b, out[2] = c, out[3] = d;
}

/* out += a * (column - mean) */
LOOP void column_axpy(double a, IN column, double mean, OUT out, ptrdiff_t n) {
    EACH(i, n) out[i] += a * (column[i] - mean);
}

/* d = columns[:2] - origin[:2, None]; out = w @ d.T, w @ d.T**2, v @ d.T */
LOOP void columns_sums(IN w, IN v, const double *const *columns, IN origin, OUT out, ptrdiff_t n) {
    IN p = columns[0]; IN q = columns[1];
    double a = 0, b = 0, c = 0, d = 0, e = 0, f = 0;
#pragma omp simd reduction(+ : a, b, c, d, e, f)
    EACH(i, n) {
        double x = p[i] - origin[0], y = q[i] - origin[1];
        a += w[i] * x, c += w[i] * x * x, e += v[i] * x;
        b += w[i] * y, d += w[i] * y * y, f += v[i] * y;
    }
    out[0] = a, out[1] = b, out[2] = c, out[3] = d, out[4] = e, out[5] = f;
}

/* v @ x**2 */
LOOP double squares_dot(IN x, IN v, ptrdiff_t n) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    EACH(i, n) sum += v[i] * x[i] * x[i];
    return sum;
}

/* out = (a * (x - mean) * scale).astype(float32), where a step of 0 repeats mean[0] */
LOOP void narrow(double a, IN x, IN mean, int step, IN scale, float *__restrict out, ptrdiff_t n) {
    if (step) EACH(i, n) out[i] = (float)(a * (x[i] - mean[i]) * scale[i]);
    else EACH(i, n) out[i] = (float)(a * (x[i] - mean[0]) * scale[i]);
}

enum { PANEL = 24, TILE = 4 };

/* out[:TILE] -= a[:depth, :TILE].T @ panel[:depth], with the sums held in registers */
LOOP void tile_update(IN a, ptrdiff_t stride, IN panel, ptrdiff_t depth, OUT out) {
    double p[PANEL] = {0}, q[PANEL] = {0}, r[PANEL] = {0}, s[PANEL] = {0};
    for (; depth > 0; depth--, a += stride, panel += PANEL) {
#pragma omp simd
        EACH(j, PANEL) {
            p[j] += a[0] * panel[j], q[j] += a[1] * panel[j];
            r[j] += a[2] * panel[j], s[j] += a[3] * panel[j];
        }
    }
    EACH(j, PANEL) {
        out[j] -= p[j], out[PANEL + j] -= q[j];
        out[2 * PANEL + j] -= r[j], out[3 * PANEL + j] -= s[j];
    }
}

#undef IN
#undef OUT
#endif
