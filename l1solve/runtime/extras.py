"""Optional libraries, and the command that installs them into this installation.

The project is on no package registry, so `pip install l1solve[extra]` would not find it.
"""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from l1solve.errors import UsageError


@contextmanager
def needing(extra: str, purpose: str, error: type[ValueError] = UsageError) -> Iterator[None]:
    """Around the imports of an extra's libraries. `purpose` is the subject of the message."""
    try:
        yield
    except ImportError:
        raise error(missing_extra(extra, purpose)) from None


def missing_extra(extra: str, purpose: str) -> str:
    return f"{purpose} needs the {extra} extra. Install it with: {install_command(extra)}"


def install_command(extra: str) -> str:
    import json
    from importlib import metadata

    try:
        installed = metadata.distribution("l1solve")
    except metadata.PackageNotFoundError:
        source_folder = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
        return _command("pip", ["-e", f"{source_folder}[{extra}]"])
    installer = (installed.read_text("INSTALLER") or "pip").strip()
    origin = json.loads(installed.read_text("direct_url.json") or "{}")
    arguments = _from_origin(origin, extra) or _requirements(installed.requires or [], extra)
    return _command(installer, arguments)


def _from_origin(origin: dict[str, Any], extra: str) -> list[str] | None:
    """The arguments that install again from the same place (PEP 610), if it is still there."""
    from urllib.parse import urlsplit
    from urllib.request import url2pathname

    if not (url := origin.get("url")):
        return None
    if vcs := origin.get("vcs_info"):
        folder = f"#subdirectory={origin['subdirectory']}" if "subdirectory" in origin else ""
        return [f"l1solve[{extra}] @ {vcs['vcs']}+{url}@{vcs['commit_id']}{folder}"]
    if not url.startswith("file:"):
        return [f"l1solve[{extra}] @ {url}"]
    path = url2pathname(urlsplit(url).path)
    if not os.path.exists(path):
        return None
    editable = origin.get("dir_info", {}).get("editable")
    return ["-e", f"{path}[{extra}]"] if editable else [f"{path}[{extra}]"]


def _requirements(declared: list[str], extra: str) -> list[str]:
    """The extra's libraries themselves, each with its other conditions."""
    marker = re.compile(rf"""(\s+and\s+|;\s*)extra\s*==\s*["']{extra}["']$""")
    return [marker.sub("", line).replace('"', "'") for line in declared if marker.search(line)]


def _command(installer: str, arguments: list[str]) -> str:
    """It names the interpreter, since the pip on the path may belong to another one."""
    if installer == "uv":
        words = ["uv", "pip", "install", "--python", sys.executable, *arguments]
    else:
        words = [sys.executable, "-m", "pip", "install", *arguments]
    # Double quotes are the ones that every shell knows.
    return " ".join(word if re.fullmatch(r"[\w./:\\-]+", word) else f'"{word}"' for word in words)
