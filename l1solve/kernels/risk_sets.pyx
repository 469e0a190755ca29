"""Cox's partial likelihood as a chain of choices, whose probabilities cannot overflow.

The rows at risk at event time k are its events (cell 2k), the rows censored before the next time
(cell 2k + 1) and those at risk at that next time. Weight that enters the chain at k picks one of
the three in proportion to their sums of w * exp(eta), and then a row of the cell or goes on. What
arrives at a row is its expected number of events. Efron's term l of c discounts the events by
1 - l / c in its first choice.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, log, log1p, sqrt

from .entropy cimport excess
from .loops cimport add_compensated


cdef struct Time:
    # The logarithms of the sums over the events, the censored, all but the events, and all.
    double log_events, log_censored, log_others, log_all
    # The chances of the events, of the censored, and of going on.
    double events, censored, onward
    # The Hessian loses uu * u**2 - 2 * uv * u * v + vv * v**2 for a move whose mean over the risk
    # set is u, of which v comes from the events.
    double uu, uv, vv


cdef inline double split(double log_odds, double* first, double* second) noexcept nogil:
    """The chances of two ways, given the log odds of the second. Returns -log of the first."""
    cdef double small = exp(-fabs(log_odds)), likelier = 1 / (1 + small)
    first[0] = small * likelier if log_odds > 0 else likelier
    second[0] = likelier if log_odds > 0 else small * likelier
    return max(log_odds, 0) + log1p(small)


cdef inline double choice(double odds, double log_yes, double log_no) noexcept nogil:
    """The relative entropy of a choice with these odds, from one with those log weights."""
    cdef double yes, no, surprise = split(log_no - log_yes, &yes, &no)
    return (excess(odds / (1 + odds), yes, -surprise)
            + excess(1 / (1 + odds), no, log_no - log_yes - surprise))


cdef double balancing_odds(double events, double others, double passing, double deaths,
                           Py_ssize_t terms) noexcept nogil:
    """The odds at which the weight at a time splits into `events` and `others`.

    The share of the events is concave in the odds, so Newton's method climbs to them from below.
    """
    cdef double odds = min(max(events, 1e-150 * others) / max(others, 1e-150 * events), 1e150)
    cdef double chosen, left, slope, kept, chance, step
    cdef Py_ssize_t l, _
    if terms == 1 or others == 0:
        return odds
    for _ in range(100):
        chance = 1 / (1 + odds)
        chosen, left, slope = passing * odds * chance, passing * chance, passing * chance * chance
        for l in range(terms):
            kept = 1 - <double> l / terms
            chance = 1 / (1 + kept * odds)
            chosen += deaths / terms * kept * odds * chance
            left += deaths / terms * chance
            slope += deaths / terms * kept * chance * chance
        step = (events - chosen if events < others else left - others) / slope
        if not step > 4 * DBL_EPSILON * odds:
            break
        odds += step
    return odds


cdef class Chain:
    """`cells` is -1 for a row never at risk. `deaths` and `terms` have an entry for each time."""

    cdef const double[::1] weights, deaths
    cdef const Py_ssize_t[::1] cells, terms

    def __init__(self, weights, cells, deaths, terms):
        self.weights, self.cells, self.deaths, self.terms = weights, cells, deaths, terms


cdef class RiskSets:
    """The chain at one predictor. Its residual and expected events are n x 1."""

    cdef readonly double value
    cdef readonly object residual
    # Holds the residual, and all that is pointed to below.
    cdef object memory
    cdef const double[::1] eta, weights, deaths
    cdef const Py_ssize_t[::1] cells, terms
    # Each row's part of its cell, and the events that it expects.
    cdef double* share
    cdef double* arriving
    cdef Time* at
    cdef Py_ssize_t count

    def __init__(self, Chain chain, const double[::1] eta):
        self.eta, self.weights, self.cells = eta, chain.weights, chain.cells
        self.deaths, self.terms, self.count = chain.deaths, chain.terms, chain.deaths.shape[0]
        cdef Py_ssize_t n = eta.shape[0], cell_count = 2 * self.count
        cdef Py_ssize_t table = (self.count + 1) * sizeof(Time) // sizeof(double)
        self.memory = np.zeros(3 * n + table + 3 * cell_count)
        self.residual = self.memory[:n, None]
        cdef double[::1] numbers = self.memory
        self.arriving, self.share = &numbers[n], &numbers[2 * n]
        self.at = <Time*> &numbers[3 * n]
        cdef double* by_cell = &numbers[3 * n] + table
        with nogil:
            self.sum_cells(by_cell, by_cell + cell_count, by_cell + 2 * cell_count)
            self.link_times()
            self.send_events(by_cell)
            self.reach_rows(by_cell, &numbers[0])

    @property
    def expected(self):
        return self.memory[self.eta.shape[0] : 2 * self.eta.shape[0], None]

    cdef void sum_cells(self, double* top, double* total, double* lost) noexcept nogil:
        cdef Py_ssize_t i, c, k
        for c in range(2 * self.count):
            top[c] = -INFINITY
        for i in range(self.eta.shape[0]):
            if self.cells[i] >= 0:
                top[self.cells[i]] = max(top[self.cells[i]], self.eta[i])
        for i in range(self.eta.shape[0]):
            if self.cells[i] >= 0:
                self.share[i] = self.weights[i] * exp(self.eta[i] - top[self.cells[i]])
                add_compensated(total + self.cells[i], lost + self.cells[i], self.share[i])
        for i in range(self.eta.shape[0]):
            if self.cells[i] >= 0:
                self.share[i] /= total[self.cells[i]]
        for k in range(self.count):
            self.at[k].log_events = top[2 * k] + log(total[2 * k])
            self.at[k].log_censored = -INFINITY
            if total[2 * k + 1] != 0:
                self.at[k].log_censored = top[2 * k + 1] + log(total[2 * k + 1])
        # Tied events pay for differing among themselves: the Jensen gap of their predictors.
        for i in range(self.eta.shape[0]):
            c = self.cells[i]
            if c >= 0 and c % 2 == 0 and self.weights[i] != self.deaths[c // 2]:
                self.value += self.weights[i] * (
                    top[c] - self.eta[i] + log(total[c] / self.deaths[c // 2])
                )

    cdef void link_times(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef Time* t
        cdef double surprise, others
        self.at[self.count].log_all = -INFINITY
        for k in range(self.count - 1, -1, -1):
            t = &self.at[k]
            t.log_others = t[1].log_all
            t.censored, t.onward = 0, 1
            if t.log_censored > -INFINITY:
                surprise = split(t[1].log_all - t.log_censored, &t.censored, &t.onward)
                t.log_others = t.log_censored + surprise
            surprise = split(t.log_others - t.log_events, &t.events, &others)
            t.log_all = t.log_events + surprise
            t.censored *= others
            t.onward *= others
            self.value += self.deaths[k] * surprise

    cdef void send_events(self, double* inflow) noexcept nogil:
        """The weight that each cell receives, with Efron's part of the value and the Hessian."""
        cdef Py_ssize_t k, l
        cdef double passing = 0, weight, gone, boost, others, discount
        cdef Time* t
        for k in range(self.count):
            t = &self.at[k]
            weight, others, discount = self.deaths[k] / self.terms[k], t.censored + t.onward, 0
            for l in range(self.terms[k]):
                gone = <double> l / self.terms[k]
                boost = 1 / (1 - gone * t.events)
                passing += weight * boost
                discount += weight * boost * gone
                t.uu += weight * boost * boost
                t.uv += weight * boost * boost * gone
                t.vv += weight * boost * boost * gone * gone
                if l:
                    self.value += weight * log1p(others * gone / (1 - gone))
            inflow[2 * k] = (passing - discount) * t.events
            inflow[2 * k + 1] = passing * t.censored
            passing *= t.onward
        self.value = max(self.value, 0)

    cdef void reach_rows(self, const double* inflow, double* residual) noexcept nogil:
        cdef Py_ssize_t i, c
        for i in range(self.eta.shape[0]):
            c = self.cells[i]
            if c >= 0:
                self.arriving[i] = self.share[i] * inflow[c]
                residual[i] = (0 if c % 2 else self.weights[i]) - self.arriving[i]

    cdef void average(self, const double* move, double* out) noexcept nogil:
        """out[2k], out[2k + 1] = v, u of time k"""
        cdef Py_ssize_t i, k
        cdef double later = 0
        for i in range(2 * self.count):
            out[i] = 0
        for i in range(self.eta.shape[0]):
            if self.cells[i] >= 0:
                out[self.cells[i]] += self.share[i] * move[i]
        for k in range(self.count - 1, -1, -1):
            out[2 * k] *= self.at[k].events
            later = out[2 * k] + self.at[k].censored * out[2 * k + 1] + self.at[k].onward * later
            out[2 * k + 1] = later

    def times(self, const double[:, ::1] moves):
        """The Hessian times each row of `moves`."""
        result = np.zeros((moves.shape[0], moves.shape[1]))
        cdef double[:, ::1] out = result
        cdef double[::1] work = np.empty(2 * self.count + 1)
        cdef Py_ssize_t j
        with nogil:
            for j in range(moves.shape[0]):
                self.bend(&moves[j, 0], &work[0], &out[j, 0])
        return result

    cdef void bend(self, const double* move, double* work, double* out) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double passing = 0, u, v
        cdef Time* t
        self.average(move, work)
        for k in range(self.count):
            t, v, u = &self.at[k], work[2 * k], work[2 * k + 1]
            passing += t.uu * u - t.uv * v
            work[2 * k] = (passing + t.vv * v - t.uv * u) * t.events
            work[2 * k + 1] = passing * t.censored
            passing *= t.onward
        for i in range(self.eta.shape[0]):
            if self.cells[i] >= 0:
                out[i] = self.arriving[i] * move[i] - self.share[i] * work[self.cells[i]]

    def slack(self, const double[::1] dual):
        """f(eta) + f*(-dual) + dual @ eta

        A dual point says what arrives at each row, and so fixes the flow along the whole chain.
        The slack is the relative entropy of its choices from those at eta, each times its weight.
        """
        cdef double[::1] inflow = np.zeros(2 * self.count + 1)
        cdef double[::1] lost = np.zeros(2 * self.count + 1)
        cdef double total
        with nogil:
            total = self.collect(&dual[0], &inflow[0], &lost[0])
            total += self.chain_slack(&inflow[0])
            total += self.cell_slack(&dual[0], &inflow[0])
        return total

    cdef inline double arrival(self, Py_ssize_t i, const double* dual) noexcept nogil:
        return (0 if self.cells[i] % 2 else self.weights[i]) - dual[i]

    cdef double collect(self, const double* dual, double* inflow, double* lost) noexcept nogil:
        """Sums the arrivals by cell. Returns infinity if one is impossible, and 0 otherwise."""
        cdef Py_ssize_t i, cell
        for i in range(self.eta.shape[0]):
            if self.cells[i] < 0:
                if dual[i] != 0:
                    return INFINITY
            elif self.arrival(i, dual) >= -8 * DBL_EPSILON * self.weights[i]:
                cell = self.cells[i]
                add_compensated(inflow + cell, lost + cell, max(self.arrival(i, dual), 0))
            else:
                return INFINITY
        return 0

    cdef double cell_slack(self, const double* dual, const double* inflow) noexcept nogil:
        cdef Py_ssize_t i, c
        cdef double total = 0, mass, log_share
        for i in range(self.eta.shape[0]):
            c = self.cells[i]
            if c >= 0 and inflow[c] > 0:
                mass = max(self.arrival(i, dual), 0) / inflow[c]
                log_share = log(self.weights[i]) + self.eta[i]
                log_share -= self.at[c // 2].log_censored if c % 2 else self.at[c // 2].log_events
                total += inflow[c] * excess(mass, self.share[i], log_share)
        return total

    cdef double chain_slack(self, const double* inflow) noexcept nogil:
        cdef Py_ssize_t k, l
        cdef double total = 0, onward = 0, noise = 0, passing, others, odds, kept
        cdef Time* t
        for k in range(self.count):
            noise += self.deaths[k] * DBL_EPSILON * (64 + sqrt(self.eta.shape[0]))
        for k in range(self.count - 1, -1, -1):
            t = &self.at[k]
            others = inflow[2 * k + 1] + max(onward, 0)
            passing = inflow[2 * k] + inflow[2 * k + 1] + onward - self.deaths[k]
            if passing < -noise:
                return INFINITY
            if others > 0 and t.log_censored > -INFINITY and k + 1 < self.count:
                odds = inflow[2 * k + 1] / max(onward, 1e-150 * others)
                total += others * choice(odds, t.log_censored, t[1].log_all)
            if t.log_others > -INFINITY:
                odds = 1
                if inflow[2 * k] + others > 0:
                    odds = balancing_odds(
                        inflow[2 * k], others, max(passing, 0), self.deaths[k], self.terms[k]
                    )
                total += (max(passing, 0) + self.deaths[k] / self.terms[k]) * choice(
                    odds, t.log_events, t.log_others
                )
                for l in range(1, self.terms[k]):
                    kept = 1 - <double> l / self.terms[k]
                    total += self.deaths[k] / self.terms[k] * choice(
                        kept * odds, log(kept) + t.log_events, t.log_others
                    )
            onward = passing
        return total if fabs(onward) <= noise else INFINITY
