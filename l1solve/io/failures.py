"""One clear message for whatever goes wrong while a file is read."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from l1solve.errors import DataError, UsageError, suggestion
from l1solve.runtime.progress import Stopped


@contextmanager
def explained(source: str) -> Iterator[None]:
    """Libraries raise all sorts on a damaged file."""
    try:
        yield
    except (DataError, UsageError, MemoryError, Stopped):
        raise
    except FileNotFoundError:
        raise DataError(f"{source} does not exist.{_near(source) or ' Check the path.'}") from None
    except (PermissionError, IsADirectoryError) as error:
        raise DataError(
            f"{source} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None
    except Exception as error:
        if getattr(error, "errno", None) == errno.ENOSPC:
            raise DataError(
                f"{source} does not fit in the temporary folder. Set TMPDIR to one with more room."
            ) from None
        raise damaged(source, error) from None


def damaged(source: str, error: BaseException) -> DataError:
    first_line = next(iter(str(error).splitlines()), "")[:200]
    cause = "".join(filter(str.isprintable, first_line)) or type(error).__name__
    return DataError(f"{source} is damaged or cut short ({cause}). Copy or save it again.")


def _near(source: str) -> str:
    folder = Path(source).parent
    listable = os.access(folder, os.R_OK) and folder.is_dir()
    return suggestion(Path(source).name, os.listdir(folder)) if listable else ""
