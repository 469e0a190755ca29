/* A look at every coefficient of a lasso, with no branch, so that it runs on vectors. */
#ifndef L1SOLVE_URGES_H
#define L1SOLVE_URGES_H
#include "loops.h"

/* out = the squared pull on each coefficient over its column's square, and its largest value.
 * It is 0 where a bound holds the coefficient, and at least `due` on the way to or past zero. */
LOOP double urges(const double *coef, const double *correlation, const double *squares,
                  const double *l1, const double *l2, const double *lower, const double *upper,
                  double due, double *out, ptrdiff_t n) {
    double worst = 0;
#pragma omp simd reduction(max : worst)
    EACH(j, n) {
        double old = coef[j], free = correlation[j] + squares[j] * old;
        double below = free < l1[j] ? free : l1[j], aim = free - (below > -l1[j] ? below : -l1[j]);
        double pull = aim - (squares[j] + 2 * l2[j]) * old, urge = pull * pull / squares[j];
        double bound = pull > 0 ? upper[j] : lower[j];
        urge = (old != 0) & (aim * old <= 0) & (urge < due) ? due : urge;
        urge = (old != bound) & (squares[j] > 0) ? urge : 0;
        worst = urge > worst ? urge : worst;
        out[j] = urge;
    }
    return worst;
}

#endif
