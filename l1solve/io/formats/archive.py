"""Zip archives: numpy's .npz, a workbook, or zipped files of any format."""

from functools import partial
from pathlib import PurePosixPath
from zipfile import ZipFile, ZipInfo

from l1solve.errors import DataError
from l1solve.io.container import Container, Content, Entry
from l1solve.io.formats.npy import read_npz
from l1solve.io.formats.opened import Opened
from l1solve.runtime.extras import needing
from l1solve.tables.table import Table

WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
NOTES = {"readme", "license", "licence", "citation"}
ENCRYPTED = 0x1


def read(opened: Opened) -> Content:
    archive = ZipFile(opened.file)
    if WORKBOOK_PARTS & set(archive.namelist()):
        with needing("formats", f"{opened.source} is a workbook, and reading it", DataError):
            from l1solve.io.formats.excel import read as read_workbook
        return read_workbook(opened)
    members = [member for member in archive.infolist() if _is_data(member)]
    if not members:
        raise DataError(f"{opened.source} is a zip archive with no data. Check how it was made.")
    if any(member.flag_bits & ENCRYPTED for member in members):
        raise DataError(f"{opened.source} is protected by a password. Unzip it first.")
    if any(member.filename.endswith(".npy") for member in members):
        return read_npz(opened, archive)
    if len(members) == 1:
        return _member(opened, archive, members[0], opened.source)
    stems = [str(PurePosixPath(member.filename).with_suffix("")) for member in members]
    entries = {}
    for member, stem in zip(members, stems):
        key = stem if stems.count(stem) == 1 else member.filename
        entries[key] = Entry(None, partial(_table, opened, archive, member, key))
    return Container(opened.source, entries)


def _is_data(member: ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    hidden = any(part.startswith((".", "__MACOSX")) and part != ".." for part in path.parts)
    return path.suffix == ".npy" or not (member.is_dir() or hidden or path.stem.lower() in NOTES)


def _member(opened: Opened, archive: ZipFile, member: ZipInfo, source: str) -> Content:
    try:
        stream = archive.open(member)
    except NotImplementedError:
        raise DataError(f"{source} is zipped by an unusual method. Unzip it first.") from None
    with stream:
        return opened.read_inner(source, stream)


def _table(opened: Opened, archive: ZipFile, member: ZipInfo, key: str) -> Table:
    found = _member(opened, archive, member, f"{opened.source}:/{key}")
    return found if isinstance(found, Table) else found.pick([PurePosixPath(key).name])
