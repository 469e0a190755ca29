"""What a cell means: a number in some locale, a missing value, or text."""

import re
from collections.abc import Iterable

MISSING_LABELS = {"", "NA", "N/A", "n/a", "NaN", "nan", "#N/A", "<NA>", "NULL"}
_MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "-nan",
    "+nan",
    "<na>",
    "null",
    "none",
    "missing",
    ".",
    "?",
    "-",
    "--",
    "–",
    "—",
}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|NA|DIV/0!|VALUE!|WERT!|NUM!|REF!|NAME\?|NULL!)")
_TRUTH = {"true": 1.0, "false": 0.0}
_SPACES = " \u00a0\u202f\u2009'’"
# Typographic minus signs, Fortran's exponent, and East Asian full-width digits.
_TIDY = str.maketrans("−–Dd０１２３４５６７８９．－", "--ee0123456789.-")
_PLAIN = re.compile(
    r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE | re.ASCII
)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}{_SPACES}]\d{{3}})+([{mark}]\d*)?", re.ASCII)
    for mark, other in ((".", ","), (",", "."))
}
# Money, percentages, accounting negatives and detection limits: meant as numbers, but not plain.
_DRESS = re.compile(r"[$€£¥%(<>≤≥]|-$")
_DRESSED = re.compile(r"[-+(<>≤≥~ ]*[$€£¥]?\s*-?[\d.,]*\d[\d.,\s]*(%|[$€£¥]|\)|-)?")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or (cell[0] == "#" and bool(_SPREADSHEET_ERROR.fullmatch(cell)))


def number(cell: str, mark: str) -> float | None:
    """A stripped cell's value with `mark` as the decimal mark, or None."""
    other = "," if mark == "." else "."
    if other not in cell and _PLAIN.fullmatch(plain := cell.replace(mark, ".")):
        return float(plain)
    if len(cell) > 60 or cell.lower() in _TRUTH:
        return _TRUTH.get(cell.lower())
    cell = cell.translate(_TIDY)
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(f"[{other}{_SPACES}]", "", cell)
    cell = "" if other in cell else cell.replace(mark, ".")
    return float(cell) if _PLAIN.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def are_plain(cells: Iterable[str]) -> bool:
    return all(map(_PLAIN.fullmatch, cells))


def is_meant_as_number(cell: str) -> bool:
    if _PLAIN.fullmatch(cell) or is_number(cell):
        return True
    return len(cell) < 40 and bool(_DRESS.search(cell) and _DRESSED.fullmatch(cell))


class Marks:
    """Evidence about the decimal mark: a cell that only one mark can read, or that both can."""

    def __init__(self, cells: Iterable[str], until_certain: bool = False) -> None:
        self.only = {".": 0, ",": 0}
        self.doubtful: dict[str, str] = {}
        for cell in cells:
            if "," in cell or "." in cell:
                point, comma = number(cell, "."), number(cell, ",")
                if point is not None and comma is not None:
                    self.doubtful.setdefault("," if "," in cell else ".", cell)
                elif point is not None or comma is not None:
                    self.only["." if comma is None else ","] += 1
                    if until_certain:
                        return

    def certain(self) -> str | None:
        return max(self.only, key=self.only.__getitem__) if any(self.only.values()) else None
