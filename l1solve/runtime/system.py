"""What Linux says of this process: its control groups and file systems. Elsewhere, nothing."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

ROOT = Path("/")


def text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def field(path: Path, name: str) -> int | None:
    match = re.search(rf"^{name}:?\s+(\d+)( kB)?", text(path), re.MULTILINE)
    return int(match[1]) * (1024 if match[2] else 1) if match else None


def control_groups(controller: str, root: Path) -> Iterator[Path]:
    """The folder of each group that encloses the process, in either version of the interface."""
    for line in text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers == "":
            mount = root / "sys/fs/cgroup"
        elif controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / controller
        else:
            continue
        inner = Path(group.lstrip("/"))
        yield from (mount / part for part in (inner, *inner.parents))


def cpu_quota(root: Path = ROOT) -> int | None:
    """The cores' worth of time that a container allows, rounded up."""
    quotas = []
    for folder in control_groups("cpu", root):
        words = text(folder / "cpu.max").split() or [
            text(folder / name).strip() for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        ]
        if len(words) == 2 and all(map(str.isdecimal, words)):
            quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return min(quotas, default=None)


def is_in_memory(folder: str, root: Path = ROOT) -> bool:
    """Whether the files in a folder take memory instead of disk space."""
    real = Path(os.path.realpath(folder))
    mounts = (line.split()[1:3] for line in text(root / "proc/self/mounts").splitlines())
    kinds = {point: kind for point, kind in mounts if real.is_relative_to(point)}
    return bool(kinds) and kinds[max(kinds, key=len)] in ("tmpfs", "ramfs")
