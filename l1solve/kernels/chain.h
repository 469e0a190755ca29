/* The two loops of the chain that need care to run without branches. */
#include "loops.h"

typedef struct {
    ptrdiff_t length, scanned;
    double level; /* above the segment's first value, so that an offset costs it no digits */
    double leave;
} Segment;

/* The first constant segment. Each point narrows the range of levels that keep |u| within
   fusion; when the range empties, the segment ends at the point that set the broken side. */
static inline Segment next_segment(const double *y, ptrdiff_t n, double fusion, double enter,
                                   double leave) {
    double origin = y[0], sum = -enter, count = 0, low = -INFINITY, high = INFINITY;
    ptrdiff_t k, low_at = 0, high_at = 0;
    double least, most;
    for (k = 1;; k++) {
        double inverse = 1 / ++count;
        sum += y[k - 1] - origin;
        least = (sum - fusion) * inverse, most = (sum + fusion) * inverse;
        if (k == n) {
            least = most = (sum + leave) / count;
            break;
        }
        if ((least > high) | (most < low)) break;
        low_at += (k - low_at) & -(ptrdiff_t)(least >= low);
        high_at += (k - high_at) & -(ptrdiff_t)(most <= high);
        low = least > low ? least : low;
        high = most < high ? most : high;
    }
    if (least > high) return (Segment){high_at, k, high, fusion};
    if (most < low) return (Segment){low_at, k, low, -fusion};
    return (Segment){n, k, least, leave};
}

LOOP void chain_sums(const double *y, const double *x, const double *u, ptrdiff_t n, double fusion,
                     double lam, double *out) {
    double objective = 0, slack = 0;
#pragma omp simd reduction(+ : objective, slack)
    for (ptrdiff_t i = 1; i < n - 1; i++) {
        double rise = x[i] - x[i - 1], miss = x[i] - y[i], pull = u[i] - u[i - 1];
        double shrink = y[i] + pull;
        shrink = shrink > lam ? lam : shrink;
        shrink = shrink < -lam ? -lam : shrink;
        double off = miss - pull + shrink;
        objective += miss * miss / 2 + lam * fabs(x[i]) + fusion * fabs(rise);
        slack += off * off / 2 + (lam * fabs(x[i]) - shrink * x[i]) +
                 (fusion * fabs(rise) - u[i - 1] * rise);
    }
    out[0] = objective, out[1] = slack;
}
