"""The options that say how files are read."""

from collections.abc import Sequence
from dataclasses import replace

from l1solve.runtime.records import frozen

# In the `form` of a table, which a result stores with each input.
LIBSVM = "LIBSVM"
ZERO_BASED = "indices from 0"


@frozen
class Reading:
    drop: tuple[str, ...] = ()
    by: str | None = None
    one_hot: bool = False
    transpose: bool = False
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    # For new rows in LIBSVM's format: the fit's first index, if it had one, and its width.
    fitted_base: int | None = None
    fitted_width: int | None = None
    # Column names known to be there, which help to tell a header from a title or from data.
    expected: tuple[str, ...] = ()
    # Columns that hold labels, however much they look like numbers.
    labels: tuple[str, ...] = ()
    # Whether one column of numbers is expected, which settles what "1,5" means.
    vector: bool = False
    # Whether a symmetric matrix is expected, which may be typed as one triangle.
    symmetric: bool = False

    def for_new_rows(self, form: Sequence[str], width: int) -> "Reading":
        """Given the `form` of a fit's matrix, and its width before any column was dropped."""
        base = 0 if ZERO_BASED in form else 1
        return replace(self, fitted_base=base if LIBSVM in form else None, fitted_width=width)

    def named_columns(self) -> list[str]:
        return [name for name in (self.by, *self.drop, *self.expected) if name]
