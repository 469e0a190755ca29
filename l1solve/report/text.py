"""Plain text in which users' names stay text. Importing this loads no numerical library."""

import textwrap
from collections.abc import Sequence


def printable(text: str) -> str:
    """Control characters become visible escapes, so that they cannot act on a terminal."""
    if text.isprintable():
        return text
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode() for char in text
    )


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """A plain table, with the first `left` columns flush left and the rest flush right."""
    table = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*table)]
    return [
        "  ".join(
            (str.ljust if k < left else str.rjust)(cell, widths[k]) for k, cell in enumerate(row)
        )
        for row in table
    ]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def wrapped(label: str, text: str, width: int | None) -> list[str]:
    """Breaks only at spaces, and never inside a number, a product or a shape."""
    if width is None:
        return [label + text]
    glued = text
    for sign in (" × ", " ± ", " = "):
        glued = glued.replace(sign, sign.replace(" ", "\0"))
    lines = textwrap.wrap(
        glued,
        width,
        initial_indent=label,
        subsequent_indent=" " * len(label),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace("\0", " ") for line in lines]
