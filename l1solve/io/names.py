"""From the name of an input to its files, and to the dataset that it asks for."""

import glob
import os
import re
from pathlib import Path

from l1solve.errors import DataError

# What a folder of named arrays is made of.
MEMBER_SUFFIXES = (".npy", ".csv", ".parquet")


def split_name(name: str) -> tuple[str, str | None]:
    """The path, and the dataset after a colon. A file that exists under the whole name wins."""
    path, colon, dataset = name.rpartition(":")
    if not colon or os.path.exists(name) or _is_drive(path):
        return name, None
    if path == "-" or os.path.exists(path) or glob.glob(path) or dataset.startswith("/"):
        return path, dataset
    return name, None


def _is_drive(path: str) -> bool:
    r"""C, or \\?\C. Outside Windows, a file may be called that."""
    is_letter = re.fullmatch(r"([\\/]{2}[?.][\\/])?[A-Za-z]", path) is not None
    return is_letter and (os.name == "nt" or not os.path.exists(path))


def expand(path: str) -> list[str]:
    """The row shards that a path stands for, in natural order: part2 comes before part10."""
    if os.path.isdir(path):
        found = _parquet_parts(path)
    elif os.path.exists(path):
        found = []
    else:
        found = [name for name in glob.glob(path) if not _is_by_product(name)]
    return sorted(found, key=_natural_key) or [path]


def _natural_key(name: str) -> list[int | str]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _parquet_parts(folder: str) -> list[str]:
    """Spark and Dask write one table as a folder of numbered files."""
    names = [name for name in _listed(folder) if name.endswith(MEMBER_SUFFIXES) and name[0] != "."]
    numbered = all(re.search(r"\d.*\.parquet$", name) for name in names)
    return [os.path.join(folder, name) for name in names] if numbered else []


def _listed(folder: str) -> list[str]:
    return os.listdir(folder) if os.access(folder, os.R_OK) else []


def _is_by_product(path: str) -> bool:
    """A pattern may also match a writer's notes, or the result of an earlier run on it."""
    if os.path.basename(path) in ("_SUCCESS", "_metadata", "_common_metadata"):
        return True
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            if file.read(4) != b"\x89HDF":
                return False
        from l1solve.io.formats.hdf5.tree import is_result

        return is_result(path)
    except (OSError, DataError):
        # Reading it as a shard will say what is wrong.
        return False


def paths_of(name: str) -> list[str]:
    """Every file that an input could read."""
    paths = expand(split_name(name)[0])
    inside = [
        str(Path(path, child))
        for path in filter(os.path.isdir, paths)
        for child in _listed(path)
        if child.endswith(MEMBER_SUFFIXES)
    ]
    return ["/dev/stdin" if path == "-" else path for path in paths] + inside
