"""Frames of each library give the same Table."""

import datetime
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp

from l1solve.tables.frames import is_frame, table_of

COLUMNS = {
    "id": ["p", "q", "r"],
    "dose": [0.5, None, 2.0],
    "count": [1, 2, None],
    "flag": [True, None, False],
    "price": [Decimal("0.1"), Decimal("1.7"), None],
    "site": ["b", None, "a"],
    "day": [datetime.date(2020, 1, day) for day in (1, 2, 3)],
}
FRAMES = {
    "pandas": lambda: pd.DataFrame(COLUMNS),
    "nullable": lambda: pd.DataFrame(COLUMNS).convert_dtypes().astype({"site": "category"}),
    "arrow-backed": lambda: pa.table(COLUMNS).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "lazy": lambda: pl.LazyFrame(COLUMNS).cast({"site": pl.Categorical}),
    "arrow": lambda: pa.table(COLUMNS),
    "batch": lambda: pa.record_batch(COLUMNS),
    "chunks": lambda: pa.concat_tables([pa.table(COLUMNS)[:1], pa.table(COLUMNS)[1:]]),
}


@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
def test_numbers_text_gaps_and_dates(make):
    assert is_frame(make())
    table = table_of(make(), "X")
    assert table.names == list(COLUMNS)
    assert table.row_names() is None
    expected = [[0.5, 1, 1, 0.1], [np.nan, 2, np.nan, 1.7], [2, np.nan, 0, np.nan]]
    np.testing.assert_array_equal(table.values[:, 1:5], expected)
    assert table.levels == {0: ["p", "q", "r"], 5: ["a", "b"]}
    assert table.labels(5).tolist() == ["b", "", "a"]
    assert list(table.flaws) == [6] and "'day'" in table.flaws[6]


@pytest.mark.parametrize("make", [pd.Series, pd.Categorical, pl.Series, pa.array])
def test_a_series_is_one_column(make):
    table = table_of(make(["u", None, "v"]), "y")
    assert table.names is None
    assert table.labels(0).tolist() == ["u", "", "v"]


def test_a_frame_of_floats_is_not_copied():
    frame = pd.DataFrame(np.ones((5, 3), "f4"))
    assert np.shares_memory(table_of(frame, "X").values, frame.to_numpy())
    assert not is_frame(frame.to_numpy())


@pytest.mark.parametrize("convert", [pd.DataFrame, pa.Table.from_pandas])
def test_the_index_names_the_rows(convert):
    table = table_of(convert(pd.DataFrame({"a": [1.0, 2.0]}, index=["u", "v"])), "X")
    assert table.names == ["a"]
    assert table.row_names().tolist() == ["u", "v"]


def test_a_sparse_frame_stays_sparse():
    frame = pd.DataFrame(np.eye(3)).astype(pd.SparseDtype(float, 0)).assign(y=[4, 5, 6])
    values = table_of(frame, "X").values
    assert sp.issparse(values)
    np.testing.assert_array_equal(values.toarray(), np.c_[np.eye(3), [4, 5, 6]])


def test_a_word_among_numbers_is_located():
    flaw = table_of(pd.DataFrame({"dose": [1.0, 2, "n/a"]}), "X").flaws[0]
    assert "'dose'" in flaw and "'n/a' in row 3" in flaw


def test_polars_needs_no_other_library():
    script = """if True:
        import sys, polars
        from l1solve.tables.frames import table_of
        table_of(polars.DataFrame({"a": [1, None], "b": ["u", None]}), "X")
        assert not {"pandas", "pyarrow"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", script], check=True)
