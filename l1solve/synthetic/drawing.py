"""What the recipes share: a preset's sizes and its random numbers."""

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import UsageError
from l1solve.problems.catalogue import SPECS
from l1solve.runtime import memory

from .presets import Preset

Arrays = dict[str, Array]


class Drawing:
    def __init__(self, preset: Preset, nonzeros_given: bool) -> None:
        self.preset = preset
        self.nonzeros_given = nonzeros_given
        self.rng = np.random.default_rng(preset.seed)
        self.n = preset.rows or 1
        self.p = preset.columns or 1
        self.noise = preset.noise or 0.0
        self.require(3 * self.n * self.p)

    def require(self, numbers: int) -> None:
        memory.require(8.0 * numbers, "This problem", "Ask for fewer --rows or --columns.")

    def nonzeros(self, available: int, what: str) -> int:
        """A preset's own count shrinks to fit a smaller problem. By default it is a tenth."""
        wanted = max(available // 10, 1) if self.preset.nonzeros is None else self.preset.nonzeros
        if wanted > available and self.nonzeros_given:
            raise UsageError(f"--nonzeros {wanted} is more than the {available} {what}. Lower it.")
        return min(wanted, available)

    def named(self, *inputs: Array, **others: Array) -> Arrays:
        return dict(zip(SPECS[self.preset.problem].roles, inputs)) | others

    def runs(self, size: int, what: str) -> Array:
        """Zeros, with some runs raised or lowered."""
        levels, count, rng = np.zeros(size), self.nonzeros(size, what), self.rng
        for run in range(count):
            room = size // count
            length = max(1, int(room * rng.uniform(0.1, 0.35)))
            start = run * room + rng.integers(room - length + 1)
            levels[start : start + length] = rng.choice([-1, 1]) * rng.uniform(0.5, 1.5)
        return levels
