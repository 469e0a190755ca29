"""What the fitting commands and compare share: from flags to arrays, and from bytes to a file."""

import os
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from l1solve.errors import DataError, UsageError
from l1solve.io.destination import Destination
from l1solve.io.files import Files, paths_of, split_name
from l1solve.io.inputs.load import load
from l1solve.io.inputs.record import Inputs
from l1solve.io.reading import Reading
from l1solve.io.result_file import Saved, format_of, read_result
from l1solve.options import ARRAYS
from l1solve.result import Result
from l1solve.runtime.progress import Progress, reporting_to

OUTPUT_FLAGS = ("output", "no_save", "force", "form", "progress", "quiet")


def stem(name: str) -> str:
    path = split_name(name)[0]
    if path == "-" or path.startswith(("/dev/", "/proc/")):
        return "stdin"
    base = re.sub(r"\.(gz|bz2|xz)$", "", os.path.basename(os.path.abspath(path)))
    return re.sub(r"\[.*?\]|[*?]", "", Path(base).stem).strip("-_.") or "shards"


@contextmanager
def naming_files(inputs: Inputs, extra: dict[str, str] | None = None) -> Iterator[None]:
    """Puts the files' names in front of a message that knows only their roles."""
    try:
        yield
    except DataError as error:
        paths = {role: facts["path"] for role, facts in inputs.described.items()} | (extra or {})
        names = dict.fromkeys(paths[role] for role in error.roles if role in paths)
        raise DataError(f"{' and '.join(names)}: {error}" if names else str(error)) from None


class Job:
    def __init__(self, problem: str, names: Sequence[str], flags: dict[str, Any]) -> None:
        most = 2 if problem in ("lasso", "l1l1") else 1
        if len(names) > most:
            raise UsageError(
                f"{problem} takes {'one or two inputs' if most == 2 else 'one input'}, but got "
                f"{len(names)}. "
                "To read several files as row shards, put their pattern in quotes."
            )
        if isinstance(flags.get("target"), tuple):
            flags["target"] = flags["target"][-1] if flags["target"] else None
        self.problem, self.names, self.flags = problem, names, flags
        reading = {
            field.name: flags[field.name] for field in fields(Reading) if field.name in flags
        }
        self.reading = Reading(**reading)
        skipped = {*OUTPUT_FLAGS, *reading} - {"by", "memory"}
        self.keywords = {
            name: value
            for name, value in flags.items()
            if name not in skipped and value is not None and value is not False
        }
        self.sources = {
            name: value
            for name, value in self.keywords.items()
            if name in ARRAYS and isinstance(value, str)
        }
        self.inputs = Inputs()

    def destination(self, command: str, kind: str) -> Destination | None:
        name = self.flags["output"]
        if self.flags["no_save"]:
            if name is not None:
                raise UsageError("-o and --no-save exclude each other. Give one of them.")
            return None
        if name == "-":
            raise UsageError(
                "The result file cannot go to standard output. "
                "Use --no-save with --format json or csv."
            )
        # A warm start is read whole before solving, so continuing in place is safe.
        read = [
            *self.names,
            *(value for role, value in self.sources.items() if role != "warm_start"),
        ]
        paths = [path for each in read for path in paths_of(each)]
        name = name or f"{stem(self.names[0])}.{command}.h5"
        return Destination(name, lambda path: format_of(path) == kind, self.flags["force"], paths)

    @contextmanager
    def loaded(self, progress: Progress) -> Iterator[dict[str, Any]]:
        """Reads the inputs, and gives the keywords with arrays in place of file names."""
        files = {
            role: name for role, name in self.sources.items() if role not in ("by", "warm_start")
        }
        with reporting_to(progress), Files(self.reading) as opened:
            self.inputs = load(
                self.problem, self.names, opened, files, self.flags.get("data", False)
            )
            keywords = self.keywords | self.inputs.extras
            if "warm_start" in self.sources:
                keywords["warm_start"] = read_result(self.sources["warm_start"]).result
            with naming_files(self.inputs, self.sources):
                yield keywords

    def saved(self, result: Result) -> Saved:
        reading = {
            name: value
            for name, value in asdict(self.reading).items()
            if value != getattr(Reading(), name)
        }
        result._options = (
            reading
            | result._options
            | {name: value for name, value in self.keywords.items() if name in ARRAYS}
        )
        command = shlex.join(["l1solve", *sys.argv[1:]])
        return Saved(result, command, list(self.inputs.described.values()), self.inputs.columns)


def store(destination: Destination, content: memoryview) -> None:
    """A solve may have taken hours, so if its place fails, the temporary folder gets a try."""
    try:
        destination.write(content)
    except DataError as error:
        name = os.path.join(
            tempfile.gettempdir(), f"l1solve-{os.getpid()}-{destination.path.name[-60:]}"
        )
        try:
            Destination(name, lambda path: False, False).write(content)
        except DataError:
            raise error from None
        raise DataError(f"{error} The result is safe in {name}.") from None
