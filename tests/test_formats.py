"""Binary and sparse formats give the answer of the same numbers in memory."""

import gzip
import io
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from sklearn.datasets import dump_svmlight_file

import l1solve

from .conftest import process
from .reference import planted

X, y = planted(9, 9)
X = np.round(4 * X) * (X > -0.5)
EXPECTED = l1solve.lasso(X, y, 1).objective


def npy(dtype, order="C"):
    np.save("X.npy", np.asarray(X, dtype, order=order))
    np.save("y.npy", y[:, None])
    return "X.npy", "y.npy"


def npz():
    np.savez_compressed("data.npz", a=X, B=y[None, :], other=y)
    return ("data.npz",)


def records():
    np.save("table.npy", np.rec.fromarrays([*X.T, y], names=list("abcdefghiy")))
    return "table.npy", "--target", "y"


def hdf5(**storage):
    with h5py.File("data.h5", "w") as file:
        file.create_dataset("train/design", data=X.astype(">f4"), **storage)
        file["train/response"] = y
    return "data.h5:/train/design", "data.h5:/train/response"


def pandas_fixed():
    with h5py.File("store.h5", "w") as file:
        frame = file.create_group("df")
        frame.attrs.update(pandas_type=np.bytes_("frame"), nblocks=3)
        frame["axis0"], frame["axis1"] = np.array(list("aybcdefghit"), "S"), np.arange(9)
        frame.create_dataset("block2_values", (1,), h5py.vlen_dtype("u1"))
        frame["block0_values"], frame["block1_values"] = y[:, None], X.astype(int)
        for block, items in enumerate(("y", "abcdefghi", "t")):
            frame[f"block{block}_items"] = np.array(list(items), "S")
            frame[f"block{block}_values"].attrs["transposed"] = 1
    return "store.h5", "--target", "y", "--drop", "t"


def matlab5(matrix):
    scipy.io.savemat("data.mat", {"X": matrix, "Y": y, "note": "text"})
    return ("data.mat",)


def matlab73(sparse):
    with h5py.File("data.mat", "w", userblock_size=512) as file:
        file.create_dataset("y", data=y[None, :]).attrs["MATLAB_class"] = np.bytes_("double")
        if sparse:
            group, matrix = file.create_group("X"), sp.csc_array(X)
            group.update(
                data=matrix.data, ir=matrix.indices.astype("u8"), jc=matrix.indptr.astype("u8")
            )
            group.attrs["MATLAB_sparse"] = 9
        else:
            file.create_dataset("X", data=X.T).attrs["MATLAB_class"] = np.bytes_("double")
    with open("data.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return ("data.mat",)


def market():
    scipy.io.mmwrite("X.mtx", sp.coo_array(X))
    Path("X.mtx.gz").write_bytes(gzip.compress(Path("X.mtx").read_bytes()))
    return "X.mtx.gz", npy(float)[1]


def sparse_npz():
    sp.save_npz("X.npz", sp.csr_array(X))
    return "X.npz", npy(float)[1]


def libsvm(zero_based):
    dump_svmlight_file(X, y, "data.svm", zero_based=zero_based, comment="a comment")
    return ("data.svm",)


def transposed():
    np.save("T.npy", X.T)
    return "T.npy", npy(float)[1], "--transpose"


def shards(suffix):
    for number, rows in ((1, slice(2)), (2, slice(2, 5)), (10, slice(5, 9))):
        (np.save if suffix == "npy" else np.savetxt)(f"part{number}.{suffix}", X[rows] + 0.0)
    return f"part*.{suffix}", npy(float)[1]


WRITERS = {
    "npy-fortran": lambda: npy("f8", "F"),
    "npy-big-endian": lambda: npy(">i2"),
    "npy-half": lambda: npy("f2"),
    "npz": npz,
    "records": records,
    "hdf5": hdf5,
    "hdf5-compressed": lambda: hdf5(compression="gzip"),
    "pandas": pandas_fixed,
    "matlab-5": lambda: matlab5(X),
    "matlab-5-sparse": lambda: matlab5(sp.csc_array(X)),
    "matlab-7.3": lambda: matlab73(False),
    "matlab-7.3-sparse": lambda: matlab73(True),
    "matrix-market": market,
    "sparse-npz": sparse_npz,
    "libsvm": lambda: libsvm(False),
    "libsvm-from-0": lambda: libsvm(True),
    "transposed": transposed,
    "npy-shards": lambda: shards("npy"),
    "text-shards": lambda: shards("txt"),
}


@pytest.mark.parametrize("form", WRITERS)
def test_each_format_gives_the_same_answer(cli, form):
    ran = cli("lasso", *WRITERS[form](), "--lambda", 1, "--format", "json")
    assert ran.json["objective"] == pytest.approx(EXPECTED, rel=1e-9)


@pytest.mark.parametrize(
    "form", ["npy-fortran", "npz", "hdf5", "matlab-5", "matrix-market", "sparse-npz"]
)
def test_a_cut_file_is_named(cli, form):
    words = WRITERS[form]()
    path = Path(words[0].split(":")[0])
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert f"{path} is" in cli("lasso", *words, status=1).err


@pytest.mark.parametrize("form", ["npz", "matlab-7.3", "libsvm"])
def test_standard_input_takes_any_format(form):
    ran = process(
        "lasso", "-", "--lambda", 1, "--format", "json", input=Path(*WRITERS[form]()).read_bytes()
    )
    assert (
        ran.json["objective"] == pytest.approx(EXPECTED, rel=1e-9)
        and Path("stdin.lasso.h5").exists()
    )


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


@pytest.mark.parametrize("name", ["X.npy", "X.npz", "X.pkl"])
def test_nothing_is_unpickled(cli, name):
    np.save("X.npy", np.array([Trap()]))
    np.savez("X.npz", X=np.array([Trap()]))
    Path("X.pkl").write_bytes(pickle.dumps(Trap()))
    assert "pickle" in cli("glasso", name, status=1).err and not Path("sprung").exists()


def test_an_ambiguous_container_lists_its_datasets(cli):
    hdf5()
    assert "/train/design (9 × 9), /train/response (9)" in cli("lasso", "data.h5", status=1).err


def test_sparse_indices_out_of_range_are_refused(cli):
    np.savez("X.npz", format="csc", shape=[9, 1], data=[1.0], indices=[10**6], indptr=[0, 1])
    assert "X.npz is damaged" in cli("lasso", "X.npz", npy(float)[1], status=1).err


def test_headers_that_claim_a_huge_shape_are_refused_with_the_estimate(cli):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**6)}
    )
    Path("huge.npy").write_bytes(header.getvalue())
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("X", (10**7, 10**6), "f8", chunks=(10, 10))
    Path("huge.mtx").write_text(
        f"%%MatrixMarket matrix coordinate real general\n9 {10**13} 1\n1 1 1\n"
    )
    Path("huge.svm").write_text(f"1 1:1 {10**13}:1\n")
    for name in ("huge.npy", "huge.h5", "huge.mtx", "huge.svm"):
        assert "80 TB" in cli("lasso", name, npy(float)[1], status=1).err


def test_errors_from_the_fit_name_the_files(cli):
    np.save("X.npy", np.where(np.arange(9) == 4, np.nan, X))
    np.save("y.npy", y)
    np.save("short.npy", y[:5])
    assert (
        "X.npy: X has a missing value (NaN) at row 1, column 5"
        in cli("lasso", "X.npy", "y.npy", status=1).err
    )
    assert (
        "X.npy and short.npy: X is 9 × 9, but y has 5"
        in cli("lasso", "X.npy", "short.npy", status=1).err
    )
    assert "Did you mean 'short.npy'?" in cli("lasso", "X.npy", "shrot.npy", status=1).err


def test_arrays_of_different_groups_are_not_paired(cli):
    with h5py.File("data.h5", "w") as file:
        file.update({"train/X": X, "test/y": y})
    assert "does not say which" in cli("lasso", "data.h5", status=1).err
    with h5py.File("data.h5", "a") as file:
        file["train/y"] = y
    ran = cli("lasso", "data.h5:/train", "--lambda", 1, "--format", "json")
    assert ran.json["objective"] == pytest.approx(EXPECTED)


def test_shards_with_other_column_names_are_refused(cli):
    for number, names in enumerate((["a", "b"], ["b", "a"])):
        with h5py.File(f"part{number}.h5", "w") as file:
            file.update(X=X[:, :2], y=y, feature_names=names)
    assert "same columns" in cli("lasso", "part*.h5", status=1).err


def test_predict_keeps_the_fits_libsvm_indexing(cli):
    Path("fit.svm").write_text("1 0:1\n2 1:1\n")
    Path("new.svm").write_text("0 1:1\n")
    cli("lasso", "fit.svm", "--lambda", 0)
    assert float(cli("predict", "fit.lasso.h5", "new.svm").out) == pytest.approx(2)
