"""Large tables, which Arrow parses, give the values and messages of small ones."""

from pathlib import Path

import numpy as np
import pytest

from l1solve import DataError
from l1solve.io.formats.text import bulk, filling

from .reading import read

ODD_CELLS = [
    *["NA", "nan", "-nan", "NaN", "nan(1)", "null", "?", "-", "inf", "-Infinity", "1e999"],
    *["1e-999", "-0", "+1", ".5", "5.", "1e", "1_0", "0x10"],
    *["1D2", "TRUE", "−3", "#N/A", "$4", "1.5", "1,5", '"1,5"', '"2"', ' "2"', " 3 ", "", "\t4"],
    *["7 # so", "a#b", '"x\ny"', '"a ""b"""', '="007"', '"open', "\ufeff5", "é", "8\r9", "b\\"],
]
ODD_LINES = ["", "  ", "# a comment", "Source: a survey", "1", "EMPTY", "HEADER", "LONG"]


def random_table(rng):
    delimiter = rng.choice(list(",;\t "))
    mark = "," if delimiter in ";\t" and rng.random() < 0.4 else "."
    width = rng.integers(1, 6)
    numbers = rng.normal(size=(60, width)) * 10.0 ** rng.integers(-30, 30, width)
    rows = [[repr(value).replace(".", mark) for value in row] for row in numbers.tolist()]
    header = [f"x{j}" if rng.random() < 0.7 else str(j) for j in range(width)]
    if rng.random() < 0.5:
        at = rng.choice([0, 0, width])
        header.insert(at, rng.choice(["", "kind"]))
        for row in rows:
            row.insert(at, rng.choice(["a", '"b"', "c", "NA"]))
    for _ in range(rng.integers(4)):
        rows[rng.integers(10, 60)][rng.integers(len(header))] = rng.choice(ODD_CELLS)
    lines = [delimiter.join(row) for row in [header, *rows]]
    made = {
        "EMPTY": delimiter * (len(header) - 1),
        "HEADER": lines[0],
        "LONG": lines[1] + delimiter,
    }
    if rng.random() < 0.5:
        line = rng.choice(ODD_LINES)
        lines.insert(rng.choice([30, len(lines)]), made.get(line, line))
    return rng.choice(["\n", "\r\n"]).join(lines + [""] * rng.integers(2))


def outcome():
    try:
        table = read("table.csv")
    except DataError as error:
        return str(error)
    values = np.where(np.isnan(table.numbers), np.nan, table.numbers).tobytes()
    facts = table.names, table.levels, table.flaws, table.form, table.warnings
    return values, table.lines.tolist(), facts


@pytest.fixture
def in_bulk(monkeypatch):
    """Turns it on, and gives the list of the pieces that Arrow's rows are used for."""

    def turn_on(wide):
        used = []
        original = bulk._with_codes
        monkeypatch.setattr(bulk, "_with_codes", lambda *given: used.append(1) or original(*given))
        monkeypatch.setattr(filling, "BULK_BYTES", 0)
        monkeypatch.setattr(bulk, "FIRST_PIECE", 100)
        monkeypatch.setattr(bulk, "PIECE", 300)
        monkeypatch.setattr(bulk, "WIDE", 0 if wide else 100)
        return used

    return turn_on


@pytest.mark.parametrize("wide", [False, True])
def test_any_table_is_read_alike(in_bulk, wide):
    rng = np.random.default_rng(1 if wide else 0)
    texts = [random_table(rng) for _ in range(60)]

    def outcomes():
        for text in texts:
            Path("table.csv").write_bytes(text.encode())
            yield outcome()

    expected = list(outcomes())
    used = in_bulk(wide)
    for text, found, wanted in zip(texts, outcomes(), expected):
        assert found == wanted, text
    assert len(used) > 3 * len(texts)
