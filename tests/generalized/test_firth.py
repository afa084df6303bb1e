"""Firth's estimates, against penalised likelihoods written from their definitions, and wherever they are shown."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, special, stats

import bestsubset as bs
from bestsubset._internal.models.base.fold_fits import FoldFits

links = sm.families.links
pytestmark = pytest.mark.filterwarnings("ignore::bestsubset.SeparationWarning")


@pytest.fixture
def data():
    """The marked rows have no success, count or event, and all are in the lowest class."""
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"a": rng.standard_normal(60), "b": rng.standard_normal(60), "mark": np.arange(60) // 48})
    others, latent = 1 - table.mark, table.a + rng.logistic(size=60)
    return table.assign(
        y=(latent > 0) * others,
        k=rng.poisson(rng.gamma(2, np.exp(table.a / 2))) * others,
        grade=np.digitize(latent, [-0.5, 1]) * others,
        time=np.ceil(20 * rng.exponential(np.exp(-table.a / 2))),
        w=rng.integers(1, 4, 60),
        shift=rng.uniform(-0.5, 0.5, 60),
        group=np.arange(60) // 2,
    )


def full(formula, table, family, cov_type=None, **options):
    model = bs.BestSubset.from_formula(formula, table, family=family, **options)
    return model.fit("BIC", min_size=len(model.terms), cov_type=cov_type)


def hessian(function, point, step=1e-3):
    moves = step * np.eye(len(point))
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    rows = [[sum(s * t * function(point + s * u + t * v) for s, t in signs) for u in moves] for v in moves]
    return np.array(rows) / (4 * step**2)


def assert_is_firths(res, loglik, information=None, start=None, n_profiled=0):
    """By default the information is the observed one."""
    information = information or (lambda params: -hessian(loglik, params))

    def loss(params):
        matrix = information(params)
        penalty = np.linalg.slogdet(matrix)[1] - np.linalg.slogdet(matrix[:n_profiled, :n_profiled])[1]
        return -loglik(params) - penalty / 2

    start = np.zeros(len(res.params)) if start is None else start

    def gradient(params):
        return np.array([loss(params + move) - loss(params - move) for move in 1e-3 * np.eye(len(params))]) / 2e-3

    with np.errstate(all="ignore"):
        afresh, nearby = (
            optimize.minimize(loss, point, jac=gradient, options={"gtol": 1e-4}).x
            for point in (start, 0.98 * res.params.to_numpy())
        )
    # There can be several peaks, and the one that the optimiser finds afresh may be a lower one.
    expected = nearby if loss(nearby) < loss(afresh) - 1e-3 else afresh
    assert res.params.to_numpy() == approx(expected, rel=1e-4, abs=1e-3)
    assert res.cov_params().to_numpy() == approx(np.linalg.inv(information(expected)), rel=5e-3, abs=1e-4)


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize(
    ("link", "law"),
    [
        (links.Logit, stats.logistic),
        (links.Probit, stats.norm),
        (links.CLogLog, stats.gumbel_l),
        (links.LogLog, stats.gumbel_r),
        (links.Cauchy, stats.cauchy),
    ],
)
def test_binomial_links_with_frequencies_and_an_offset(data, link, law, complete):
    if complete:
        data = data.assign(y=(data.a > data.mark).astype(int))
    X = sm.add_constant(data[["a", "mark"]]).to_numpy()
    y, w, shift = data[["y", "w", "shift"]].to_numpy().T

    def loglik(params):
        return w @ np.where(y, law.logcdf(X @ params + shift), law.logsf(X @ params + shift))

    def information(params):
        linear = X @ params + shift
        return X.T * (w * np.exp(2 * law.logpdf(linear) - law.logcdf(linear) - law.logsf(linear))) @ X

    res = full("y ~ a + mark + offset(shift)", data, sm.families.Binomial(link()), freq_weights="w")
    assert_is_firths(res, loglik, information)


def test_poisson(data):
    X, k = sm.add_constant(data[["a", "mark"]]).to_numpy(), data.k.to_numpy()
    assert_is_firths(full("k ~ a + mark", data, "poisson"), lambda params: k @ X @ params - np.exp(X @ params).sum())


def test_multinomial(data):
    X, grade = sm.add_constant(data[["mark"]]).to_numpy(), data.grade.to_numpy()

    def loglik(params):
        return special.log_softmax(np.pad(X @ params.reshape(2, 2), ((0, 0), (1, 0))), axis=1)[range(60), grade].sum()

    assert_is_firths(full("grade ~ mark", data, "multinomial"), loglik)


@pytest.mark.parametrize(("link", "cdf"), [("logit", special.expit), ("probit", special.ndtr)])
def test_ordinal(data, link, cdf):
    X, grade = data[["a", "mark"]].to_numpy(), data.grade.to_numpy()

    def loglik(params):
        cuts, linear = np.r_[-np.inf, params[:2], np.inf], X @ params[2:]
        return np.log(np.maximum(cdf(cuts[grade + 1] - linear) - cdf(cuts[grade] - linear), 1e-300)).sum()

    res = full("grade ~ a + mark", data, bs.Ordinal(link))
    assert_is_firths(res, loglik, start=np.array([-0.5, 1, 0.5, -1]), n_profiled=2)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_cox_with_ties_and_strata(data, ties):
    X, (time, event, stratum) = (
        data[["a", "mark"]].to_numpy(),
        data.eval("s = w > 1")[["time", "y", "s"]].to_numpy(float).T,
    )
    steps = []
    for when, where in set(zip(time[event > 0], stratum[event > 0], strict=True)):
        failing, at_risk = (time == when) * (stratum == where) * event, (time >= when) * (stratum == where)
        steps += [at_risk - gone / failing.sum() * failing * (ties == "efron") for gone in range(int(failing.sum()))]
    steps = np.array(steps)
    res = full("Surv(time, y) ~ a + mark + strata(s)", data.eval("s = w > 1"), bs.Cox(ties))
    assert_is_firths(res, lambda params: event @ X @ params - np.log(steps @ np.exp(X @ params)).sum())


def test_a_table_with_an_empty_cell_gets_half_a_count_in_each():
    """Haldane's estimate, which is Firth's for a saturated model. It is the same however the table is written."""
    counts = pd.DataFrame({"low": [0, 1, 0], "high": [0, 0, 1], "s": [7, 0, 3], "f": [5, 9, 4000]})
    expected = ((2 * counts.s + 0.5) / (2 * counts.s + 2 * counts.f + 1)).tolist() * 2
    counts = pd.concat([counts, counts], ignore_index=True)
    cells = counts.melt(["low", "high"]).assign(y=lambda table: (table.variable == "s").astype(int)).query("value > 0")
    for res in (
        full("cbind(s, f) ~ low + high", counts, "binomial"),
        full("y ~ low + high", cells, "binomial", freq_weights="value"),
        full("y ~ low + high", cells.loc[cells.index.repeat(cells.value)], "binomial"),
    ):
        assert res.predict(counts).tolist() == approx(expected, rel=1e-6)


def test_the_unit_of_weights_or_of_an_amount_changes_nothing(data):
    for name in ("sampling_weights", "weights"):
        small, large = (
            bs.BestSubset.from_formula("y ~ a + mark", data, family="binomial", **{name: unit * data.w}).fit(min_size=2)
            for unit in (0.013, 770.1)
        )
        assert [*small.params, *small.bse] == approx([*large.params, *large.bse], rel=1e-5)
    small, large = (full("k ~ a + mark", data.assign(k=unit * data.k), "quasipoisson") for unit in (0.01, 100))
    assert -6 < small.params["mark"] == approx(large.params["mark"], rel=1e-5)


@pytest.mark.parametrize("gap", [1e-2, 1e-5])
def test_a_large_but_finite_estimate_is_left_alone(gap):
    x, y = np.r_[-3, -2, -1, gap, -gap, 1, 2, 3], np.repeat([0, 1], 4)
    res = bs.BestSubset(y, x, family="binomial").fit("BIC", min_size=1)
    slope = optimize.brentq(lambda b: x @ (y - special.expit(b * x)), 1, 100)
    assert res.params["x1"] == approx(slope, rel=1e-6)
    assert "Firth" not in res.summary().as_text()


def test_an_outlier_does_not_hide_an_empty_cell(data):
    data.loc[data.y.idxmax(), "a"] = 1e5
    assert full("y ~ a + mark", data, sm.families.Binomial(links.Probit())).bse["mark"] < 2


FAMILIES = [
    ("y", "binomial"),
    ("k", "poisson"),
    ("k", "negative_binomial"),
    ("grade", "ordinal"),
    ("grade", "multinomial"),
    ("Surv(time, y)", "cox"),
]


@pytest.mark.filterwarnings("ignore:The response is overdispersed")
@pytest.mark.parametrize(("response", "family"), FAMILIES)
def test_everything_shows_the_same_estimates_and_names_them(data, response, family):
    with pytest.warns(bs.SeparationWarning, match="Separation by mark: .* Firth's"):
        res = full(f"{response} ~ a + mark", data, family)
    assert res.params.abs().max() < 6
    assert res.bse.max() < 2
    assert res.coef_path.iloc[-1].tolist() == approx(res.params.tolist())
    assert res.average().params.tolist() == approx(res.params.tolist())
    assert np.isin(res.params.iloc[-2:].round(8), np.asarray(res.BestModel.params).round(8)).all()
    texts = [res, res.summary().as_latex(), res.side_by_side(1), res.BestModel.summary(), res.average()]
    texts.append(json.dumps(res.to_dict()))
    assert res.bootstrap(10, seed=0).params.abs().max(axis=None) < 10
    assert all("Firth" in str(text) for text in texts)
    assert pickle.loads(pickle.dumps(res)).params.equals(res.params)


@pytest.mark.parametrize(("response", "family"), FAMILIES)
def test_folds_have_the_estimates_of_their_rows(data, response, family):
    problem = bs.BestSubset.from_formula(f"{response} ~ a + b + mark", data, family=family)._problem
    models, masks = [(0,), (0, 2), (2,), (0, 1, 2), (1,)], np.random.default_rng(0).random((6, 60)) < 0.6
    fits = FoldFits.of(problem, models)
    for mask, found in zip(masks, fits.trainer()(masks), strict=True):
        part = fits.problem.on_rows(np.flatnonzero(mask))
        for columns, params in zip(map(sorted, fits.models), found, strict=True):
            assert params[part.layout.places(columns)] == approx(part.estimate([tuple(columns)])[0].params, abs=2e-3)


def test_the_criterion_is_the_likelihoods_and_bestglm_keeps_rs_estimates(data):
    ours = bs.BestSubset.from_formula("y ~ a + b + mark", data, family="binomial").fit("BIC")
    with pytest.warns(bs.SeparationWarning, match="As in R"):
        as_r = bs.bestglm(data[["a", "b", "mark", "y"]], "binomial")
    pd.testing.assert_frame_equal(ours.Subsets, as_r.Subsets)
    assert ours.params["mark"] > -6
    assert as_r.params["mark"] < -15
    assert as_r.choose("AIC").params["mark"] < -15


def test_a_result_from_before_firths_estimates_keeps_its_own(data):
    res = full("y ~ a + mark", data, "binomial")
    del vars(res.model._problem)["mends_separation"]
    assert -50 < pickle.loads(pickle.dumps(res)).params["mark"] < -15


def test_a_statsmodels_logit(data):
    res = bs.BestSubset.from_model(sm.Logit.from_formula("y ~ a + mark", data)).fit()
    expected = full("y ~ a + mark", data, "binomial")
    assert [*res.BestModel.params, *res.BestModel.bse] == approx([*expected.params, *expected.bse])
    assert "Firth" in str(res.BestModel.summary())


@pytest.mark.parametrize("cov_type", ["HC0", "HC3", "HAC", "cluster"])
def test_robust_errors_do_not_take_an_empty_cell_for_a_certain_one(data, cov_type):
    res = full("y ~ a + mark", data, "binomial", cov_type, cluster="group" if cov_type == "cluster" else None)
    assert res.bse["mark"] == approx(full("y ~ a + mark", data, "binomial").bse["mark"], rel=0.15)


@pytest.mark.parametrize(("response", "family"), FAMILIES[:2] + FAMILIES[3:])
def test_a_wald_criterion_starts_from_firths_estimates(data, response, family):
    data = pd.concat([data] * 4, ignore_index=True).assign(b=np.random.default_rng(0).standard_normal(240))
    res = bs.BestSubset.from_formula(f"{response} ~ a + b + mark", data, family=family, cluster=data.index // 2).fit()
    assert (res.Title.split()[0], res.selected) == ("WaldBIC", ["a", "mark"])


@pytest.mark.filterwarnings("ignore::bestsubset.ConvergenceWarning")
def test_without_firths_estimates_an_infinite_one_is_shown_as_such(data, tmp_path):
    family = sm.families.Binomial(links.Log())
    data["b"] = data.b > 0
    res = full("y ~ b + mark", data, family)
    assert np.isinf(res.params).tolist() == [False, False, True]
    assert res.params["mark"] == res.coef_path["mark"].iloc[-1] == -np.inf
    assert res.bse.isna().tolist() == [False, False, True]
    assert res.average().params["mark"] == res.bootstrap(10, seed=0).table.loc["mark", "median"] == -np.inf
    assert res.predict()[data.mark == 1].max() < 1e-8
    assert all("-inf" in str(text) for text in (res, res.summary(), res.side_by_side(1)))
    res.report(tmp_path / "report.html")
    with pytest.raises(bs.BestSubsetError, match="that model has infinite estimates"):
        res.choose("WaldBIC")


def test_intervals_cover_where_most_samples_separate():
    rng, x = np.random.default_rng(0), np.column_stack([np.repeat([0, 1], 15), np.linspace(-1, 1, 30) ** 2])
    fits = [
        bs.BestSubset(rng.random(30) < special.expit(-3 * x[:, 0]), x, family="binomial").fit("BIC", min_size=2)
        for _ in range(100)
    ]
    lower, upper = np.array([res.conf_int().loc["x1"] for res in fits]).T
    assert np.mean(["Firth" in str(res) for res in fits]) > 0.3
    assert np.mean((lower < -3) & (upper > -3)) > 0.92
    assert np.max(upper - lower) < 12
