"""gzip, bzip2 and xz, around any other format."""

from l1solve.io.container import Content
from l1solve.io.formats.opened import Opened


def read_gzip(opened: Opened) -> Content:
    import gzip

    with gzip.open(opened.file) as stream:
        return opened.read_inner(opened.source, stream)


def read_bzip2(opened: Opened) -> Content:
    import bz2

    with bz2.open(opened.file) as stream:
        return opened.read_inner(opened.source, stream)


def read_xz(opened: Opened) -> Content:
    import lzma

    with lzma.open(opened.file) as stream:
        return opened.read_inner(opened.source, stream)
