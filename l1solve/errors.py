"""The two ways a request can be wrong, and wording that their messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class DataError(ValueError):
    """The data cannot be read or solved. The message gives the place and the remedy."""

    def __init__(self, message: str, *roles: str) -> None:
        super().__init__(message)
        # The arguments at fault ("X", "weights"), so that a command can name their files.
        self.roles = roles


class UsageError(ValueError):
    """The options are invalid or do not go together."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """ " Did you mean 'x'?" for the nearest known name, or nothing."""
    by_key = {candidate.strip().casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.strip().casefold(), by_key, n=1)
    return f" Did you mean {by_key[nearest[0]]!r}?" if nearest else ""


def listing(names: Iterable[object], most: int = 12) -> str:
    words = [str(name) for name in names]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def shape_text(shape: Iterable[int]) -> str:
    return " × ".join(str(size) for size in shape) or "scalar"
