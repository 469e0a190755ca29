"""Contenders in other interpreters: R, adelie's Python, and a release of l1solve.

Each interpreter is started once. It reads a line with a method, a folder of inputs and a setting,
times only its own call, and prints the seconds. The line "answer" makes it write out the last one.
"""

import os
import pickle
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from shutil import which
from typing import Any

import numpy as np
import scipy.sparse as sp

from .timing import Outcome, Timed

SERVERS = Path(__file__).with_name("servers")


@dataclass
class Server:
    command: list[str]
    write: Callable[[Path, dict[str, Any]], None]

    @cached_property
    def process(self) -> subprocess.Popen[str]:
        """It ends when its input does."""
        pipe = subprocess.PIPE
        return subprocess.Popen(self.command, stdin=pipe, stdout=pipe, text=True)

    def ask(self, *words: str) -> str:
        assert self.process.stdin and self.process.stdout
        print(*words, sep="\t", file=self.process.stdin, flush=True)
        if reply := self.process.stdout.readline():
            return reply
        # The next request starts another.
        del self.process
        raise RuntimeError(f"{self.command[0]} failed on {words[0]}.")

    def method(self, name: str, **inputs: Any) -> Timed:
        @cache
        def folder() -> tempfile.TemporaryDirectory[str]:
            made = tempfile.TemporaryDirectory()
            self.write(Path(made.name), inputs)
            return made

        def answer() -> Any:
            self.ask("answer")
            numbers = np.fromfile(Path(folder().name, "answer"))
            rank = int(numbers[0])
            return numbers[1 + rank :].reshape(numbers[1 : 1 + rank].astype(int), order="F")

        def run(setting: float | None = None) -> Outcome:
            words = [] if setting is None else [repr(setting)]
            return Outcome(float(self.ask(name, folder().name, *words)), answer)

        return run


def _write_for_r(folder: Path, inputs: dict[str, Any]) -> None:
    for name, value in inputs.items():
        if isinstance(value, str):
            Path(folder, f"{name}.text").write_text(f"{value}\n")
        elif sp.issparse(value):
            cells = value.tocoo()
            numbers = np.r_[value.shape, cells.row + 1, cells.col + 1, cells.data]
            numbers.astype(float).tofile(folder / f"{name}.sparse")
        else:
            numbers = np.r_[np.ndim(value), np.shape(value), np.ravel(value, order="F")]
            numbers.astype(float).tofile(folder / f"{name}.dense")


def _write_for_python(folder: Path, inputs: dict[str, Any]) -> None:
    # Protocol 4 is one that numpy 1 and 2 share.
    Path(folder, "inputs").write_bytes(pickle.dumps(inputs, protocol=4))


R = Server(["Rscript", str(SERVERS / "peers.R")], _write_for_r)


@cache
def r_has(package: str) -> bool:
    asking = f"quit(status = !nzchar(system.file(package = '{package}')))"
    return bool(which("Rscript")) and subprocess.run(["Rscript", "-e", asking]).returncode == 0


@cache
def python(interpreter: str) -> Server:
    return Server([interpreter, str(SERVERS / "peers.py")], _write_for_python)


def adelie() -> Server | None:
    """It needs an older numpy, and so an interpreter of its own."""
    interpreter = os.environ.get("ADELIE_PYTHON")
    return python(interpreter) if interpreter else None


@cache
def release(interpreter: str) -> str:
    """The name of the release that it has. -P hides a clone in the current folder."""
    asking = [interpreter, "-P", "-c", "import l1solve; print(l1solve.__version__)"]
    return f"release {subprocess.check_output(asking, text=True).strip()}"
