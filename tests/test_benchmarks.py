"""The benchmarks' search, scorers and summaries, on made-up times."""

from math import inf

import numpy as np
import pytest

from benchmarks import scores
from benchmarks.contest import Draw, Measure, Time
from benchmarks.reports import EQUAL, Comparison
from benchmarks.timing import Outcome
from benchmarks.tuning import Peer, Search, ladder


def search(seconds):
    """Of a peer whose answer is its setting."""
    peer = Peer("peer", lambda setting: Outcome(seconds, lambda: setting), ladder(1, 1e-12))
    return Search(peer, patience=1), peer.settings


@pytest.mark.parametrize("power", [0.55, 0.9, 1.7, 7.0])
def test_the_search_finds_the_loosest_setting_that_reaches_the_target(power):
    searching, settings = search(0.1)
    found = searching.loosest(lambda setting: setting**power)
    assert settings[found.rung] == max(each for each in settings if each**power <= 1e-6)
    assert not found.capped


def test_a_slow_peer_is_capped_and_a_wrong_one_has_no_time():
    assert search(2)[0].loosest(lambda setting: setting).capped
    assert search(0.1)[0].loosest(lambda setting: np.nan) is None


def test_a_default_is_equally_accurate_only_if_it_reaches_the_target():
    def draw(excess):
        tuned = [Time("a", Measure.OBJECTIVE, 8), Time("b", Measure.OBJECTIVE, inf)]
        return Draw(2, [*tuned, Time("b", Measure.DEFAULT, 1, excess=excess)])

    report = Comparison("case", {"close": [draw(1e-7)], "far": [draw(1e-3)]})
    standings = report.standings()
    assert standings[EQUAL]["close"].ratios == [0.5]
    assert standings[EQUAL]["far"].ratios == [4]
    assert standings["against defaults"]["far"].ratios == [0.5]
    summaries = [line.split(" | ")[-2] for line in report.markdown()[-3:]]
    assert summaries == ["1.4×", "0.50×", "0.50×"]


@pytest.mark.parametrize("size", [1, 3])
def test_the_gap_is_zero_at_a_closed_form_and_bounds_the_excess_elsewhere(size):
    y = np.random.default_rng(0).standard_normal(12)
    blocks = y.reshape(-1, size)
    lengths = np.linalg.norm(blocks, axis=1, keepdims=True)
    best = (blocks * np.maximum(0, 1 - 0.4 * size**0.5 / lengths)).ravel()
    problem = np.eye(12), y, 0.4
    assert scores.lasso_gap(*problem, best, size) == pytest.approx(0, abs=1e-14)
    share = 1 - scores.lasso(*problem, best, size) / scores.lasso(*problem, best / 2, size)
    assert 0 < share <= scores.lasso_gap(*problem, best / 2, size)
