"""Zstandard, around any other format."""

import sys

from l1solve.io.container import Content
from l1solve.io.formats.opened import Opened

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


def read(opened: Opened) -> Content:
    with zstd.open(opened.file) as stream:
        return opened.read_inner(opened.source, stream)
