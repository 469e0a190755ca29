"""A whole analysis from Python: tables in, and predictions, scores, tables and files out."""

import inspect
import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import l1solve
from l1solve.answer.python import in_keywords
from l1solve.problems.catalogue import SPECS

from .conftest import DIABETES, SAMPLES
from .reference import planted

X, y = planted(48, 3, noise=0.1)
NAMES = ["age", "dose", "mass"]
KINDS = np.array(["u", "v", "w"])[np.arange(48) % 3]
COLUMNS = {
    **dict(zip(NAMES, X.T)),
    "kind": KINDS,
    "site": np.arange(48) % 4 * 5,
    "y": y + 2 * (KINDS == "v"),
}
FRAME = pd.DataFrame(COLUMNS)
PLAIN = FRAME[NAMES]
ENCODED = np.column_stack([X, KINDS == "v", KINDS == "w", *(FRAME.site == k for k in (5, 10, 15))])
MODEL = {"intercept": True, "one_hot": True, "categorical": "site"}


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_table_of_any_library_is_encoded_and_predicted(make):
    fit = l1solve.lasso(make(COLUMNS), "y", 0.1, **MODEL)
    expected = l1solve.lasso(ENCODED, FRAME.y.to_numpy(), 0.1, intercept=True)
    assert fit.feature_names == [*NAMES, "kind=v", "kind=w", "site=5", "site=10", "site=15"]
    np.testing.assert_allclose(fit.coef, expected.coef)
    shuffled = make({name: values[:2] for name, values in reversed(COLUMNS.items())})
    np.testing.assert_allclose(fit.predict(shuffled), expected.predict(ENCODED[:2]))
    assert fit.verify(make(COLUMNS), "y") and fit.verify(make(COLUMNS))
    assert fit.score(make(COLUMNS)) == pytest.approx(expected.score(ENCODED, FRAME.y))


def test_columns_named_as_weights_offset_and_folds_are_not_fitted():
    table = PLAIN.assign(y=y, w=1.0 + np.arange(48) % 2, known=X[:, 0] ** 2, fold=KINDS)
    fit = l1solve.lasso(table, "y", weights="w", offset="known", folds="fold", n_lambdas=5)
    plain = l1solve.lasso(X, y - X[:, 0] ** 2, weights=table.w, folds=KINDS, n_lambdas=5)
    assert fit.feature_names == NAMES and fit.verify(table)
    np.testing.assert_allclose(fit.cv.mean, plain.cv.mean)
    np.testing.assert_allclose(fit.predict(table), plain.predict(X) + table.known)
    np.testing.assert_allclose(fit.predict(X, offset=np.zeros(48)), plain.predict(X))
    np.testing.assert_allclose(fit.predict(table, offset=0), plain.predict(X))
    assert not fit.verify(table.assign(w=1)) and not fit.verify(table.assign(known=0))
    with pytest.raises(l1solve.DataError, match="response's own"):
        l1solve.lasso(PLAIN.assign(y=abs(y)), "y", weights="y")
    with pytest.raises(l1solve.UsageError, match="offset"):
        fit.predict(X)


def test_one_row_as_a_series_and_rows_as_a_dict():
    fit = l1solve.lasso(PLAIN, y, 1)
    np.testing.assert_allclose(fit.predict(PLAIN.iloc[5][::-1]), fit.predict(X[5:6]))
    np.testing.assert_allclose(fit.predict(PLAIN[:3].to_dict("list")), fit.predict(X[:3]))
    with pytest.raises(l1solve.DataError, match="no rows"):
        fit.predict(PLAIN[:0])


def test_several_responses_are_matched_by_name():
    table = PLAIN.assign(u=y, v=X[:, 0] - 2 * y)
    fit = l1solve.lasso(table, ["u", "v"], 1)
    for data in ((table, ["v", "u"]), (PLAIN, table[["v", "u"]])):
        assert fit.score(*data) == pytest.approx(fit.score(table)) and fit.verify(*data)


def test_missing_rows_leave_every_array_alike():
    table, weights = PLAIN.assign(y=y).convert_dtypes(), 1.0 + np.arange(48)
    table.iloc[3, 1] = table.iloc[7, 3] = pd.NA
    weights[9] = np.nan
    with pytest.raises(l1solve.DataError, match=r"row 4, column 'dose'.*drop_missing=True"):
        l1solve.lasso(table, "y")
    fit = l1solve.lasso(table, "y", 1, weights=weights, drop_missing=True)
    kept = ~np.isin(np.arange(48), [3, 7, 9])
    np.testing.assert_allclose(
        fit.coef, l1solve.lasso(X[kept], y[kept], 1, weights=weights[kept]).coef
    )
    assert fit.verify(table) and np.isnan(fit.predict(table, drop_missing=True)).sum() == 1
    complete = np.delete(np.arange(48), [3, 7])
    assert fit.score(table, drop_missing=True) == pytest.approx(fit.score(X[complete], y[complete]))


@pytest.mark.parametrize("option", ["penalty_factors", "lower", "upper", "truth", "warm_start"])
@pytest.mark.parametrize("make", [pd.Series, dict])
def test_named_values_are_matched_by_name(option, make):
    values = {"age": 0.0, "dose": 0.3, "mass": 2.0}
    options = {"solver": "ista", "max_iter": 1}
    expected = l1solve.lasso(X, y, 5, **{option: list(values.values())}, **options)
    found = l1solve.lasso(PLAIN, y, 5, **{option: make(dict(reversed(values.items())))}, **options)
    np.testing.assert_allclose(found.coef, expected.coef)
    assert found.details == pytest.approx(expected.details)
    with pytest.raises(l1solve.DataError, match="none for mass"):
        l1solve.lasso(PLAIN, y, 5, **{option: make({"age": 1.0, "dose": 1.0})})


def test_names_that_differ_only_in_case_are_told_apart():
    table = pd.DataFrame(X, columns=["a", "A", "b"])
    fit = l1solve.lasso(table, y, 1, penalty_factors={"b": 1, "A": np.inf, "a": 1})
    assert (fit.coef != 0).tolist() == [True, False, True]


def test_a_named_matrix_of_factors():
    factors = pd.DataFrame(np.ones((3, 3)), NAMES[::-1], NAMES[::-1])
    factors.loc["age", "dose"] = factors.loc["dose", "age"] = np.inf
    coef = l1solve.glasso(PLAIN, 1e-4, data=True, penalty_factors=factors).coef
    assert coef[0, 1] == 0 and coef[1, 2] != 0


def test_rows_stay_positional_with_a_warning_if_their_labels_are_shuffled():
    response = pd.Series(y[::-1], index=PLAIN.index[::-1], name="y")
    fit = l1solve.lasso(PLAIN, response, 1)
    np.testing.assert_allclose(fit.coef, l1solve.lasso(X, y[::-1], 1).coef)
    assert "another order" in fit.warnings[0]
    assert not l1solve.lasso(PLAIN.set_axis(range(100, 148)), pd.Series(y), 1).warnings


def test_frames_that_release_1_0_took_as_numbers_still_are():
    table = PLAIN.assign(site=FRAME.site.astype("category"), mass=PLAIN.mass.map(repr))
    expected = l1solve.lasso(np.c_[X, FRAME.site], y, 1).coef
    np.testing.assert_allclose(l1solve.lasso(table, y, 1).coef, expected)
    days = pd.Series(pd.to_datetime("2024-01-01") + pd.to_timedelta(np.arange(48) % 3, "D"))
    assert len(l1solve.lasso(X, y, folds=days, n_lambdas=2).cv.loss) == 3


@pytest.fixture(scope="module")
def diabetes():
    table = pd.read_csv(DIABETES[0])
    options = {"intercept": True, "standardize": True, "l1_ratio": 0.9}
    return (
        table,
        options,
        l1solve.lasso(table, "progression", cv=5, n_lambdas=30, refit=True, **options),
    )


def test_at_gives_each_stored_fit(diabetes):
    table, options, fit = diabetes
    simple = fit.at("1se")
    direct = l1solve.lasso(table, "progression", fit.cv.lambda_1se, **options)
    np.testing.assert_allclose(simple.predict(table), direct.predict(table), rtol=1e-6)
    assert simple.lam > fit.lam and simple.objective == pytest.approx(direct.objective)
    assert [simple.details[key] for key in ("alpha", "l2")] == pytest.approx(
        [direct.details[key] for key in ("alpha", "l2")]
    )
    assert simple.verify(table) and not simple.verify(table.assign(bmi=table.s1))
    np.testing.assert_array_equal(fit.at(float(f"{simple.lam:.5g}")).coef, simple.coef)
    np.testing.assert_array_equal(simple.at("min").coef, fit.coef)
    np.testing.assert_array_equal(fit.at("refit").coef, fit.refit.coef)
    for which, error in (("best", l1solve.UsageError), (1e9, l1solve.DataError)):
        with pytest.raises(error):
            fit.at(which)


def test_tables(diabetes):
    table, _, fit = diabetes
    features, response = table.drop(columns="progression"), table.progression.to_numpy()
    coef, path = fit.table().set_index("name"), fit.table("path")
    np.testing.assert_allclose(coef.effect[1:], fit.coef * features.std(ddof=0))
    errors = response - fit.path.coef @ features.to_numpy().T - fit.path.intercept[:, None]
    np.testing.assert_allclose(
        path.deviance_explained, 1 - (errors**2).mean(axis=1) / response.var(), atol=1e-12
    )
    assert fit.table("cv").query("rule == '1se'")["lambda"].item() == fit.cv.lambda_1se
    assert "gap" in fit.table("trace")


def test_a_file_saved_by_either_side_works_in_both(diabetes, cli):
    table, _, fit = diabetes
    fit.save("python.h5")
    fit.at("1se").save("simple.h5")
    cli("lasso", *DIABETES, "--l1-ratio", 0.9, "--cv", 5, "--n-lambdas", 30, "-o", "command.h5")
    for name in ("python.h5", "command.h5"):
        printed = cli("predict", name, DIABETES[0]).out.split()
        np.testing.assert_allclose(np.array(printed, float), fit.predict(table))
        assert cli("score", name, DIABETES[0], "--format", "json").json == pytest.approx(
            fit.score(table)
        )
        assert "1se" in cli("show", name).out and l1solve.load(name).verify(table)
        cli("verify", name, DIABETES[0])
    assert (
        cli("predict", "simple.h5", DIABETES[0]).out
        == cli("predict", "python.h5", DIABETES[0], "--at", "1se").out
    )
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(fit)).predict(table), fit.predict(table)
    )


def test_save_replaces_only_a_result(diabetes, tmp_path):
    (path := tmp_path / "mine.h5").write_text("mine")
    with pytest.raises(l1solve.DataError, match="force=True"):
        diabetes[2].save(path)
    diabetes[2].save(path, force=True)
    diabetes[2].save(path)


def test_the_score_of_a_graph_is_its_held_out_log_loss():
    from sklearn.covariance import GraphicalLasso

    fit = l1solve.glasso(PLAIN[:30], 0.05, data=True, tol=1e-12)
    expected = -GraphicalLasso(0.05, tol=1e-10, enet_tol=1e-12).fit(X[:30]).score(X[30:])
    assert fit.score(PLAIN[30:][NAMES[::-1]])["loss"] == pytest.approx(expected)
    from_matrix = l1solve.glasso(PLAIN.cov(), 0.05)
    assert from_matrix.score(PLAIN[NAMES[::-1]].cov()) == pytest.approx(
        from_matrix.score(PLAIN.cov())
    )


def test_a_signal_from_a_frame():
    table = pd.read_csv(SAMPLES / "probes.csv").sample(frac=1, random_state=0)
    fit = l1solve.fused(table, 1, target="log_ratio", by="chromosome", position="position")
    ordered = table.sort_values(["chromosome", "position"])
    expected = l1solve.fused(ordered.log_ratio, 1, by=ordered.chromosome)
    found = fit.table().sort_values(["group", "start"])
    np.testing.assert_allclose(found.level, expected.table().level)
    assert (found.start <= found.end).all() and fit.verify(table)


def test_warnings_reach_the_logger_and_the_notebook(caplog):
    fit = l1solve.lasso(PLAIN.rename(columns={"age": "<b>"}), y + 50, solver="ista", max_iter=1)
    assert [record.message for record in caplog.records if record.name == "l1solve"] == fit.warnings
    page = fit._repr_html_()
    assert "intercept=True" in page and "&lt;b&gt;" in page and "<b>" not in page
    fit.predict(X)
    assert "unfinished" in caplog.text


def test_predicting_from_a_path_that_nothing_chose_on_draws_a_warning(caplog):
    fit = l1solve.lasso(X, y, n_lambdas=3)
    fit.at(fit.path.lambdas[1]).predict(X)
    assert not caplog.records
    fit.predict(X)
    assert "at()" in caplog.text


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Add --intercept to fit one.", "Add intercept=True to fit one."),
        ("Raise --lambda, or use --solver working-set.", 'Raise lam, or use solver="working-set".'),
        ("--l1-ratio 0 needs --alpha or --cv.", "l1_ratio=0 needs alpha or cv."),
        ("--threshold 0.5 is low; --select must be", "threshold=0.5 is low; select must be"),
        ("add --drop 'id'. a--b", "add drop='id'. a--b"),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert in_keywords(flags) == keywords


@pytest.mark.parametrize("name", SPECS)
def test_every_keyword_is_in_the_signature_and_the_help(name):
    function = getattr(l1solve, name)
    assert SPECS[name].options.keys() <= inspect.signature(function).parameters.keys()
    assert all(re.search(rf"^{option}\n", function.__doc__, re.M) for option in SPECS[name].options)
    assert not re.search(r"--\w", function.__doc__)


@pytest.mark.parametrize("false", [np.False_, 0, None])
def test_what_counts_as_a_boolean(false):
    assert l1solve.lasso(X, y, path=false).path is None
    assert (
        l1solve.lasso(X, y, intercept=np.True_).intercept
        == l1solve.lasso(X, y, intercept=1).intercept
        != 0
    )
    with pytest.raises(l1solve.UsageError, match="True or False"):
        l1solve.lasso(X, y, intercept="no")


def test_long_codes_are_levels_of_their_own():
    frame = FRAME.assign(site=FRAME["site"] // 5 + 4 * 10**15)
    fit = l1solve.lasso(frame, "y", 0.1, categorical="site", drop="kind")
    short = l1solve.lasso(FRAME, "y", 0.1, categorical="site", drop="kind")
    assert fit.feature_names[3:] == [f"site=400000000000000{k}" for k in (1, 2, 3)]
    assert fit.predict(frame) == pytest.approx(short.predict(FRAME))


def test_codes_that_differ_by_round_off_are_one_level():
    frame = FRAME.assign(site=np.tile([0.3, 0.1 + 0.2, 1.0], 16))
    fit = l1solve.lasso(frame, "y", 0.1, categorical="site", drop="kind")
    assert fit.feature_names[3:] == ["site=1"]


def test_codes_that_a_float_would_merge_are_refused():
    frame = FRAME.assign(site=FRAME["site"] + 4 * 10**18)
    with pytest.raises(l1solve.DataError, match="row 1, column 'site' has more digits"):
        l1solve.lasso(frame, "y", 0.1, categorical="site", drop="kind")


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_an_operators_columns_are_matched_by_name(rows):
    operator = pd.DataFrame([[1.0, -1, 0], [0, 2, 0], [1, 0, 3]][:rows], columns=NAMES)
    expected = l1solve.lasso(X, y, 0.1, fusion=5, operator=operator.to_numpy())
    fit = l1solve.lasso(PLAIN, y, 0.1, fusion=5, operator=operator[["mass", "age", "dose"]])
    assert fit.coef == pytest.approx(expected.coef)
    with pytest.raises(l1solve.DataError, match="one column for each feature, and no others"):
        l1solve.lasso(PLAIN, y, 0.1, fusion=5, operator=operator.assign(height=1.0))


def test_a_response_left_among_the_features_draws_a_warning():
    table = FRAME[[*NAMES, "y"]]
    (warning,) = l1solve.lasso(table, table["y"], 0.1).warnings
    assert "column 'y' is the response itself" in warning
    advised = l1solve.lasso(table, table["y"], 0.1, target="y")
    assert (advised.feature_names, advised.warnings) == (NAMES, [])
    assert l1solve.lasso(table, table["y"] + 1, 0.1).warnings == []
