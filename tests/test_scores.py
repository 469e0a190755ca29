"""Each score beside scikit-learn's, or its definition."""

from itertools import permutations

import numpy as np
import pytest
from sklearn import metrics

from l1solve.options.families import FAMILIES
from l1solve.scores import SCORES, Observed

rng = np.random.default_rng(0)
N = 61
WEIGHTS = rng.uniform(0, 3, N)
# Rounded, so that some are tied.
ETA = rng.normal(size=N).round(1)
CHANCE = 1 / (1 + np.exp(-ETA))
CLASSES = (rng.random(N) < CHANCE) * 1.0


def score(name, family, y, eta, **settings):
    return SCORES[name](Observed(y, WEIGHTS, FAMILIES[family], **settings), eta)


@pytest.mark.parametrize("shape", [(N,), (N, 3)])
@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("mse", metrics.mean_squared_error),
        ("mae", metrics.mean_absolute_error),
        ("r2", metrics.r2_score),
    ],
)
def test_numbers(name, peer, shape):
    y, eta = rng.normal(size=(2, *shape))
    assert score(name, "gaussian", y, eta) == pytest.approx(peer(y, eta, sample_weight=WEIGHTS))


def test_the_quantile_loss():
    y = rng.normal(size=N)
    expected = 2 * metrics.mean_pinball_loss(y, ETA, sample_weight=WEIGHTS, alpha=0.8)
    assert score("loss", "gaussian", y, ETA, quantile=0.8) == pytest.approx(expected)


def test_two_classes():
    found = {name: score(name, "binomial", CLASSES, ETA) for name in FAMILIES["binomial"].scores}
    assert found == pytest.approx(
        {
            "deviance": 2 * metrics.log_loss(CLASSES, CHANCE, sample_weight=WEIGHTS),
            "error": metrics.zero_one_loss(CLASSES, ETA > 0, sample_weight=WEIGHTS),
            "auc": metrics.roc_auc_score(CLASSES, ETA, sample_weight=WEIGHTS),
        }
    )
    assert np.isnan(score("auc", "binomial", np.ones(N), ETA))


@pytest.mark.parametrize("present", [2, 3])
def test_more_classes_of_which_one_may_be_absent(present):
    eta, y = rng.normal(size=(N, 3)), np.arange(N) % float(present)
    chances = np.exp(eta) / np.exp(eta).sum(axis=1, keepdims=True)
    expected = 2 * metrics.log_loss(y, chances, sample_weight=WEIGHTS, labels=[0, 1, 2])
    assert score("deviance", "multinomial", y, eta) == pytest.approx(expected)
    wrong = metrics.zero_one_loss(y, eta.argmax(axis=1), sample_weight=WEIGHTS)
    assert score("error", "multinomial", y, eta) == pytest.approx(wrong)


def test_counts():
    y = rng.poisson(np.exp(ETA)) * 1.0
    expected = metrics.mean_poisson_deviance(y, np.exp(ETA), sample_weight=WEIGHTS)
    assert score("deviance", "poisson", y, ETA) == pytest.approx(expected)
    expected = metrics.mean_squared_error(y, np.exp(ETA), sample_weight=WEIGHTS)
    assert score("mse", "poisson", y, ETA) == pytest.approx(expected)


@pytest.mark.parametrize("distinct_times", [3, 12, 1000])
def test_concordance_counts_every_comparable_pair(distinct_times):
    times, status = rng.integers(distinct_times, size=N), rng.random(N) < 0.6
    right = pairs = 0
    for i, j in permutations(range(N), 2):
        if status[i] and (times[i] < times[j] or (times[i] == times[j] and not status[j])):
            pairs += WEIGHTS[i] * WEIGHTS[j]
            right += WEIGHTS[i] * WEIGHTS[j] * (1 + np.sign(ETA[i] - ETA[j])) / 2
    y = np.column_stack([times, status]) * 1.0
    assert score("concordance", "cox", y, ETA) == pytest.approx(right / pairs)
