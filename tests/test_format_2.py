"""Files that release 1.1 wrote from the made-up data beside them. They are never regenerated."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import l1solve

FOLDER = Path(__file__).with_name("format-2")
DATA = FOLDER / "data.csv"
RESULTS = sorted({path.stem for path in FOLDER.glob("*.h5")} - {"comparison"})


def test_every_kind_is_there():
    assert len(RESULTS) == 11


@pytest.mark.parametrize("name", RESULTS)
def test_a_file_opens_whole_and_verifies(cli, name):
    path = FOLDER / f"{name}.h5"
    result = l1solve.load(path)
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 2
        for key in {"coef", "intercept", "dual"} & file.keys():
            np.testing.assert_array_equal(getattr(result, key), file[key])
        for key in {"classes", "response_names", "feature_names"} & file.keys():
            assert list(getattr(result, key)) == list(file[key].asstr())
        for group in {"trace", "path", "cv", "stability", "refit"} & file.keys():
            assert getattr(result, group).keys() >= {*file[group], *file[group].attrs}
            for key, stored in file[group].items():
                np.testing.assert_array_equal(getattr(result, group)[key], stored)
        assert file.attrs.keys() <= cli("show", path, "--format", "json").json.keys()
    cli("verify", path, DATA)


@pytest.mark.parametrize("name", sorted({*RESULTS} - {"trend"}))
def test_a_file_predicts_from_its_stored_numbers(cli, name):
    table = np.genfromtxt(DATA, delimiter=",", names=True, dtype=None, encoding="utf-8")
    columns = [table[key] for key in "abc"]
    if name == "groups":
        columns += [table["kind"] == level for level in "vw"]
    with h5py.File(FOLDER / f"{name}.h5") as file:
        expected = np.column_stack(columns) @ file["coef"][()] + file["intercept"][()]
    if name == "poisson":
        expected += table["exposure"]
    printed = cli("predict", FOLDER / f"{name}.h5", DATA, "--type", "link").out
    found = np.array(printed.replace(",", " ").split(), float)
    np.testing.assert_allclose(found, expected.ravel(), atol=1e-12)


def test_a_comparison_opens(cli):
    rows = cli("show", FOLDER / "comparison.h5", "--format", "json").json
    assert [row["solver"] for row in rows] == ["newton", "fista"]
