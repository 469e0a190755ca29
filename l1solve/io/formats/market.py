"""Matrix Market."""

import io
from typing import BinaryIO

from l1solve.arrays import is_sparse
from l1solve.io.formats.npy import require_sparse, sparse_table
from l1solve.tables.table import Table, from_array


def read_market(source: str, file: BinaryIO, path: str | None) -> Table:
    from scipy.io import mminfo, mmread

    content = b"" if path else file.read().removeprefix(b"\xef\xbb\xbf")
    rows, columns, entries, *_ = mminfo(path or io.BytesIO(content))
    require_sparse(source, (rows, columns), entries)
    matrix = mmread(path or io.BytesIO(content))
    return sparse_table(source, matrix) if is_sparse(matrix) else from_array(source, matrix)
