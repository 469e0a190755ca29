"""Every penalty as a plain sum of norms, and a generic barrier method for such problems."""

import numpy as np


class Norms:
    """Σ‖A·β‖₂ + Σ l2·β² within bounds, from a lasso's options; β is p × K, flattened by rows."""

    def __init__(self, shape, lam, scale=1.0, **options):
        (p, K), get = shape, lambda name, default: _given(options, name, default)
        factors = np.broadcast_to(get("penalty_factors", 1.0), p)
        fixed = np.isinf(factors)
        lower = np.where(fixed, 0, 0 if get("nonneg", False) else get("lower", -np.inf))
        self.lower = np.repeat(lower, K).astype(float)
        self.upper = np.repeat(np.where(fixed, 0, get("upper", np.inf)), K).astype(float)
        self.l2 = np.repeat(get("l2", 0.0) * np.broadcast_to(scale, p) ** 2, K)
        l1 = np.diag(lam * scale * np.where(fixed, 0, factors))
        ties = [np.eye(K)] if get("joint", False) else np.eye(K)[:, None]
        blocks = list(l1[:, None])
        if (labels := get("groups", None)) is not None:
            labels, share = np.asarray(labels), get("sparse_group", 0.0)
            groups = [l1[labels == label] for label in np.unique(labels)]
            blocks = [share * row for row in blocks]
            blocks += [(1 - share) * np.sqrt(len(group)) * group for group in groups]
        D = get("operator", np.diff(np.eye(p), axis=0))
        blocks += list(get("fusion", 0.0) * D[:, None])
        terms = [np.kron(block, tie) for block in blocks for tie in ties if block.any()]
        self.rows = np.vstack([np.zeros((0, p * K)), *terms])
        self.term = np.repeat(np.arange(len(terms)), [len(term) for term in terms]).astype(int)

    def value(self, coef):
        """In extended precision."""
        coef = np.asarray(coef, np.longdouble).ravel()
        if (coef < self.lower).any() or (coef > self.upper).any():
            return np.inf
        squares = np.zeros(len(self.term), np.longdouble)
        np.add.at(squares, self.term, (self.rows @ coef) ** 2)
        return np.sqrt(squares).sum() + self.l2 @ coef**2

    def smoothed(self, x, mu):
        """Value, gradient and Hessian, with a logarithmic barrier for each cone and bound."""
        image = self.rows @ x
        root = np.sqrt(mu**2 + np.bincount(self.term, image**2))
        slope = 1 / (mu + root)
        pulls = np.zeros((len(root), len(x)))
        np.add.at(pulls, self.term, image[:, None] * self.rows)
        moving = self.lower < self.upper
        room = np.where(moving, [x - self.lower, self.upper - x], np.inf)
        if (room <= 0).any():
            return np.inf, None, None
        value = (root - mu * np.log1p(root / mu)).sum() + self.l2 @ x**2
        value -= mu * np.log(room[np.isfinite(room)]).sum()
        gradient = slope @ pulls + 2 * self.l2 * x + mu / room[1] - mu / room[0]
        hessian = (self.rows.T * slope[self.term]) @ self.rows
        hessian -= (pulls.T * (slope**2 / root)) @ pulls
        return value, gradient, hessian + np.diag(2 * self.l2 + (mu / room**2).sum(axis=0))

    def minimiser(self, smooth, unit, size=1.0, extra=0):
        """Of smooth(x) + the penalty on all of x but its `extra` last entries, to about 1e-11·unit.

        `smooth` gives its value, gradient and Hessian, and `size` is a typical coefficient.
        """
        count = len(self.lower)
        margin = np.minimum(size / 100, (self.upper - self.lower) / 2)
        x = np.append(np.clip(0, self.lower + margin, self.upper - margin), np.zeros(extra))
        moving = np.flatnonzero(np.append(self.lower < self.upper, np.ones(extra)))

        def total(x, mu):
            value, gradient, hessian = smooth(x)
            more = self.smoothed(x[:count], mu)
            if not np.isfinite(value + more[0]):
                return np.inf, None, None
            gradient, hessian = gradient.copy(), hessian.copy()
            gradient[:count] += more[1]
            hessian[:count, :count] += more[2]
            return value + more[0], gradient[moving], hessian[np.ix_(moving, moving)]

        with np.errstate(all="ignore"):
            for mu in unit * np.geomspace(1e-2, 1e-13, 9) if len(moving) else ():
                x = _newton(lambda x, mu=mu: total(x, mu), x, moving, mu)
        return x


def _given(options, name, default):
    return default if options.get(name) is None else options[name]


def _newton(function, x, moving, enough):
    value, gradient, hessian = function(x)
    for _ in range(40):
        unit = 1 / np.sqrt(np.abs(hessian.diagonal()).clip(1e-200))
        matrix = hessian * unit * unit[:, None] + 1e-14 * np.eye(len(unit))
        step = np.zeros(len(x))
        step[moving] = -unit * np.linalg.solve(matrix, unit * gradient)
        if not (fall := -gradient @ step[moving]) > enough / 10:
            break
        for length in 0.5 ** np.arange(40):
            if (trial := function(x + length * step))[0] <= value - length * fall / 10:
                break
        else:
            break
        x, (value, gradient, hessian) = x + length * step, trial
    return x
