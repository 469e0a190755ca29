"""What the fitting commands and compare share: from flags to arrays, and from bytes to a file."""

import os
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from l1solve.answer.data import Answer
from l1solve.errors import DataError, UsageError
from l1solve.io.destination import Destination
from l1solve.io.files import Files
from l1solve.io.hdf5_output import Writer
from l1solve.io.inputs import load
from l1solve.io.names import paths_of, split_name
from l1solve.io.reading import Reading
from l1solve.io.result_file import destination_for, read_result
from l1solve.options import ARRAYS
from l1solve.options.combinations import Given
from l1solve.problems.spec import Spec
from l1solve.runtime.progress import Progress, reporting_to
from l1solve.tables.inputs.record import BY_ROW, Inputs

# The flags that say how a file is read, which a result keeps among its options.
FILE_FLAGS = ("transpose", "delimiter", "decimal", "encoding", "header")


def file_flags(flags: dict[str, Any]) -> dict[str, Any]:
    """Those that are set. --no-header sets one to False."""
    given = {name: flags[name] for name in FILE_FLAGS if flags.get(name) is not None}
    return {name: value for name, value in given.items() if value or name == "header"}


def reading_for(
    spec: Spec,
    given: Given,
    flags: dict[str, Any],
    expected: tuple[str, ...] = (),
    labels: tuple[str, ...] = (),
) -> Reading:
    """The columns that options name help to tell a header from data."""
    by_row = [given[role] for role in BY_ROW if isinstance(given.get(role), str)]
    named = (*given.get("target", ()), *given.get("categorical", ()), *by_row)
    return Reading(
        drop=given.get("drop", ()),
        by=given.get("by"),
        one_hot=given.get("one_hot", False),
        expected=(*named, *expected),
        labels=labels,
        symmetric=spec.takes_square(given),
        **file_flags(flags),
    )


def stem(name: str) -> str:
    path = split_name(name)[0]
    if path == "-" or path.startswith(("/dev/", "/proc/")):
        return "stdin"
    base = re.sub(r"\.(gz|bz2|xz|zst|zip)$", "", os.path.basename(os.path.abspath(path)))
    return re.sub(r"\[.*?\]|[*?]", "", Path(base).stem).strip("-_.") or "shards"


@contextmanager
def naming_files(inputs: Inputs, others: dict[str, str]) -> Iterator[None]:
    """Puts the files' names in front of a message that knows only their roles."""
    try:
        yield
    except DataError as error:
        paths = {role: facts["path"] for role, facts in inputs.described.items()} | others
        names = dict.fromkeys(paths[role] for role in error.roles if role in paths)
        raise DataError(f"{' and '.join(names)}: {error}" if names else str(error)) from None


class Job:
    def __init__(self, spec: Spec, names: Sequence[str], flags: dict[str, Any]) -> None:
        self.spec = spec
        self.names = names
        self.flags = flags
        self.keywords = spec.checked({name: flags[name] for name in flags.keys() & spec.options})
        # The files or columns of the options that carry data.
        self.sides = {
            name: flags[name] for name in ARRAYS if isinstance(self.keywords.get(name), str)
        }
        self.warm_start = self.sides.pop("warm_start", None)

    def destination(self, command: str, kind: str, progress: Progress) -> Destination | None:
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
        paths = [path for each in (*self.names, *self.sides.values()) for path in paths_of(each)]
        name = name or f"{stem(self.names[0])}.{command}.h5"
        with reporting_to(progress):
            return destination_for(name, kind, self.flags["force"], paths)

    @contextmanager
    def loaded(self, progress: Progress) -> Iterator[Inputs]:
        """The files stay open, since a matrix may be read in passes."""
        reading = reading_for(self.spec, self.keywords, self.flags)
        with reporting_to(progress), Files(reading) as opened:
            inputs = load(self.spec, self.names, opened, self.keywords, self.sides)
            others = {}
            if self.warm_start:
                inputs.extras["warm_start"] = read_result(self.warm_start)
                others["warm_start"] = self.warm_start
            with naming_files(inputs, others):
                yield inputs

    def sign(self, result: Answer) -> None:
        """Records the command and how it read its files."""
        result.options |= file_flags(self.flags)
        result.origin.command = shlex.join(["l1solve", *sys.argv[1:]])


def store(destination: Destination, content: Writer) -> None:
    """A solve may have taken hours, so if its place fails, the temporary folder gets a try."""
    try:
        destination.fill(content)
    except DataError as error:
        name = os.path.join(
            tempfile.gettempdir(), f"l1solve-{os.getpid()}-{destination.path.name[-60:]}"
        )
        try:
            Destination(name, lambda path: False, False).fill(content)
        except DataError:
            raise error from None
        raise DataError(f"{error} The result is safe in {name}.") from None
