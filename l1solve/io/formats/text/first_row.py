"""Telling a header of numbers, such as years or pandas' 0, 1, 2, from a first row of data."""

from typing import Literal

import numpy as np

from l1solve.arrays import Array
from l1solve.io.formats.text.numbers import number

Verdict = Literal["data", "doubtful", "header", "ambiguous"]


def _value(cell: str) -> float:
    values = (number(cell, mark) for mark in ".,")
    return next((value for value in values if value is not None), np.nan)


def _evenly_spaced(cells: list[str]) -> bool:
    steps = np.diff([_value(cell) for cell in cells])
    return all(map(str.isdecimal, cells)) and bool((steps > 0).all() and (steps == steps[:1]).all())


def _stands_apart(first: Array, rest: Array) -> bool:
    """Whether a rising row lies far outside the other rows' range, in every column."""
    rest = rest[np.isfinite(rest).all(axis=1)]
    if len(rest) < 2 or not (np.isfinite(first).all() and (np.diff(first) > 0).all()):
        return False
    reach = 3 * np.ptp(rest)
    return bool((first > rest.max() + reach).all())


def judge_first_row(cells: list[str], below: list[list[str]], labelled: bool) -> Verdict:
    """`cells` and `below` are the numeric columns; `labelled` says that row names precede them."""
    if not (cells and below) or (len(cells) > 2 and any(map(_evenly_spaced, below[-3:]))):
        return "data"
    fractions = not any(cell.lstrip("-").isdecimal() for row in below for cell in row)
    if cells == [str(j) for j in range(len(cells))]:
        if fractions and len(cells) > 1:
            return "header"
        return "doubtful" if len(cells) <= 2 else "ambiguous"
    if len(cells) < (2 if labelled else 3):
        return "data"
    first = np.array([_value(cell) for cell in cells[:50]])
    rest = np.array([[_value(cell) for cell in row[:50]] for row in below])
    apart = _stands_apart(first, rest)
    rising = all(map(str.isdecimal, cells)) and (np.diff(first) > 0).all()
    return "ambiguous" if apart or (fractions and rising) else "data"
