"""The families' losses, written out plainly in extended precision."""

import numpy as np

LONG = np.longdouble


def log_sum(eta, weights=1):
    top = eta.max(axis=-1, keepdims=True)
    return top[..., 0] + np.log((weights * np.exp(eta - top)).sum(axis=-1))


def x_log_x(x):
    return x * np.log(np.where(x > 0, x, 1))


def partial_likelihood(y, eta, w, ties):
    (time, status), total = y.T, LONG(0)
    for moment in np.unique(time[status > 0]):
        dead, at_risk = (time == moment) & (status > 0), time >= moment
        terms, weight = dead.sum() if ties == "efron" else 1, w[dead].sum()
        total -= w[dead] @ eta[dead]
        for gone in np.arange(terms, dtype=LONG) / terms:
            risk = log_sum(eta[at_risk], (w * (1 - gone * dead))[at_risk])
            total += weight / terms * (risk - np.log(weight * (1 - gone)))
    return total


def half_deviance(family, y, eta, weights, ties="breslow"):
    kept = weights > 0
    y, eta, w = (np.asarray(array, LONG)[kept] for array in (y, eta, weights))
    if family == "gaussian":
        return (w @ (y.reshape(len(w), -1) - eta.reshape(len(w), -1)) ** 2).sum() / 2
    if family == "multinomial":
        return w @ log_sum(eta - eta[np.arange(len(w)), y.astype(int), None])
    if family == "cox":
        return partial_likelihood(y, eta.ravel(), w, ties)
    y, eta = y.ravel(), eta.ravel()
    if family == "poisson":
        return w @ (np.exp(eta) - y * eta + x_log_x(y) - y)
    fit = y * np.logaddexp(0, -eta) + (1 - y) * np.logaddexp(0, eta)
    return w @ (fit + x_log_x(y) + x_log_x(1 - y))
