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

/* row[:] = new; returns weight @ change**2 */
LOOP double replace_row(double *__restrict row, const double *new, const double *weight,
                        ptrdiff_t n) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    EACH(i, n) {
        sum += (new[i] - row[i]) * (new[i] - row[i]) * weight[i];
        row[i] = new[i];
    }
    return sum;
}
