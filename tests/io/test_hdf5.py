"""HDF5 gives the numbers that it means, or says that it cannot."""

import os
import subprocess
import sys

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import l1solve
from l1solve import DataError
from l1solve.storage.datasets import hdf5_shard
from l1solve.storage.shards import RawShard

from .reading import read

X = np.arange(-6.0, 6.0).reshape(4, 3)
NAN = np.nan


def write(name="d.h5", **datasets):
    with h5py.File(name, "w") as file:
        file.update(datasets)


def narrow_integer():
    kind = h5py.h5t.STD_I16LE.copy()
    kind.set_precision(12)
    return kind


def shifted_integer():
    kind = narrow_integer()
    kind.set_offset(3)
    return kind


def biased_float():
    kind = h5py.h5t.IEEE_F64LE.copy()
    kind.set_ebias(1000)
    return kind


@pytest.mark.parametrize("kind", [narrow_integer, shifted_integer, biased_float])
def test_unusual_types_are_left_to_the_library(kind):
    with h5py.File("d.h5", "w") as file:
        h5py.Dataset(h5py.h5d.create(file.id, b"X", kind(), h5py.h5s.create_simple(X.shape)))[:] = X
    assert_array_equal(read("d.h5").numbers, X)


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "<i2"])
def test_plain_types_are_read_raw(dtype):
    write(X=X.astype(dtype))
    with h5py.File("d.h5") as file:
        shard = hdf5_shard(file["X"])
    assert isinstance(shard, RawShard)
    assert_array_equal(shard.load(), X)


def test_an_open_dataset_outlives_its_name():
    write(X=X)
    write("other.h5", X=-X)
    with h5py.File("d.h5") as file:
        os.replace("other.h5", "d.h5")
        shard = hdf5_shard(file["X"])
        assert_array_equal(shard.load(), X)
        with pytest.raises(DataError, match="Workers cannot open"):
            shard.check_shareable()


def test_a_file_that_another_program_is_writing():
    script = "import h5py; f = h5py.File('d.h5', 'w'); f['X'] = [1]; f.flush(); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", script], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(DataError, match="open for writing"):
            read("d.h5")
        writer.communicate(b"\n")


def test_chunks_that_were_never_written_draw_a_warning():
    with h5py.File("d.h5", "w") as file:
        file.create_dataset("X", X.shape, "f8", chunks=(2, 3))[:2] = X[:2]
    assert "never written" in read("d.h5").warnings[0]


def test_a_virtual_dataset_needs_every_source():
    os.mkdir("folder")
    layout = h5py.VirtualLayout(X.shape, "f8")
    for k in (0, 1):
        write(f"folder/s{k}.h5", X=X[2 * k : 2 * k + 2])
        layout[2 * k : 2 * k + 2] = h5py.VirtualSource(f"s{k}.h5", "X", (2, 3))
    with h5py.File("folder/v.h5", "w") as file:
        file.create_virtual_dataset("X", layout)
    table = read("folder/v.h5")
    assert np.array_equal(table.numbers, X) and not table.warnings
    os.remove("folder/s1.h5")
    with pytest.raises(DataError, match=r"s1\.h5:X, which is not there"):
        read("folder/v.h5")


def test_a_broken_link_is_not_replaced_by_a_namesake():
    write(X=h5py.ExternalLink("gone.h5", "X"), **{"old/X": X})
    with pytest.raises(DataError, match="is a link"):
        read("d.h5")


def test_matlab_objects_are_not_numbers():
    with h5py.File("d.h5", "w") as file:
        file.create_dataset("X", data=np.ones((1, 6), "u4")).attrs["MATLAB_class"] = b"datetime"
    with pytest.raises(DataError, match="no numeric arrays"):
        read("d.h5")


CONVENTIONS = [
    ("f4", [1, -999.9, 3], {"missing_value": -999.9}, [1, NAN, 3]),
    ("f8", [1, 2, 3], {"missing_value": [1.0, 3.0]}, [NAN, 2, NAN]),
    ("i2", [4, -1, 8], {"_FillValue": np.int16(-1), "scale_factor": 0.5}, [2, NAN, 4]),
    ("i2", [4, 5, 99], {"add_offset": 100.0, "valid_range": np.int16([0, 9])}, [104, 105, NAN]),
    ("i4", [-5, 0, 5], {"valid_min": np.int32(0)}, [NAN, 0, 5]),
    ("i1", [1, -2, -1], {"_Unsigned": "true", "_FillValue": np.int8(-1)}, [1, 254, NAN]),
    ("f8", [1, 9.969209968386869e36, 3], {}, [1, NAN, 3]),
    ("i2", [1, -32767, 3], {}, [1, NAN, 3]),
]


@pytest.mark.parametrize(("dtype", "stored", "attributes", "meant"), CONVENTIONS)
def test_netcdf_packing_and_marks(dtype, stored, attributes, meant):
    with h5py.File("new.nc", "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        file.create_dataset("X", data=np.array(stored, dtype)).attrs.update(attributes)
    with scipy.io.netcdf_file("classic.nc", "w") as file:
        file.createDimension("n", 3)
        variable = file.createVariable("X", np.dtype(dtype), ("n",))
        variable[:] = stored
        for name, value in attributes.items():
            setattr(variable, name, value)
    assert_array_equal(read("new.nc").numbers.ravel(), meant)
    assert_array_equal(read("classic.nc").numbers.ravel(), meant)


def test_packed_data_streams():
    rng = np.random.default_rng(0)
    stored = rng.integers(-999, 999, (3000, 4), dtype="i2")
    y = rng.normal(size=3000)
    with h5py.File("d.nc", "w") as file:
        file.create_dataset("X", data=stored).attrs.update(scale_factor=0.01, add_offset=3.0)
    with h5py.File("d.nc") as file:
        streamed = l1solve.lasso(file["X"], y, memory="50kB", tol=1e-12)
    assert streamed.details["passes"]
    assert_allclose(streamed.coef, l1solve.lasso(stored * 0.01 + 3, y, tol=1e-12).coef, atol=1e-9)


def encoded(group, name, kind, **parts):
    node = group.create_group(name)
    node.attrs["encoding-type"] = kind
    node.update(parts)
    return node


def anndata(layout):
    with h5py.File("d.h5ad", "w") as file:
        if layout == "dense":
            file["X"] = X
        else:
            matrix = sp.coo_array(X).asformat(layout)
            parts = {name: getattr(matrix, name) for name in ("data", "indices", "indptr")}
            encoded(file, "X", f"{layout}_matrix", **parts).attrs["shape"] = X.shape
        file["raw/X"] = file["layers/counts"] = 2 * X
        var = encoded(file, "var", "dataframe", gene=["RDX", "TP53", "EGFR"])
        var.attrs.update({"_index": "gene", "column-order": []})
        obs = encoded(file, "obs", "dataframe", _index=list("pqrs"), y=[1.0, 3, 2, 7])
        obs.attrs.update({"_index": "_index", "column-order": ["y", "type", "age"]})
        encoded(obs, "type", "categorical", codes=[1, 0, -1, 1], categories=["T", "B"])
        encoded(obs, "age", "nullable-integer", values=[5, 1, 7, 8], mask=[False, True] * 2)


@pytest.mark.parametrize("layout", ["csr", "csc", "dense"])
def test_anndata(cli, layout):
    anndata(layout)
    table = read("d.h5ad")
    assert_array_equal(table.numbers, X)
    assert table.names == read("d.h5ad:/layers/counts").names == ["RDX", "TP53", "EGFR"]
    assert table.row_names().tolist() == list("pqrs")
    assert read("d.h5ad:/obs/type").labels(0).tolist() == ["B", "T", "", "B"]
    assert_array_equal(read("d.h5ad:/obs").column(2), [5, NAN, 7, NAN])
    ran = cli("lasso", "d.h5ad", "--target", "y", "--lambda", 1, "--format", "json")
    assert ran.json["objective"] == pytest.approx(l1solve.lasso(X, [1, 3, 2, 7], 1).objective)


def series(index, attributes=(), **parts):
    with h5py.File("s.h5", "w") as file:
        group = file.create_group("y")
        group.attrs.update({"pandas_type": "series", **dict(attributes)})
        group.update(values=[1, 2], **parts)
        if index is not None:
            group.create_dataset("index", data=index.view("i8")).attrs["kind"] = str(index.dtype)
    return "s.h5"


@pytest.mark.parametrize("unit", ["s", "us", "ns"])
def test_pandas_dates_name_rows_alike_in_any_unit(unit):
    days = ["2020-01-01", "2020-01-02"]
    assert read(series(np.array(days, f"M8[{unit}]"))).row_names().tolist() == days


def test_pandas_index_of_several_levels():
    levels = {"index_level0": np.array(["a", "b"], "S"), "index_level1": [7]}
    codes = {"index_label0": [1, 0], "index_label1": [0, 0]}
    name = series(None, {"index_variety": "multi", "index_nlevels": 2}, **levels, **codes)
    assert read(name).row_names().tolist() == ["b 7", "a 7"]


def test_pandas_durations_are_not_counts():
    with h5py.File(series(None), "a") as file:
        file["y/values"].attrs["value_type"] = "timedelta64[ns]"
    with pytest.raises(DataError, match="timedelta"):
        read("s.h5")


def test_a_result_is_not_one_of_the_shards(cli):
    for k in (0, 1):
        write(f"part{k}.h5", X=X + k, y=X[:, 0])
    runs = [cli("lasso", "part*.h5", "--format", "json").json["objective"] for _ in range(2)]
    assert runs[0] == runs[1]
