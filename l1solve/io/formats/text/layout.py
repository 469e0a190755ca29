"""Finding where a table's data begins, its header, and which of its columns are text."""

import re

from l1solve.errors import DataError
from l1solve.io.formats.text.dialect import is_text_column, recurs, usual_width
from l1solve.io.formats.text.first_row import judge_first_row
from l1solve.io.formats.text.lines import SPACES, Record, is_comment, split
from l1solve.io.formats.text.numbers import is_meant_as_number, is_missing
from l1solve.io.reading import Reading
from l1solve.runtime import progress
from l1solve.runtime.records import mutable
from l1solve.tables.table import name_key


@mutable
class Layout:
    delimiter: str
    width: int
    text: set[int]
    # The columns whose first cells are all empty.
    blank: set[int]
    first_line: int = 1
    header: Record | None = None
    names: list[str] | None = None
    doubtful_header: bool = False


class _Head:
    def __init__(self, source: str, head: list[Record], delimiter: str, reading: Reading) -> None:
        self.source = source
        self.reading = reading
        self.wanted = {name_key(name) for name in reading.named_columns()}
        cells = [(record, split(record.text, delimiter)) for record in head]
        self.rows = [(record, row) for record, row in cells if any(row) or len(row) == 1]
        plain = [(record, row) for record, row in self.rows if not is_comment(record.text)]
        # Row names may all begin with #.
        tagged = [(record, row) for record, row in self.rows if record.text[:2] != "# "]
        self.rows = plain if len(plain) > 1 or len(tagged) < 3 else tagged
        if not self.rows:
            raise DataError(f"{source} holds no data. Check that it was saved completely.")
        width = usual_width([row for _, row in self.rows])
        full = [row for _, row in self.rows if len(row) == width]
        self.body = full[len(full) // 3 :] if len(full) > 2 else full[-1:]
        text = {j for j in range(width) if is_text_column([row[j] for row in self.body[-50:]])}
        blank = {j for j in range(width) if not any(row[j] for row in self.body)}
        self.layout = Layout(delimiter, width, text, blank)

    def is_data(self, row: list[str]) -> bool:
        """Most of what stands in the numeric columns is numbers, so a typo does not hide a row."""
        if len(row) != self.layout.width:
            return all(is_meant_as_number(cell) for cell in row if cell) and any(row)
        cells = [cell for j, cell in enumerate(row[:200]) if j not in self.layout.text]
        present = [cell for cell in cells if not is_missing(cell)]
        if not present:
            return sum(map(bool, row)) > 1 or len(row) == 1 or not self.layout.text
        return 2 * sum(map(is_meant_as_number, present)) >= len(present)

    def first_row(self) -> int:
        """The first row with numbers, or the rows of missing values that lead up to it."""
        data = [self.is_data(row) for _, row in self.rows]
        filled = (
            k
            for k, (_, row) in enumerate(self.rows)
            if data[k] and any(map(is_meant_as_number, row))
        )
        start = next(filled, data.index(True) if any(data) else 0)
        while start and data[start - 1]:
            start -= 1
        return start

    def names_in(self, record: Record) -> list[str] | None:
        """The column names, if this record before the data could be its header."""
        layout = self.layout
        comment = is_comment(record.text)
        text = (
            record.text.lstrip().lstrip("#%") if comment or record.text[0] == "%" else record.text
        )
        splits = [split(text, layout.delimiter), split(text.strip(), layout.delimiter)]
        if layout.delimiter == SPACES:
            splits += [re.split(r"\s{2,}|\t", text.strip()), split(text, ",")]
        elif comment:
            splits.append(split(text, SPACES))
        for row in splits:
            row = [cell[1:-1] if re.fullmatch("'.*'", cell) else cell for cell in row]
            while len(row) > layout.width and not row[-1]:
                row.pop()
            if len(row) == layout.width - 1 and not any(cells[-1] for cells in self.body):
                row.append("")
            elif (
                len(row) == layout.width - 1
                and not comment
                and self._first_column_names_rows(record)
            ):
                row.insert(0, "")
            title = len(row) > 1 and not any(row[1:])
            if len(row) == layout.width and not title and not (comment and self.is_data(row)):
                return row
        return None

    def _first_column_names_rows(self, header: Record) -> bool:
        labels = [row[0] for row in self.body]
        whole = 0 in self.layout.text or all(label.isdecimal() for label in labels)
        # An aligned table leaves the space above its row names blank.
        indented = self.layout.delimiter == SPACES and header.text.startswith(" " * len(labels[0]))
        return indented or (whole and len(set(labels)) == len(labels))

    def numeric_header(self, record: Record, row: list[str]) -> bool:
        """Whether a first row that looks like data is in fact a header of numbers."""
        layout = self.layout
        asked = [cell for cell in row if name_key(cell) in self.wanted]
        if any(not cell.isdecimal() or int(cell) > layout.width for cell in asked):
            return True
        if len(row) == layout.width - 1 or (len(row) > 1 and not row[0]):
            telling = len(row) > 2 or "0" in row or 0 in layout.text
            return telling and self._first_column_names_rows(record)
        columns = [j for j in range(min(len(row), layout.width)) if j not in layout.text]
        below = [[cells[j] for j in columns] for cells in self.body[-50:] if cells is not row]
        verdict = judge_first_row([row[j] for j in columns], below, 0 in layout.text)
        if verdict == "ambiguous":
            raise DataError(
                f"{self.source}: line {record.line} could be data, or a header of numbers. "
                "Settle it with --header or --no-header."
            )
        if verdict == "header":
            progress.current().warn(
                f"{self.source}: took line {record.line} (0, 1, ...) as a header. "
                "If it is data, add --no-header."
            )
        layout.doubtful_header = verdict == "doubtful"
        return verdict == "header"


def find_layout(source: str, head: list[Record], delimiter: str, reading: Reading) -> Layout:
    start = _Head(source, head, delimiter, reading)
    layout = start.layout
    if len(layout.text) == layout.width:
        return _labels_only(start)
    first, row = start.rows[start.first_row()]
    layout.first_line = first.line
    before = [record for record in head if record.line < first.line]
    options = [(record, names) for record in before if (names := start.names_in(record))]
    plain = [record for record, _ in options if not is_comment(record.text)]
    if reading.header is not False and not plain:
        names = start.names_in(first)
        if names and ((reading.header and not options) or start.numeric_header(first, row)):
            options = [(first, names)]
            layout.first_line = first.line + 1
    if options and reading.header is not False:
        if len(options) > 1:
            options = [max(options, key=lambda option: _merit(start, *option))]
        layout.header, layout.names = options[0]
    _warn_of_skipped(source, before, layout)
    return layout


def _labels_only(start: _Head) -> Layout:
    """A file of fold or group labels: its first line is a header if it does not come again."""
    layout = start.layout
    first = start.rows[0][0]
    repeated = recurs([cells for _, cells in start.rows])
    if start.reading.header or (start.reading.header is None and not repeated):
        layout.header = first
        layout.names = start.names_in(first)
    layout.first_line = first.line if layout.header is None else first.line + 1
    return layout


def _merit(start: _Head, record: Record, names: list[str]) -> tuple[int, ...]:
    """Names beat units and titles: they are asked for, distinct and free of brackets."""
    asked = sum(name_key(name) in start.wanted for name in names)
    distinct = len({name for name in names if name and name[0] not in "(["})
    wordy = not any(map(_has_number, names))
    return asked, not is_comment(record.text), distinct, wordy, record.line


def _has_number(cell: str) -> bool:
    return any(map(is_meant_as_number, cell.split()))


def _warn_of_skipped(source: str, before: list[Record], layout: Layout) -> None:
    """Titles above a header are ordinary. A line right above the data might have been meant."""
    after = layout.header.line if layout.header else 0
    skipped = [
        r
        for r in before
        if r.line > after and not is_comment(r.text) and any(split(r.text, layout.delimiter))
    ]
    if not skipped:
        return
    record = skipped[-1]
    cells = split(record.text, layout.delimiter)
    if layout.header and layout.width == 1 and _has_number(cells[0]):
        raise DataError(
            f"{source}: {cells[0]!r} on line {record.line} is not a plain number. Correct it."
        )
    if layout.header and any(map(is_meant_as_number, cells)) and len(cells) != layout.width:
        raise DataError(
            f"{source}: line {record.line} has {len(cells)} fields, but the table has "
            f"{layout.width}. Correct that line."
        )
    progress.current().warn(
        f"{source}: skipped line {record.line}, {record.text.strip()[:40]!r}, which is neither "
        f"data nor a header of {layout.width} names."
    )
