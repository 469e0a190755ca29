"""Writing HDF5 into an open file, without a copy of it in memory."""

from collections.abc import Callable
from functools import partial
from typing import BinaryIO

import h5py

Fill = Callable[[h5py.File], None]
# What writes a whole file.
Writer = Callable[[BinaryIO], None]


class _Shield:
    """HDF5 cannot recover from a full disk. It is told of no failure, and the first is kept."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.failure: OSError | None = None
        for name in ("read", "readinto", "write", "seek", "tell", "truncate", "flush"):
            setattr(self, name, partial(self._call, name))

    def _call(self, name: str, *arguments: object) -> object:
        if self.failure is None:
            try:
                return getattr(self.file, name)(*arguments)
            except OSError as error:
                self.failure = error
        return 0


def hdf5_content(fill: Fill) -> Writer:
    def write(file: BinaryIO) -> None:
        shield = _Shield(file)
        try:
            with h5py.File(shield, "w") as root:
                fill(root)
        finally:
            if shield.failure:
                raise shield.failure

    return write
