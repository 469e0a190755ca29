"""The formats of the `formats` extra give the fit of their CSV."""

import shutil
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import h5py
import hdf5plugin
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from l1solve import DataError

from ..conftest import process
from .reading import read

R_FILES = Path(__file__).parent / "r"
K = np.arange(12)
# The table that r/make.R saves.
FRAME = pd.DataFrame(
    {
        "dose": K**2 / 8,
        "count": np.where(K == 3, np.nan, 5 * K % 7),
        "flag": K % 3 == 0,
        "site": pd.Categorical(np.where(K == 5, None, np.repeat(["nörd", "south", "east"], 4))),
        "day": pd.date_range("2020-01-01", periods=12),
        "y": np.where(K == 7, np.nan, K * K % 5 + K / 4),
    }
)
MODEL = ("--target", "y", "--drop", "day", "--one-hot", "--drop-missing", "--lambda", 0.1)
PIXELS = np.random.default_rng(0).integers(0, 256, (9, 7), dtype="u1")


def workbook(name):
    book = openpyxl.Workbook()
    book.create_sheet("Empty")
    book.active["B2"] = "Results of the second study"
    rows = FRAME.astype(object).where(FRAME.notna(), None).to_numpy().tolist()
    for row in [[], list(FRAME), *rows]:
        book.active.append([None, *row])
    book.save(name)


def spss(name):
    coded = FRAME.assign(site=FRAME.site.cat.codes.replace(-1, 9), flag=FRAME.flag * 1)
    labels = {"site": dict(enumerate(FRAME.site.cat.categories))}
    pyreadstat.write_sav(coded, name, variable_value_labels=labels, missing_ranges={"site": [9]})


def zipped(name):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("study/table.csv", FRAME.to_csv(index=False))
        archive.writestr("study/README.txt", "Notes")
        archive.writestr("__MACOSX/study/._table.csv", b"\0\5")


def zstd(name):
    Path(name).write_bytes(pa.compress(FRAME.to_csv(index=False).encode(), "zstd", asbytes=True))


def arrow_stream(name):
    table = pa.Table.from_pandas(FRAME)
    with pa.ipc.new_stream(name, table.schema) as stream:
        stream.write(table)


def blosc(name):
    with h5py.File(name, "w") as file:
        file.create_dataset("X", data=np.tile(PIXELS, (30, 1)) / 8, **hdf5plugin.Blosc())


TABLES = {
    "parquet": partial(FRAME.to_parquet, row_group_size=5),
    "parquet-index": FRAME.set_axis([f"s{k}" for k in K]).to_parquet,
    "feather": FRAME.to_feather,
    "arrow-stream": arrow_stream,
    "excel": workbook,
    "rds": partial(shutil.copy, R_FILES / "frame.rds"),
    "rds-text": partial(shutil.copy, R_FILES / "text.rds"),
    "stata-13": partial(FRAME.to_stata, write_index=False, version=114),
    "stata-14": partial(FRAME.to_stata, write_index=False, version=118),
    "spss": spss,
    "zip": zipped,
    "zstd": zstd,
}
IMAGES = {
    "png": lambda name: Image.fromarray(PIXELS).save(name, "PNG"),
    "png-16": lambda name: Image.fromarray(PIXELS.astype("u2")).save(name, "PNG"),
    "png-rgba": lambda name: Image.fromarray(PIXELS).convert("RGBA").save(name, "PNG"),
    "png-palette": lambda name: Image.fromarray(PIXELS).convert("P").save(name, "PNG"),
    "tiff-lzw": lambda name: Image.fromarray(PIXELS).save(name, "TIFF", compression="tiff_lzw"),
    "tiff-double": lambda name: tifffile.imwrite(name, PIXELS * 1.0, compression="zlib"),
}
WRITERS = {
    **TABLES,
    **IMAGES,
    "blosc": blosc,
    "rdata": partial(shutil.copy, R_FILES / "several.RData"),
}


def answer(cli, *words):
    return cli(*words, "--no-save", "--format", "csv").out


def coefficients(cli, *words):
    lines = answer(cli, "lasso", *words, "--tol", 1e-13).splitlines()[1:]
    return {name: float(value) for name, _, value in (line.rpartition(",") for line in lines)}


@pytest.mark.parametrize("form", [*TABLES, "rdata"])
def test_a_table_gives_the_fit_of_its_csv(cli, form):
    FRAME.to_csv("table.csv", index=False)
    WRITERS[form]("data")
    expected = coefficients(cli, "table.csv", *MODEL)
    assert any("site=nörd" in name for name in expected)
    name = "data:/frame" if form == "rdata" else "data"
    assert coefficients(cli, name, *MODEL) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("form", TABLES)
def test_a_gap_and_a_date_are_named(cli, form):
    TABLES[form]("data")
    words = ("lasso", "data", "--target", "dose", "--drop", "site", "--drop", "y")
    assert "'day'" in cli(*words, status=1).err
    message = cli(*words, "--drop", "day", status=1).err
    assert "row 4" in message and "column 'count'" in message


@pytest.mark.parametrize("form", IMAGES)
def test_an_image_gives_the_fit_of_its_csv(cli, form):
    np.savetxt("grid.csv", PIXELS, delimiter=",")
    IMAGES[form]("data")
    model = ("--grid", "--fusion", 20)
    assert answer(cli, "fused", "data", *model) == answer(cli, "fused", "grid.csv", *model)


def test_blosc_gives_the_fit_of_its_csv(cli):
    """In a process of its own, where nothing else has loaded the filter."""
    blosc("data")
    np.savetxt("table.csv", np.tile(PIXELS, (30, 1)) / 8, delimiter=",")
    words = ["lasso", "data", "--target", "1", "--no-save", "--format", "json"]
    expected = cli("lasso", "table.csv", *words[2:]).json["objective"]
    assert process(*words).json["objective"] == pytest.approx(expected)


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("kept", [0.3, 0.7])
def test_a_cut_file_gets_one_message(cli, form, kept):
    WRITERS[form]("data")
    content = Path("data").read_bytes()
    Path("data").write_bytes(content[: int(kept * len(content))])
    message = cli("fused", "data", status=1).err
    assert message.startswith("Error: data is damaged") and message.count("\n") == 1


@pytest.mark.parametrize(
    ("form", "library", "reader"),
    [
        ("parquet", "pyarrow", "parquet"),
        ("excel", "python_calamine", "excel"),
        ("rds", "rdata.parser", "r"),
        ("spss", "pyreadstat", "statistical"),
        ("png", "PIL", "image"),
    ],
)
def test_without_the_extra_the_message_installs_it(monkeypatch, form, library, reader):
    WRITERS[form]("data")
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, f"l1solve.io.formats.{reader}", raising=False)
    with pytest.raises(
        DataError, match=r"needs the formats extra\. Install it with: .*pip install"
    ):
        read("data")


def test_a_plain_table_loads_no_optional_library():
    FRAME.to_csv("table.csv")
    script = """if True:
        import sys
        from l1solve.io.files import Files
        from l1solve.io.reading import Reading
        Files(Reading()).open("table.csv")
        assert not {"pyarrow", "pandas", "PIL", "hdf5plugin", "scipy"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_sheets_are_named():
    with pd.ExcelWriter("book.xlsx") as book:
        FRAME[["dose"]].to_excel(book, sheet_name="First one", index=False)
        FRAME[["y"]].to_excel(book, sheet_name="Second", index=False)
    assert_array_equal(read("book.xlsx:/second").column(0), FRAME.y)
    with pytest.raises(DataError, match=r"/First one \(13 × 1\), /Second"):
        read("book.xlsx")


def test_r_matrices_lists_and_sparse_matrices():
    name = R_FILES / "several.RData"
    for key in ("study/x", "sparse"):
        table = read(f"{name}:/{key}")
        assert_array_equal(table.numbers, [[1, 0], [0, 3.5], [2, np.nan]])
        assert table.names == ["a", "b"] and table.row_names().tolist() == ["p", "q", "r"]
    assert read(f"{name}:/symmetric").numbers.tolist() == [[2, 1, 0], [1, 3, 0], [0, 0, 4]]
    assert read(f"{name}:/study/y").column(0).tolist() == [1, 2, 3]
    assert read(f"{name}:/study/class").labels(0).tolist() == ["u", "", "v"]
    spectra = read(f"{name}:/spectra")
    assert spectra.names == ["y", "nir.a", "nir.b"] and spectra.row_names()[0] == "s1"


def test_a_labelled_code_among_numbers_draws_a_warning():
    labels = {"age": {99: "refused"}}
    pyreadstat.write_sav(pd.DataFrame({"age": [31, 99]}), "d.sav", variable_value_labels=labels)
    assert "99 for 'refused' in age" in read("d.sav").warnings[0]


def test_colours_are_datasets_and_transparent_pixels_are_missing():
    opacity = np.where(PIXELS > 9, 255, 0).astype("u1")
    Image.fromarray(np.dstack([PIXELS, 255 - PIXELS, PIXELS // 2, opacity])).save("c.png")
    assert_array_equal(read("c.png:/green").numbers, np.where(PIXELS > 9, 255 - PIXELS, np.nan))
    with pytest.raises(DataError, match="/red"):
        read("c.png")


def test_a_stack_of_images_is_refused():
    tifffile.imwrite("stack.tif", np.stack([PIXELS, PIXELS]))
    with pytest.raises(DataError, match="stack of 2"):
        read("stack.tif")
