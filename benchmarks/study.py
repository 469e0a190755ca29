"""Reruns the commands that a page shows, and puts their output into it.

python -m benchmarks.study docs/comparison.md
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from .pages import DOCS

BLOCK = re.compile(r"```console\n(.*?)```", re.DOTALL)
# A command begins with "$ ", and goes on in lines that begin with "> ".
COMMAND = re.compile(r"^\$ .*\n(?:> .*\n)*", re.MULTILINE)


def rerun(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "docs").symlink_to(DOCS)
        Path(folder, "sample_data").symlink_to(DOCS.parent / "sample_data")

        def output(shown: str) -> str:
            script = re.sub(r"^[$>] ", "", shown, flags=re.MULTILINE)
            return subprocess.check_output(["bash", "-ec", script], cwd=folder, text=True)

        def refreshed(block: re.Match[str]) -> str:
            parts = (shown + output(shown) for shown in COMMAND.findall(block[1]))
            return f"```console\n{''.join(parts)}```"

        page.write_text(BLOCK.sub(refreshed, page.read_text()))


if __name__ == "__main__":
    for name in sys.argv[1:]:
        rerun(Path(name))
