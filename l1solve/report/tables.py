"""A result's answer as rows: coefficients, edges or segments."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.result import Result

Listing = tuple[list[str], Iterable[Iterable[Any]]]


def feature_names(result: Result) -> list[str]:
    return result.feature_names or [f"x{j + 1}" for j in range(len(result.coef))]


def is_chain(result: Result) -> bool:
    return result.problem == "fused" and not (
        result._options.get("grid") or "operator" in result._arrays
    )


def coefficients(result: Result) -> Listing:
    fits = [(result.intercept, result.coef)]
    fits += [(result.refit.intercept, result.refit.coef)] if result.refit else []
    first = (
        [["(intercept)", *(level for level, _ in fits)]] if result._options.get("intercept") else []
    )
    rows = zip(feature_names(result), *(coef.tolist() for _, coef in fits))
    return ["name", "coef", "refit"][: 1 + len(fits)], [*first, *rows]


def edge_arrays(precision: Array) -> tuple[Array, Array, Array]:
    """Each edge's two variables and partial correlation."""
    first, second = np.nonzero(precision)
    first, second = first[first < second], second[first < second]
    root = np.sqrt(precision.diagonal())
    return first, second, -precision[first, second] / root[first] / root[second]


def edges(result: Result) -> Listing:
    names, (first, second, partial) = (
        np.array(feature_names(result), object),
        edge_arrays(result.coef),
    )
    columns = [names[first], names[second], result.coef[first, second], partial]
    columns += [result.refit.coef[first, second]] if result.refit else []
    header = ["from", "to", "precision", "partial_correlation", "refit"]
    return header[: len(columns)], zip(*(column.tolist() for column in columns))


def segment_arrays(result: Result) -> tuple[Array, ...]:
    """Group, first and last row (from 1), count of values, and level."""
    rows = np.flatnonzero(~np.isnan(result.coef))
    groups = result._arrays.get("by", np.zeros(len(result.coef), np.int8))
    rows = rows[np.argsort(groups[rows], kind="stable")]
    levels, groups = result.coef[rows], groups[rows]
    starts = np.flatnonzero(np.append(True, (np.diff(levels) != 0) | (np.diff(groups) != 0)))
    stops = np.append(starts[1:], len(rows))
    names = np.array(result._arrays.get("group_names", [""]), object)
    return (
        names[groups[starts]],
        rows[starts] + 1,
        rows[stops - 1] + 1,
        stops - starts,
        levels[starts],
    )


def _rows_of(values: Array) -> Iterator[list[float]]:
    for start in range(0, len(values), 4096):
        yield from values[start : start + 4096].tolist()


def answer(result: Result) -> Listing:
    if result.problem == "glasso":
        return edges(result)
    if result.problem != "fused":
        return coefficients(result)
    if is_chain(result):
        columns = (column.tolist() for column in segment_arrays(result))
        return ["group", "first_row", "last_row", "length", "level"], zip(*columns)
    if result.coef.ndim == 2:
        return [], _rows_of(result.coef)
    return ["level"], _rows_of(result.coef[:, None])


def largest(result: Result, count: int) -> Listing:
    """The biggest coefficients, the strongest edges, or the segments that stand out most."""
    if result.problem == "glasso":
        first, second, partial = edge_arrays(result.coef)
        names, order = feature_names(result), np.argsort(-np.abs(partial), kind="stable")[:count]
        return ["from", "to", "partial correlation"], [
            [names[first[k]], names[second[k]], partial[k]] for k in order
        ]
    if is_chain(result):
        groups, *columns = segment_arrays(result)
        apart = np.abs(columns[3] - np.average(columns[3], weights=columns[2])) * np.sqrt(
            columns[2]
        )
        order, skip = (
            np.sort(np.argsort(-apart, kind="stable")[:count]),
            int("by" not in result._arrays),
        )
        rows = [[column[k] for column in (groups, *columns)][skip:] for k in order]
        return ["group", "first row", "last row", "length", "level"][skip:], rows
    if result.problem == "fused":
        return [], []
    names, order = feature_names(result), np.argsort(-np.abs(result.coef), kind="stable")[:count]
    fits = [result.coef, *([result.refit.coef] if result.refit else [])]
    return ["name", "coef", "refit"][: 1 + len(fits)], [
        [names[j], *(fit[j] for fit in fits)] for j in order if result.coef[j]
    ]
