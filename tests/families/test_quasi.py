"""Quasi-likelihoods, their criteria, and the warning that points to them."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from family_cases import model, table
from pytest import approx

import bestsubset as bs

data = table(21)
FORMULA = "count ~ x0 + x1 + x2 + x3 + g"


def poisson(terms):
    return smf.glm(f"count ~ {' + '.join(['1', *terms])}", data, family=sm.families.Poisson()).fit(tol=1e-12)


@pytest.mark.parametrize("given", [None, 2.5])
@pytest.mark.parametrize("criterion", [bs.QAIC, bs.QAICc, bs.QBIC])
def test_the_criteria_by_their_definition(criterion, given):
    made = model("quasipoisson", data)
    whole = poisson(made.terms)
    res = made.fit(criterion(dispersion=given))
    for row in res.path.itertuples():
        m = row.df + 2
        penalties = {
            bs.QAIC: 2 * row.df,
            bs.QAICc: 2 * row.df + 2 * m * (m + 1) / (149 - m),
            bs.QBIC: row.df * np.log(150),
        }
        dispersion = given or whole.pearson_chi2 / whole.df_resid
        assert row.criterion == approx(poisson(row.terms).deviance / dispersion + penalties[criterion])


def test_names():
    made = model("quasibinomial", data)
    titles = [made.fit(name).Title.split()[0] for name in (None, "AIC", "qaicc")]
    assert titles == ["QBIC", "QAIC", "QAICc"]


def test_a_quasi_criterion_gives_a_poisson_model_its_dispersion():
    plain = bs.BestSubset.from_formula(FORMULA, data, family="poisson")
    res, wanted = pickle.loads(pickle.dumps(plain.fit("QAIC"))), model("quasipoisson", data).fit("QAIC")
    assert [*res.bse, *res.BestModels.Criterion] == approx([*wanted.bse, *wanted.BestModels.Criterion])
    with pytest.warns(bs.BestSubsetWarning, match="overdispersed.*quasipoisson"):
        again, fresh = res.choose("AIC"), plain.fit("AIC")
    assert [*again.bse, *again.BestModels.Criterion] == approx([*fresh.bse, *fresh.BestModels.Criterion])
    assert fresh.choose("QAIC").BestModels.Criterion.tolist() == approx(wanted.BestModels.Criterion.tolist())


def test_the_unit_of_the_response_changes_nothing():
    counts, thousands = (model("quasipoisson", data.assign(count=data["count"] / unit)).fit() for unit in (1, 1000))
    assert counts.BestModels.Criterion.tolist() == approx(thousands.BestModels.Criterion.tolist())
    np.testing.assert_allclose(counts.qTable, thousands.qTable, rtol=1e-6)


def test_overdispersed_proportions_are_pointed_out():
    with pytest.warns(bs.BestSubsetWarning, match="overdispersed.*quasibinomial"):
        bs.BestSubset.from_formula("cbind(5 * count, 5 * misses) ~ x0", data).fit("BIC")


@pytest.mark.parametrize("mean", [0.02, 1, 30])
def test_true_poisson_counts_get_no_warning(mean):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((600, 3))
        assert bs.BestSubset(rng.poisson(mean * np.exp(X[:, 0])), X, family="poisson").fit().proven


def test_many_rows_are_examined_as_few_are():
    rng = np.random.default_rng(0)
    X = np.c_[rng.standard_normal(120_000), np.arange(120_000) < 20]
    y = rng.poisson(np.exp(X[:, 0] / 2) * rng.gamma(1, 1, len(X))) * (1 - X[:, 1])
    with pytest.warns(bs.BestSubsetWarning) as caught:
        bs.BestSubset(y, X, family="poisson").fit("BIC", force_in=["x2"])
    assert [str(each.message)[:16] for each in caught] == ["Separation by x2", "The response is "]


def test_refusals():
    wide = bs.BestSubset(data["count"], np.random.default_rng(0).normal(size=(150, 160)), family="quasipoisson")
    with pytest.raises(bs.BestSubsetError, match=r"no residual degree.*dispersion=2"):
        wide.fit()
    assert len(wide.fit(bs.QBIC(dispersion=40), max_size=2).selected) == 0
    with pytest.raises(bs.BestSubsetError, match="for Poisson and binomial"):
        bs.BestSubset.from_formula(FORMULA, data).fit("QAIC")
    with pytest.raises(bs.BestSubsetError, match="no law to draw from"):
        model("quasipoisson", data).fit().calibrate_q()
    for dispersion in (0, -1, np.inf, "two"):
        with pytest.raises(bs.BestSubsetError, match="dispersion"):
            bs.QAIC(dispersion)
