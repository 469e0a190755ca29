"""LIBSVM text: a response and then index:value pairs on each line."""

import re
from typing import BinaryIO

import numpy as np

from l1solve.errors import DataError
from l1solve.io.container import Container, Entry
from l1solve.io.formats.npy import require_sparse, sparse_table
from l1solve.io.formats.text.lines import chunks, marked_encoding
from l1solve.tables.table import Table

ZERO_BASED = "indices from 0"
_NUMBER = r"[-+]?(?:[\d.]+(?:e[-+]?\d+)?|nan|inf)"
_LINE = re.compile(rf"\s*{_NUMBER}(?:\s+qid:\d+)?(?:\s+\d+:{_NUMBER})*\s*", re.IGNORECASE)


def looks_like_libsvm(start: bytes) -> bool:
    text = start.decode(marked_encoding(start) or "utf-8-sig", "ignore")
    lines = [line for line in (line.split("#")[0] for line in text.splitlines()) if line.strip()]
    # The last line may be cut in the middle of a pair.
    lines[-1:] = [line.rsplit(None, 1)[0] if len(line.split()) > 2 else line for line in lines[-1:]]
    return any(":" in line for line in lines) and all(map(_LINE.fullmatch, lines[:3]))


def read_libsvm(source: str, file: BinaryIO, start: bytes, zero_based: bool) -> Container:
    import scipy.sparse as sp

    y, pairs, counts = [], [], [0]
    for first, _, lines in chunks(file, marked_encoding(start) or "latin-1"):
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
        pairs.append(np.array(words, float).reshape(-1, 2))
    index, values = np.concatenate(pairs).T
    # Indices start at 1, unless a 0 shows otherwise.
    zero_based |= index.min() == 0
    index -= not zero_based
    shape = len(y), int(index.max()) + 1
    require_sparse(source, shape, len(values))
    X = sparse_table(
        source, sp.csr_array((values, index.astype(np.int64), np.cumsum(counts)), shape)
    )
    X.form += ["LIBSVM", *[ZERO_BASED] * bool(zero_based)]
    return Container(
        source,
        {"X": Entry(shape, lambda: X), "y": Entry(shape[:1], lambda: Table(source, np.array(y)))},
    )
