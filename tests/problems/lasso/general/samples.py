"""Small seeded data for each family."""

import numpy as np
from scipy.special import expit

FAMILIES = ("binomial", "multinomial", "poisson", "cox", "gaussian")


def sample(family, n=60, p=10, seed=0):
    """X, y and the options that the family needs. The gaussian one has three responses."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + 0.5 * rng.standard_normal((n, 1))
    eta = 0.7 * X[:, :3] - 0.5 * X[:, 3:4]
    y = {
        "binomial": (rng.random(n) < expit(2 * eta[:, 0])).astype(float),
        "multinomial": (2 * eta + rng.gumbel(size=eta.shape)).argmax(axis=1),
        "poisson": rng.poisson(np.exp(eta[:, 0])).astype(float),
        "cox": np.c_[np.ceil(8 * rng.exponential(np.exp(-eta[:, 0]))), rng.random(n) < 0.8],
        "gaussian": eta + rng.standard_normal(eta.shape) + 5,
    }[family]
    return X, y, {"family": family, "intercept": family != "cox"}
