"""Matrix Market."""

import io
from typing import BinaryIO

from l1solve.arrays import is_sparse
from l1solve.io.formats.npy import require_sparse, sparse_sheet
from l1solve.tables.table import Sheet, from_array


def read_market(source: str, file: BinaryIO, path: str | None) -> Sheet:
    from scipy.io import mminfo, mmread

    content = b"" if path else file.read().removeprefix(b"\xef\xbb\xbf")
    rows, columns, entries, *_ = mminfo(path or io.BytesIO(content))
    require_sparse(source, (rows, columns), entries)
    matrix = mmread(path or io.BytesIO(content))
    return sparse_sheet(source, matrix) if is_sparse(matrix) else from_array(source, matrix)
