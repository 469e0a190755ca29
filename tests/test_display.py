"""What the progress displays say, on a clock that the tests move."""

import io
import json
import time

import pytest
from rich.console import Console

from l1solve.cli.display import JsonLines, Plain
from l1solve.cli.live import LiveDisplay
from l1solve.cli.stages import time_left
from l1solve.runtime.progress import Row

from .conftest import DIABETES

ROW = Row(123456, 0.5, -1.234567891e-12, 1e-4, 1e-5, 1234567, 0, 1e-3, 2e-3, 0.3)


class Clock:
    now = 100.0


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(time, "perf_counter", lambda: clock.now)
    return clock


def screen(display, width=100):
    display.console = Console(file=io.StringIO(), width=width)
    display.console.print(display.render())
    return display.console.file.getvalue().splitlines()


def words(lines, name):
    """Of the line that starts with `name`, without its bar."""
    (line,) = (line for line in lines if line.startswith(name))
    return " ".join(word for word in line.split() if not set(word) & set("━╸╺"))


def cross_validate(display, clock, fits):
    """A path that ends after 40 of 100 values, and then 5 folds at half a second a fit."""
    for done in range(1, 41):
        display.stage("path", done, 100)
    for done in range(1, fits + 1):
        clock.now += 0.5
        display.stage("folds", done, 200)


def test_folds_and_lambdas_are_counted_apart_with_the_time_left(clock):
    display = LiveDisplay(terminal=False)
    cross_validate(display, clock, 90)
    assert words(screen(display), "folds") == "folds 2/5 ~55 s left"
    assert words(screen(display), "λ") == "λ 10/40"
    clock.now += 5
    assert words(screen(display), "folds") == "folds 2/5 ~50 s left"
    clock.now += 60
    assert words(screen(display), "folds") == "folds 2/5"


def test_plain_lines_count_them_apart_and_json_lines_count_fits(clock, capsys):
    cross_validate(Plain(), clock, 90)
    assert capsys.readouterr().err.splitlines()[-1] == "folds  2/5  λ  10/40  ~55 s left"
    cross_validate(JsonLines(), clock, 90)
    last = json.loads(capsys.readouterr().err.splitlines()[-1])
    assert last == {"event": "stage", "name": "folds", "done": 90, "total": 200}


def test_a_new_candidate_starts_the_other_stages_again(clock):
    display = LiveDisplay(terminal=False)
    display.stage("candidates", 0, 3)
    cross_validate(display, clock, 200)
    assert words(screen(display), "λ") == "λ 40/40"
    display.stage("candidates", 1, 3)
    assert words(screen(display), "candidates") == "candidates 1/3 ~3 min left"
    assert "folds" not in "".join(screen(display))


def test_one_solve_is_timed_by_the_digits_that_it_has_gained(clock):
    display = LiveDisplay(terminal=False)
    display.iteration(ROW._replace(iteration=0), 1e8)
    clock.now += 10
    display.iteration(ROW, 0.99e6)
    assert words(screen(display), "tolerance") == "tolerance 25% ~30 s left"


@pytest.mark.parametrize("width", [50, 64, 100])
def test_nothing_is_cut_or_wrapped(clock, width):
    display = LiveDisplay(terminal=False)
    display.stage("candidates", 0, 12)
    display.iteration(ROW, 100.0)
    cross_validate(display, clock, 90)
    display.stage("pass 123", 0, 20_000_000)
    clock.now += 2
    display.stage("pass 123", 10_000, 20_000_000)
    lines = screen(display, width)
    assert max(map(len, lines)) <= width and "…" not in "".join(lines)
    assert words(lines, "pass") == "pass 123 10000/20000000 ~67 min left"
    assert {"123456", "-1.234567891e-12", "2.0e-03", "1234567"} <= set(" ".join(lines).split())


def test_the_time_left_is_rounded():
    texts = [time_left(seconds) for seconds in (None, 0.2, 42.4, 600, 9000)]
    assert texts == ["", "~1 s left", "~42 s left", "~10 min left", "~2.5 h left"]


def test_a_real_cross_validation_ends_with_every_fold_done(cli):
    lines = cli("lasso", *DIABETES, "--cv", 3, "--n-lambdas", 8, "--progress", "rich").err
    assert words(lines.splitlines(), "folds") == "folds 3/3"
    assert words(lines.splitlines(), "λ") == "λ 8/8"
