"""How much memory the process can still take, and refusing work that needs more."""

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from l1solve.errors import DataError, UsageError
from l1solve.runtime import system

UNITS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}
# Smaller requests are not worth the look at the system's files.
NEGLIGIBLE = 32e6
# For each version of control groups: the file with the limit, and the pages that count against it
# for good. Those of a tmpfs are among them, though Linux lists them as cache.
CONTAINER_FILES = {
    "memory.max": ("anon", "shmem"),
    "memory.limit_in_bytes": ("total_rss", "total_shmem"),
}


def parse_size(size: str | float) -> int:
    """Bytes from a number or from text such as 300MB or 2GiB."""
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d+)?)\s*([kmgt]?)(i?)b?", str(size).strip().lower())
    if not match or float(match[1]) <= 0:
        raise UsageError(f"--memory takes a size such as 300MB or 2GiB, not {size!r}.")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** UNITS[match[2]])


def size_text(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def _machine_room(root: Path) -> Iterator[float]:
    if (free := system.field(root / "proc/meminfo", "MemAvailable")) is not None:
        yield free
    elif hasattr(os, "sysconf"):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _container_room(root: Path) -> Iterator[float]:
    """Each enclosing control group's limit, less what cannot be reclaimed from it."""
    for folder in system.control_groups("memory", root):
        for limit_file, held_fields in CONTAINER_FILES.items():
            if (limit := system.text(folder / limit_file).strip()).isdecimal():
                held = (system.field(folder / "memory.stat", name) or 0 for name in held_fields)
                yield int(limit) - sum(held)


def _process_room(root: Path) -> Iterator[float]:
    if sys.platform == "win32":
        return
    import resource

    for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield limit - (system.field(root / "proc/self/status", used) or 0)


def available(root: Path = system.ROOT) -> float:
    rooms = [*_machine_room(root), *_container_room(root), *_process_room(root)]
    return max(min(rooms, default=float("inf")), 0)


def require(size: float, what: str, remedy: str, *roles: str) -> None:
    if size > NEGLIGIBLE and size > (room := available()):
        raise DataError(
            f"{what} needs about {size_text(size)} of memory, but {size_text(room)} is available. "
            + remedy,
            *roles,
        )
