/* The work on a whole column of W. */
#include "loops.h"

/* score = maximum(abs(target - fitted) - radius, 0)**2 * weight, but 0 for members.
   Returns the largest, and counts those above `least`. */
LOOP double score_violators(const double *target, const double *fitted, const double *radius,
                            const double *weight, const double *outside, double least,
                            double *__restrict score, ptrdiff_t n, double *count) {
    double worst = 0, found = 0;
#pragma omp simd reduction(max : worst) reduction(+ : found)
    EACH(i, n) {
        double excess = fabs(target[i] - fitted[i]) - radius[i];
        excess = excess > 0 ? excess : 0;
        score[i] = excess * excess * weight[i] * outside[i];
        worst = score[i] > worst ? score[i] : worst;
        found += score[i] > least ? 1.0 : 0.0;
    }
    *count = found;
    return worst;
}

LOOP double count_above(const double *score, double least, ptrdiff_t n) {
    double found = 0;
#pragma omp simd reduction(+ : found)
    EACH(i, n) found += score[i] > least ? 1.0 : 0.0;
    return found;
}

/* out = coef @ W[active]. Eight rows at a time keep the memory busy, and `out` at rest. */
LOOP void combine_rows(const double *W, const ptrdiff_t *active, const double *coef, ptrdiff_t count,
                       double *__restrict out, ptrdiff_t n) {
    EACH(j, n) out[j] = 0;
    for (ptrdiff_t next = 0; next < count;) {
        const double *r[8];
        double c[8];
        int used = 0;
        for (; next < count && used < 8; next++) {
            r[used] = W + active[next] * n;
            c[used] = coef[next];
            used += coef[next] != 0;
        }
        for (int k = used; k < 8; k++) {
            r[k] = r[0];
            c[k] = 0;
        }
        if (used > 4) {
#pragma omp simd
            EACH(j, n) out[j] += (c[0] * r[0][j] + c[1] * r[1][j] + c[2] * r[2][j] + c[3] * r[3][j]) +
                                 (c[4] * r[4][j] + c[5] * r[5][j] + c[6] * r[6][j] + c[7] * r[7][j]);
        } else if (used) {
#pragma omp simd
            EACH(j, n) out[j] += c[0] * r[0][j] + c[1] * r[1][j] + c[2] * r[2][j] + c[3] * r[3][j];
        }
    }
}

/* Moves `row` to `fitted`, and outside the support `beyond` times as far again.
   sums = weight @ change**2, sharpness @ change**2
   Far entries of W decay geometrically, and are flushed since subnormal numbers are very slow. */
LOOP void replace_row(double *__restrict row, const double *fitted, double beyond,
                      const double *outside, const double *weight, const double *sharpness,
                      ptrdiff_t n, double *sums) {
    double plain = 0, sharp = 0;
#pragma omp simd reduction(+ : plain, sharp)
    EACH(i, n) {
        double change = fitted[i] - row[i], value = fitted[i] + beyond * outside[i] * change;
        plain += change * change * weight[i];
        sharp += change * change * sharpness[i];
        row[i] = fabs(value) < 1e-150 ? 0 : value;
    }
    sums[0] = plain;
    sums[1] = sharp;
}
