"""Every stored array gives the same rows and columns, however they are asked for."""

import os
import pickle
from contextlib import ExitStack

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from l1solve import DataError, validation
from l1solve.io.files import Files
from l1solve.io.reading import Reading
from l1solve.storage.stream import by_rows, spans_of

X = np.random.default_rng(0).normal(size=(50, 8))
FORMS = ["npy", "fortran", "gzip", "matlab", "parquet"]


def save(form, name, values):
    if form in ("npy", "fortran"):
        with open(name, "wb") as file:
            np.save(file, np.array(values, order="F" if form == "fortran" else "C"))
    elif form == "parquet":
        pd.DataFrame(values).rename(columns=str).to_parquet(name, row_group_size=12)
    else:
        with h5py.File(name, "w") as file:
            stored = values.T if form == "matlab" else values
            dataset = file.create_dataset("X", data=stored, compression="gzip")
            if form == "matlab":
                dataset.attrs["MATLAB_class"] = "double"


@pytest.fixture
def opened():
    with Files(Reading()) as files:
        yield lambda name: files.table(name, ["X"])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("cuts", [[], [3, 4, 30]], ids=["one", "shards"])
@pytest.mark.parametrize("columns", [range(8), [2, 3, 4], [7, 0, 5]], ids=str)
def test_views_and_blocks(opened, form, cuts, columns):
    for k, part in enumerate(np.split(X, cuts)):
        save(form, f"part{k}", part)
    table = opened("part*")
    view = pickle.loads(pickle.dumps(table.view(columns)))
    assert_array_equal(view.read(13, 41), X[13:41, columns])
    blocks = [block for span in spans_of(view, 20) for block in view.blocks(span, 7)]
    assert max(map(len, blocks)) <= 7
    assert_array_equal(np.vstack(blocks), X[:, columns])
    assert_array_equal(table.column(6), X[:, 6])
    assert table.is_stored
    assert_array_equal(table.take(columns), X[:, columns])


@pytest.mark.parametrize("form", FORMS)
def test_a_gap_is_refused_by_its_place_in_the_file(opened, form):
    values = X.copy()
    values[[2, 31], [0, 5]] = np.nan
    save(form, "data", values)
    with pytest.raises(DataError, match=r"data.*: row 32, column (6|'5') has a missing value"):
        list(opened("data").view([4, 5]).blocks(range(24, 50), 5))


@pytest.mark.parametrize("form", ["npy", "parquet"])
def test_a_file_that_is_replaced_between_passes(opened, form):
    save(form, "data", X)
    save(form, "other", -X)
    stored = opened("data").values
    os.replace("other", "data")
    with pytest.raises(DataError, match="has been changed"):
        stored.read(0, 5)


def test_wide_shards_stored_by_columns_are_copied_by_rows(opened):
    wide = np.tile(X, 20)
    save("npy", "part0", wide[:20])
    save("fortran", "part1", wide[20:])
    with ExitStack() as stack:
        copy = by_rows(opened("part*").values, 20e3, stack)
        assert not copy.by_column
        assert_array_equal(copy.load(), wide)
    assert not os.path.exists(copy.path)


def test_parquet_shards_share_their_levels(opened):
    pd.DataFrame({"x": [1, 2], "site": ["c", "b"]}).to_parquet("part0.parquet")
    pd.DataFrame({"x": [3, 4], "site": [None, "a"]}).to_parquet("part1.parquet")
    assert opened(".").labels(1).tolist() == ["c", "b", "", "a"]


def test_any_byte_but_zero_is_one():
    assert validation.matrix(np.uint8([[0, 255, 1]]).view(bool), "X").tolist() == [[0, 1, 1]]


def test_sparse_indices_get_one_width():
    given = sp.csc_array(X)
    given.indices = given.indices.astype("i8")
    found = validation.matrix(given, "X")
    assert found.indices.dtype == found.indptr.dtype
    assert_array_equal(found.toarray(), X)
