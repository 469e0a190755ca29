"""A symmetric matrix that is typed as its lower or upper triangle, diagonal included."""

from itertools import pairwise
from typing import NamedTuple

from l1solve.io.formats.text.lines import SPACES, Record, is_comment, split
from l1solve.io.formats.text.numbers import is_missing, is_number

# The comma comes last, because it may be the decimal mark.
DELIMITERS = ("\t", ";", "|", SPACES, ",")


class _Row(NamedTuple):
    line: int
    label: str | None
    # How many empty cells stand before the numbers.
    indent: int
    numbers: list[str]
    blank: bool


class Triangle(NamedTuple):
    # The file's text with the other triangle filled in, line for line.
    text: str
    delimiter: str
    side: str


def may_be_triangle(head: list[Record], delimiter: str | None) -> bool:
    """A quick look at the first records, so that a full matrix is not gone through twice."""
    for candidate in [delimiter] if delimiter else DELIMITERS:
        counts = [len(row.numbers) for row in _rows(head[:100], candidate) if row and row.numbers]
        if len(counts) > 1 and abs(counts[-1] - counts[-2]) == 1:
            return True
    return False


def completed(records: list[Record], delimiter: str | None) -> Triangle | None:
    for candidate in [delimiter] if delimiter else DELIMITERS:
        every_row = _rows(records, candidate)
        rows = _last_run(every_row)
        if (side := _side(rows)) and not _lacks_diagonal(every_row, rows, side):
            texts = {record.line: record.text for record in records}
            for row, numbers in zip(rows, _mirrored(rows, side)):
                cells = numbers if row.label is None else [row.label, *numbers]
                texts[row.line] = candidate.join(_quoted(cell, candidate) for cell in cells)
            lines = (texts.get(line, "") for line in range(1, records[-1].line + 1))
            return Triangle("\n".join(lines), candidate, side)
    return None


def _quoted(cell: str, delimiter: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if delimiter in cell or '"' in cell else cell


def _rows(records: list[Record], delimiter: str) -> list[_Row | None]:
    return [_row(record, delimiter) for record in records if not is_comment(record.text)]


def _row(record: Record, delimiter: str) -> _Row | None:
    """None unless it is one unbroken run of numbers, with at most a label before it."""
    cells = split(record.text, delimiter)
    blank = not any(cells)
    label = None if is_number(cells[0]) or is_missing(cells[0]) else cells.pop(0)
    while cells and is_missing(cells[-1]):
        cells.pop()
    indent = next((k for k, cell in enumerate(cells) if not is_missing(cell)), 0)
    numbers = cells[indent:]
    if not all(map(is_number, numbers)):
        return None
    return _Row(record.line, label, indent, numbers, blank)


def _last_run(rows: list[_Row | None]) -> list[_Row]:
    """The last rows of numbers whose lengths go up by one, or down by one."""
    run: list[_Row] = []
    for row in reversed(rows):
        if row is None or not row.numbers:
            if run:
                break
            continue
        lengths = [len(each.numbers) for each in (*run[-2:], row)]
        if {after - before for before, after in pairwise(lengths)} not in (set(), {1}, {-1}):
            # Only a header of numbers may stand above a triangle, and not a row of data.
            if len(run) < 2 or any(not cell.isdecimal() for cell in row.numbers):
                return []
            break
        run.append(row)
    return run[::-1]


def _side(rows: list[_Row]) -> str | None:
    if len(rows) < 2 or len({row.label is None for row in rows}) > 1:
        return None
    rising = list(range(1, len(rows) + 1))
    lengths = [len(row.numbers) for row in rows]
    indents = [row.indent for row in rows]
    if lengths == rising and not any(indents):
        return "lower"
    if lengths == rising[::-1] and (not any(indents) or indents == list(range(len(rows)))):
        return "upper"
    return None


def _lacks_diagonal(every_row: list[_Row | None], rows: list[_Row], side: str) -> bool:
    """Without a diagonal, the row at the tip has only a label or a dash."""
    tip = rows[0].line - 1 if side == "lower" else rows[-1].line + 1
    beyond = next((row for row in every_row if row and row.line == tip), None)
    if beyond is None or beyond.numbers or beyond.blank:
        return False
    return (beyond.label is None) == (rows[0].label is None)


def _mirrored(rows: list[_Row], side: str) -> list[list[str]]:
    def entry(i: int, j: int) -> str:
        low, high = sorted((i, j))
        return rows[high].numbers[low] if side == "lower" else rows[low].numbers[high - low]

    return [[entry(i, j) for j in range(len(rows))] for i in range(len(rows))]
