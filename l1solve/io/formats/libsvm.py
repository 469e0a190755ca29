"""LIBSVM text: a response and then index:value pairs on each line.

A file states neither its first index nor its width, so files that go together must share them.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.io.container import Container, Entry
from l1solve.io.formats.opened import Opened
from l1solve.io.formats.sparse import require_sparse, sparse_table
from l1solve.io.formats.text.lines import chunks, marked_encoding
from l1solve.io.reading import LIBSVM, ZERO_BASED
from l1solve.runtime import progress
from l1solve.tables.table import Table

_NUMBER = r"[-+]?(?:[\d.]+(?:e[-+]?\d+)?|nan|inf)"
_LINE = re.compile(rf"\s*{_NUMBER}(?:\s+qid:\d+)?(?:\s+\d+:{_NUMBER})*\s*", re.IGNORECASE)


def looks_like_libsvm(opened: Opened) -> bool:
    text = opened.start.decode(marked_encoding(opened.start) or "utf-8-sig", "ignore")
    lines = [line for line in (line.split("#")[0] for line in text.splitlines()) if line.strip()]
    # The last line may be cut in the middle of a pair.
    if lines and len(lines[-1].split()) > 2:
        lines[-1] = lines[-1].rsplit(None, 1)[0]
    # Rows of zeros have no pairs. After a fit to LIBSVM, a file may hold only such rows.
    reading = opened.reading
    expected = reading.fitted_base is not None and reading.fitted_width != 1 and not reading.vector
    has_pairs = any(":" in line for line in lines)
    return bool(lines) and (has_pairs or expected) and all(map(_LINE.fullmatch, lines[:3]))


def read(opened: Opened) -> Container:
    source = opened.source
    y, indexed = _parse(opened)
    base = opened.reading.fitted_base
    fitted_width = opened.reading.fitted_width
    if base is None:
        # Indices start at 1, unless a 0 shows otherwise.
        base = 0 if (indexed.indices == 0).any() else 1
        width = max(indexed.shape[1] - base, fitted_width or 1)
    else:
        width = fitted_width or indexed.shape[1] - base
    return _container(source, _window(source, indexed, base, width), y, base)


def rows_of_zeros(source: str, y: Array) -> Container:
    import scipy.sparse as sp

    return _container(source, sp.csc_array((len(y), 1)), y, base=1)


def _container(source: str, matrix: Any, y: Array, base: int) -> Container:
    X = sparse_table(source, matrix)
    X.form = [LIBSVM, ZERO_BASED] if base == 0 else [LIBSVM]
    entries = {"X": Entry(X.values.shape, lambda: X), "y": Entry(y.shape, lambda: Table(source, y))}
    return Container(source, entries)


def _parse(opened: Opened) -> tuple[Array, Any]:
    """The responses, and a matrix whose column j holds the values of index j."""
    import scipy.sparse as sp

    source = opened.source
    y = []
    pairs = []
    counts = [0]
    line_numbers = []
    for first, _, lines in chunks(opened.file, marked_encoding(opened.start) or "latin-1"):
        words: list[str] = []
        for number, line in enumerate(lines, first):
            if not (line := line.removeprefix("ï»¿").split("#")[0]).strip():
                continue
            if not _LINE.fullmatch(line):
                raise DataError(
                    f"{source}: line {number} is not a response followed by index:value pairs. "
                    "Correct it, or copy the file again if it was cut short."
                )
            label, *rest = re.sub(r"qid:\d+", "", line).replace(":", " ").split()
            y.append(float(label))
            words += rest
            counts.append(len(rest) // 2)
            line_numbers.append(number)
        pairs.append(np.array(words, float).reshape(-1, 2))
    index, values = np.concatenate(pairs).T
    shape = len(y), int(index.max(initial=0)) + 1
    require_sparse(source, shape, len(values))
    indexed = sp.csr_array((values.copy(), index.astype(np.int64), np.cumsum(counts)), shape)
    indexed.sum_duplicates()
    if (repeating := np.flatnonzero(np.diff(indexed.indptr) != counts[1:])).size:
        number = line_numbers[repeating[0]]
        raise DataError(f"{source}: line {number} gives one index two values. Keep one of them.")
    return np.array(y), indexed


def _window(source: str, indexed: Any, base: int, width: int) -> Any:
    """`width` columns from index `base` on. A fit saw only zeros in the others."""
    indexed.resize((indexed.shape[0], max(indexed.shape[1], base + width)))
    outside = (indexed.indices < base) | (indexed.indices >= base + width)
    if (unseen := indexed.indices[outside & (indexed.data != 0)]).size:
        progress.current().warn(
            f"{source}: ignored the values at indices that the fit did not have, such as "
            f"{unseen[0]}. It had {base} to {base + width - 1}."
        )
    return indexed[:, base : base + width]


def with_shared_columns(shards: list[Table]) -> list[Table]:
    """The shards as if they had been one file: with the lowest base, up to the highest index."""
    import scipy.sparse as sp

    bases = [0 if ZERO_BASED in shard.form else 1 for shard in shards]
    lowest = min(bases)
    form = shards[bases.index(lowest)].form
    width = max(base + shard.width for base, shard in zip(bases, shards)) - lowest

    def placed(shard: Table, base: int) -> Table:
        entries = shard.values.tocoo()
        places = entries.row, entries.col + (base - lowest)
        values = sp.csc_array((entries.data, places), shape=(shard.height, width))
        return replace(shard, values=values, form=form)

    return list(map(placed, shards, bases))
