"""Working out a table's delimiter and decimal mark from its first records."""

import re
from collections import Counter

from l1solve.errors import DataError
from l1solve.io.formats.text.lines import SPACES, Record, is_comment, split
from l1solve.io.formats.text.numbers import (
    Marks,
    are_plain,
    is_meant_as_number,
    is_missing,
    is_number,
)
from l1solve.io.reading import Reading
from l1solve.runtime import progress
from l1solve.tables.table import name_key

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", SPACES: "spaces"}
# Stands for the delimiter of a file with one column, where none occurs.
NONE = "\x1f"


def usual_width(rows: list[list[str]]) -> int:
    """Rows with numbers decide, so that a long preamble cannot outvote a short table."""
    numeric = [row for row in rows if 4 * sum(map(is_meant_as_number, row[:8])) >= len(row[:8]) > 0]
    return Counter(map(len, numeric or rows)).most_common(1)[0][0]


def _is_read(cell: str) -> bool:
    """The comma in "293," is a delimiter left behind, and no decimal mark."""
    return (is_meant_as_number(cell) or is_missing(cell)) and not cell.endswith(",")


def _score(texts: list[str], delimiter: str) -> tuple[float, float]:
    """How much of the text this delimiter turns into numbers, and how evenly it splits it."""
    rows = [split(text, delimiter) for text in texts]
    width = usual_width(rows)
    even = [row for row in rows if len(row) == width]
    cells = [cell for row in even for cell in row[:40]]
    read = sum(len(cell) for cell in cells if _is_read(cell))
    evenness = len(even) / len(rows) if width > 1 or delimiter == NONE else 0.0
    return round(read / (sum(map(len, cells)) or 1), 2), evenness


def _sample(head: list[Record]) -> list[str]:
    texts = [record.text for record in head if not is_comment(record.text)]
    if len(texts) < 2:
        texts = [record.text for record in head if record.text[:2] != "# "] or [head[0].text]
    return texts[-max(3, min(60, 30_000 // len(texts[-1]))) :]


def find_delimiter(source: str, head: list[Record], reading: Reading) -> str:
    texts = _sample(head)
    present = [mark for mark in DELIMITERS if any(mark in text or mark == SPACES for text in texts)]
    if reading.decimal == "," and not any('"' in text for text in texts):
        present = [mark for mark in present if mark != ","]
    scores = {mark: _score(texts, mark) for mark in (*present, NONE)}
    if words := _delimiter_of_words(head, present, reading):
        return words
    # Spaces also split labels and dates, so they win only where a real delimiter does worse.
    for mark in present[:-1]:
        numeric, evenness = scores[mark]
        better = [other for other in present if scores[other][0] > numeric]
        if mark == "," and any(
            scores[other][0] >= 0.9 or scores[other][1] >= evenness for other in better
        ):
            continue
        if mark == "\t" and evenness < scores[SPACES][1] and scores[SPACES][0] >= numeric:
            continue
        if evenness >= 0.6 and numeric > 0:
            return NONE if mark == "," and _commas_are_decimal(source, head, reading) else mark
    return max(reversed(scores), key=lambda mark: (scores[mark][0] + 0.01) * scores[mark][1])


def _delimiter_of_words(head: list[Record], present: list[str], reading: Reading) -> str | None:
    """The delimiter of a table without numbers, which has nothing else to score."""
    texts = [record.text for record in head[:60] if not is_comment(record.text)]
    asked = {name_key(name) for name in reading.named_columns()}
    for mark in present:
        rows = [split(text, mark) for text in texts]
        if len(rows) < 2 or len(rows[0]) < 2 or len(set(map(len, rows))) > 1:
            continue
        if not all(map(is_text_column, map(list, zip(*rows[1:])))) or _hides_numbers(rows):
            return None
        # One column of labels, such as "Paris, TX" or "New York", splits evenly too.
        keyed = len({row[0] for row in rows}) == len(rows)
        headed = mark != SPACES and not recurs(rows)
        if keyed or headed or mark == "\t" or asked & set(map(name_key, rows[0])):
            return mark
    return None


def _hides_numbers(rows: list[list[str]]) -> bool:
    """Whether another delimiter might find numbers in these cells."""
    words = (word for row in rows[1:] for cell in row for word in re.split(r"[\s,;|]", cell))
    return any(map(is_number, words))


def recurs(rows: list[list[str]]) -> bool:
    """Whether a cell of the first row comes again in its column, as a header's would not."""
    return any(cell == first for row in rows[1:] for cell, first in zip(row, rows[0]))


def _commas_are_decimal(source: str, head: list[Record], reading: Reading) -> bool:
    """Whether lines such as 1,5 are one column with decimal commas, rather than two columns."""
    texts = [record.text.strip() for record in head if not is_comment(record.text)]
    body = [text for text in texts if re.fullmatch(r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?", text)]
    numbers = set(body)
    others = [text for text in texts if text not in numbers and not is_missing(text.strip('"'))]
    if (
        reading.decimal == "."
        or not body
        or any(re.match(r"[-+]?[\d.]+,", text) for text in others)
    ):
        return False
    if any(len(split(text, ",")) > 1 for text in others[-1:]):
        return False
    if any("," not in text or re.match(r"-0,|.*,0\d", text) for text in body):
        return True
    firsts = [int(text.split(",")[0].replace("−", "-")) for text in body]
    if not (others or reading.vector):
        return False
    if len(body) > 2 and firsts == list(range(firsts[0], firsts[0] + len(body))):
        raise DataError(
            f"{source}: lines such as {body[0]!r} could be one number each, or a row number and a "
            "value. Settle it with --decimal , or with --decimal ."
        )
    progress.current().warn(
        f"{source}: read {body[0]!r} as one number. If it is two, add --decimal ."
    )
    return True


def _ambiguous(source: str, cell: str) -> DataError:
    return DataError(
        f"{source}: the {'comma' if ',' in cell else 'point'} in {cell!r} could be a decimal mark "
        "or separate thousands. Name the decimal mark, with --decimal , or --decimal ."
    )


def find_mark(source: str, marks: Marks, delimiter: str) -> str:
    if certain := marks.certain():
        return certain
    # Semicolons go with decimal commas, and every other delimiter with points.
    usual, unusual = ",." if delimiter == ";" else ".,"
    if unusual in marks.doubtful:
        raise _ambiguous(source, marks.doubtful[unusual])
    return usual if marks.doubtful else "."


def refuse_grouped_counts(source: str, rows: list[list[str]]) -> None:
    """A column such as 293, 3.449, 1.624 is suspect even if another one has decimal points."""
    for column in zip(*rows):
        dotted = [cell for cell in column if "." in cell]
        whole = any(len(cell) == 3 and cell.isdecimal() for cell in column)
        if whole and len(dotted) > 2 and not Marks(dotted).certain() and is_number(dotted[0]):
            raise _ambiguous(source, dotted[0])


def is_text_column(cells: list[str]) -> bool:
    # The usual case, settled quickly, since a table may have many thousands of columns.
    if are_plain(cells[: len(cells) // 2 + 1]):
        return False
    present = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(is_meant_as_number(cell) for cell in present) < len(present)
