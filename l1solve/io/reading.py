"""The options that say how files are read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reading:
    target: str | None = None
    drop: tuple[str, ...] = ()
    by: str | None = None
    drop_missing: bool = False
    one_hot: bool = False
    transpose: bool = False
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    memory: str | None = None
    # Whether LIBSVM indices start at 0, where an earlier file has shown it.
    zero_based: bool = False
    # Column names known to be there, which help to tell a header from a title or from data.
    expected: tuple[str, ...] = ()
    # Columns that hold labels, however much they look like numbers.
    labels: tuple[str, ...] = ()
    # Whether one column of numbers is expected, which settles what "1,5" means.
    vector: bool = False
    # Whether a symmetric matrix is expected, which may be typed as one triangle.
    symmetric: bool = False

    def named_columns(self) -> list[str]:
        return [name for name in (self.target, self.by, *self.drop, *self.expected) if name]
