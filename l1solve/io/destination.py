"""Writing files so that nothing is lost: checked first, then replaced in one step."""

import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from l1solve.errors import DataError


class Destination:
    """`ours(path)` says whether an existing file is one that this command may replace."""

    def __init__(
        self, name: str, ours: Callable[[Path], bool], force: bool, inputs: Iterable[str] = ()
    ) -> None:
        self.name, self.ours, self.force, self.inputs = name, ours, force, list(inputs)
        # Through a link, so that the link survives.
        self.path = Path(os.path.realpath(name))
        try:
            self._check_existing()
            self._temporary().close()
            self.temporary.unlink()
        except OSError as error:
            raise self._failed(error) from None

    def _check_existing(self) -> None:
        if self.name.endswith(os.sep) or self.path.is_dir():
            raise DataError(f"{self.name} is a folder. Give -o the name of a file.")
        if not os.path.exists(self.name):
            return
        if not stat.S_ISREG(os.stat(self.name).st_mode):
            raise DataError(f"{self.name} is a device or a pipe. Give -o a file, or use --no-save.")
        if any(os.path.exists(name) and os.path.samefile(name, self.path) for name in self.inputs):
            raise DataError(
                f"{self.name} is an input, and is never replaced. Give -o another name."
            )
        if not self.force and not self.ours(self.path):
            raise DataError(
                f"{self.name} exists, and is not marked as this kind of l1solve file. "
                "Give -o another name, or add --force to replace it."
            )

    def _temporary(self) -> BinaryIO:
        self.temporary = self.path.with_name(f".{self.path.name[:60]}.{os.urandom(6).hex()}.tmp")
        return open(self.temporary, "x+b")

    def _failed(self, error: OSError) -> DataError:
        remedy = (
            "Create its folder"
            if isinstance(error, FileNotFoundError)
            else "Make room or fix its permissions"
        )
        return DataError(
            f"{self.name} cannot be written: {error.strerror}. {remedy}, or give -o another place."
        )

    @contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        """Readers and parallel jobs see the old file or the new one, never a mixture."""
        try:
            with self._temporary() as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            self._check_existing()
            with suppress(FileNotFoundError):
                self.temporary.chmod(stat.S_IMODE(self.path.stat().st_mode))
            os.replace(self.temporary, self.path)
        except OSError as error:
            raise self._failed(error) from None
        finally:
            self.temporary.unlink(missing_ok=True)

    def write(self, content: bytes | memoryview) -> None:
        self.fill(lambda file: file.write(content))

    def fill(self, content: Callable[[BinaryIO], object]) -> None:
        with self.writing() as file:
            content(file)
