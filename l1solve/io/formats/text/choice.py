"""Text is LIBSVM's pairs or a table."""

from l1solve.io.container import Content
from l1solve.io.formats import libsvm
from l1solve.io.formats.opened import Opened
from l1solve.io.formats.text.table import read_table


def read(opened: Opened) -> Content:
    if libsvm.looks_like_libsvm(opened):
        return libsvm.read(opened)
    return read_table(opened.source, opened.file, opened.reading)
