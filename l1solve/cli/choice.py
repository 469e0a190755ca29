"""The display that --progress asks for."""

import os
import sys

from l1solve.cli.display import Display, JsonLines, Plain, Quiet


def choose(progress: str, quiet: bool) -> Display:
    terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    if quiet:
        return Quiet()
    if progress == "rich" or (progress == "auto" and terminal):
        from l1solve.cli.live import LiveDisplay

        return LiveDisplay(terminal)
    return {"none": Display, "jsonl": JsonLines}.get(progress, Plain)()
