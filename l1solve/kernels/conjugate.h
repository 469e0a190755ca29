/* A small lasso from a good start, by conjugate gradients on guessed signs.

   All its work is whole-vector arithmetic, so it is several times as fast as coordinate descent or a
   factorisation. Vectors and rows are padded with zeros to a multiple of LANES. */
#include "loops.h"

enum { LANES = 8, MOST_GUESSES = 6 };

static inline ptrdiff_t padded(ptrdiff_t n) { return (n + LANES - 1) / LANES * LANES; }

#if defined(__GNUC__)
#define WITHIN static inline __attribute__((always_inline))
#else
#define WITHIN static inline
#endif

/* out[:width] = v @ gram[:, :width], for a width known at compile time */
WITHIN void strip_product(const double *gram, ptrdiff_t stride, const double *v, ptrdiff_t n,
                          double *__restrict out, const int width) {
    double even[4 * LANES] = {0}, odd[4 * LANES] = {0};
    ptrdiff_t a = 0;
    for (; a + 1 < n; a += 2, gram += 2 * stride) {
#pragma omp simd
        EACH(j, width) {
            even[j] += v[a] * gram[j];
            odd[j] += v[a + 1] * gram[stride + j];
        }
    }
    if (a < n) EACH(j, width) even[j] += v[a] * gram[j];
    EACH(j, width) out[j] = even[j] + odd[j];
}

/* out = v @ gram */
WITHIN void gram_product(const double *gram, ptrdiff_t stride, const double *v, ptrdiff_t n,
                         double *__restrict out) {
    ptrdiff_t j = 0, m = padded(n);
    for (; j + 4 * LANES <= m; j += 4 * LANES) strip_product(gram + j, stride, v, n, out + j, 4 * LANES);
    if (m - j == 3 * LANES) strip_product(gram + j, stride, v, n, out + j, 3 * LANES);
    if (m - j == 2 * LANES) strip_product(gram + j, stride, v, n, out + j, 2 * LANES);
    if (m - j == LANES) strip_product(gram + j, stride, v, n, out + j, LANES);
}

typedef struct {
    ptrdiff_t size, stride;
    const double *gram, *target, *l1;
    const double *weight; /* one over the diagonal of gram */
    double *coef, *correlation; /* correlation = target - gram @ coef */
    double *work; /* five vectors */
} SmallLasso;

/* Solves gram @ move = pull where `sign` is not zero, and adds it to `coef`. */
WITHIN void conjugate_gradients(const SmallLasso *q, const double *sign, double *__restrict pull,
                                double *__restrict coef, double tolerance) {
    ptrdiff_t m = padded(q->size);
    double *__restrict direction = q->work, *__restrict bend = q->work + m;
    const double *weight = q->weight;
    double squares = 0;
#pragma omp simd reduction(+ : squares)
    EACH(j, m) {
        direction[j] = pull[j] * weight[j];
        squares += pull[j] * direction[j];
    }
    EACH(step, 8 + q->size / 2) {
        double curvature = 0, worst = 0, before = squares;
        gram_product(q->gram, q->stride, direction, q->size, bend);
#pragma omp simd reduction(+ : curvature)
        EACH(j, m) curvature += direction[j] * bend[j];
        if (!(curvature > 0)) return;
        double length = squares / curvature;
        squares = 0;
#pragma omp simd reduction(+ : squares) reduction(max : worst)
        EACH(j, m) {
            coef[j] += length * direction[j];
            pull[j] -= length * bend[j] * fabs(sign[j]);
            double square = pull[j] * pull[j] * weight[j];
            squares += square;
            worst = square > worst ? square : worst;
        }
        if (worst <= tolerance * tolerance) return;
        double memory = squares / before;
        EACH(j, m) direction[j] = pull[j] * weight[j] + memory * direction[j];
    }
}

/* Sets the correlation, and lowers the objective. True if no coordinate is left that would move the
   fit by `tolerance`; otherwise a surer method must go on. */
LOOP int guess_and_solve(const SmallLasso *q, double tolerance) {
    ptrdiff_t m = padded(q->size);
    double *__restrict coef = q->coef, *__restrict correlation = q->correlation;
    double *product = q->work, *__restrict sign = q->work + 2 * m;
    double *__restrict pull = q->work + 3 * m, *__restrict trial = q->work + 4 * m;
    const double *l1 = q->l1, *weight = q->weight, *target = q->target;
    double least = tolerance * tolerance;
    gram_product(q->gram, q->stride, coef, q->size, product);
    EACH(j, m) correlation[j] = target[j] - product[j];
    for (int guess = 0;; guess++) {
        double worst = 0, change = 0;
#pragma omp simd reduction(max : worst)
        EACH(j, m) {
            double side = copysign(1, coef[j] != 0 ? coef[j] : correlation[j]);
            double force = correlation[j] - side * l1[j];
            double moves = (coef[j] != 0) | (side * force > 0) ? 1.0 : 0.0;
            sign[j] = side * moves;
            pull[j] = force * moves;
            trial[j] = coef[j];
            double square = pull[j] * pull[j] * weight[j];
            worst = square > worst ? square : worst;
        }
        if (worst <= least && guess) return 1;
        if (guess == MOST_GUESSES) return 0;
        conjugate_gradients(q, sign, pull, trial, tolerance / 2);
        EACH(j, m) trial[j] = (trial[j] * sign[j] > 0) | (l1[j] == 0) ? trial[j] : 0;
        gram_product(q->gram, q->stride, trial, q->size, product);
#pragma omp simd reduction(+ : change)
        EACH(j, m) {
            double mean = (correlation[j] + target[j] - product[j]) / 2;
            change += l1[j] * (fabs(trial[j]) - fabs(coef[j])) - (trial[j] - coef[j]) * mean;
        }
        if (!(change <= 0)) return worst <= least;
        EACH(j, m) {
            coef[j] = trial[j];
            correlation[j] = target[j] - product[j];
        }
    }
}
