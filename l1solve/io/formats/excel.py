"""Excel and OpenDocument workbooks. A sheet is read as its CSV export, with every digit kept."""

import csv
import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from l1solve.errors import DataError
from l1solve.io.container import Container, Entry
from l1solve.io.failures import damaged
from l1solve.io.formats.opened import Opened
from l1solve.io.formats.text.table import read_table
from l1solve.tables.table import Table


def read(opened: Opened) -> Container:
    opened.file.seek(0)
    with _parsing(opened.source):
        book = CalamineWorkbook.from_filelike(opened.file)
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        cells = {each.name: book.get_sheet_by_name(each.name) for each in sheets}
    entries = {
        name: Entry((sheet.height, sheet.width), partial(_table, opened, name, sheet))
        for name, sheet in cells.items()
        if sheet.height
    }
    visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    shown = {name: entries[name] for name in visible if name in entries}
    return Container(opened.source, shown or entries)


@contextmanager
def _parsing(source: str) -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise DataError(f"{source} is protected by a password. Save it without one.") from None
    except BaseException as error:
        # The library's panics are no Exception, and it does not export their class.
        if type(error).__name__ != "PanicException":
            raise
        raise damaged(source, error) from None


def _table(opened: Opened, name: str, sheet: Any) -> Table:
    source = f"{opened.source}:/{name}"
    with _parsing(source):
        # With the empty rows at the top, a line's number is its row's number in the sheet.
        rows = sheet.to_python(skip_empty_area=False)
    mark = opened.reading.decimal
    # Cells of text must not outvote real numbers on what a point means.
    if mark is None and any(isinstance(cell, float) and cell % 1 for row in rows for cell in row):
        mark = "."
    margin = sheet.start[1]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [_cell(cell, mark or ".") for cell in row[margin:]] for row in rows
    )
    reading = replace(opened.reading, delimiter=",", decimal=mark, encoding="utf-8")
    table = read_table(source, io.BytesIO(text.getvalue().encode()), reading)
    table.form = [fact for fact in table.form if fact != "commas"]
    return table


def _cell(value: object, mark: str) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", mark)
    return " ".join(str(value).splitlines())
