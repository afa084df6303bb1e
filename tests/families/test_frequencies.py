"""A table of counts gives the result of its rows written out."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from family_cases import CASES, table

import bestsubset as bs

links = sm.families.links
EVERY = {
    **{case: CASES[case] for case in CASES if not case.endswith(("loglog", "cauchit"))},
    "linear": ("gaussian", "amount"),
    "gaussian-log": (sm.families.Gaussian(links.Log()), "amount"),
    "logistic": ("binomial", "event"),
    "binomial": ("binomial", "cbind(count, misses)"),
    "poisson": ("poisson", "count"),
    "negative_binomial": ("negative_binomial", "count"),
    "gamma": ("gamma", "amount"),
    "inverse_gaussian": (sm.families.InverseGaussian(links.Log()), "amount"),
    "tweedie": (sm.families.Tweedie(var_power=1.5), "count"),
    "cox": ("cox", "Surv(stop, event)"),
}


def both(case, n=60, **options):
    family, response = EVERY[case]
    counts = table(11, n=n, p=3, classes=3)
    counts.loc[::9, "f"] = 0
    rows = counts.loc[counts.index.repeat(counts.f)].reset_index(drop=True)
    formula = f"{response} ~ x0 + x1 + x2 + g"
    return (
        bs.BestSubset.from_formula(formula, counts, family=family, freq_weights="f", **options),
        bs.BestSubset.from_formula(formula, rows, family=family, **options),
    )


def assert_same(first, second):
    pd.testing.assert_frame_equal(pd.DataFrame(first), pd.DataFrame(second), rtol=1e-5, atol=1e-7)


@pytest.mark.filterwarnings("ignore:The response is overdispersed", "ignore:As in R, the")
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("case", EVERY)
@pytest.mark.filterwarnings("ignore:The weights are whole")
def test_every_family(case, weights):
    counted, written = (made.fit("AICc", force_in=["x0"], n_jobs=1) for made in both(case, weights=weights))
    assert (counted.selected, counted.nobs) == (written.selected, written.nobs)
    assert [str(each) for each in counted._outcome.selection.notices] == [
        str(each) for each in written._outcome.selection.notices
    ]
    for name in ("BestModels", "path", "qTable", "params", "bse", "pvalues"):
        assert_same(getattr(counted, name), getattr(written, name))
    assert_same(counted.anova(), written.anova())
    assert_same(counted.comparison(), written.comparison())
    for name in ("llf", "bse"):
        np.testing.assert_allclose(getattr(counted.BestModel, name), getattr(written.BestModel, name), rtol=1e-5)


@pytest.mark.filterwarnings("ignore:Intervals overlap")
@pytest.mark.parametrize("case", ["linear", "logistic", "ordinal-logit", "multinomial", "efron"])
@pytest.mark.parametrize("cov_type", ["HC0", "HC1", "cluster"])
def test_robust_errors(case, cov_type):
    assert_same(*(made.fit(force_in=["x0"], cov_type=cov_type).bse for made in both(case, cluster="misses")))


@pytest.mark.parametrize("criterion", ["BIC", "EBIC", "SIC", "BICg", "BICq", "Cp", "adjR2"])
def test_every_criterion(criterion):
    assert_same(*(made.fit(criterion).Subsets for made in both("linear")))


@pytest.mark.parametrize("method", ["forward", "backward", "pdas", "gpdas", "splicing", "hybrid"])
def test_every_search(method):
    assert_same(*(made.fit(method=method).BestModels for made in both("linear", n=12)))


def test_a_table_may_have_as_many_parameters_as_cells():
    cells = pd.DataFrame({"a": list("ppqq") * 2, "b": list("rsrs") * 2, "y": [0] * 4 + [1] * 4})
    cells["f"] = [90, 10, 15, 85, 10, 90, 85, 15]
    res = bs.BestSubset.from_formula("y ~ a * b", cells, family="binomial", freq_weights="f").fit()
    assert res.selected == ["a", "b", "a:b"]
    assert res.bse["a[T.q]:b[T.s]"] == pytest.approx(np.sqrt((1 / cells.f).sum()))


def test_efrons_rule_refuses_more_tied_events_than_it_can_step_through():
    data = table(0).assign(f=10**6)
    with pytest.raises(bs.BestSubsetError, match="breslow"):
        bs.BestSubset.from_formula("Surv(stop, event) ~ x0", data, freq_weights="f").fit()
    assert bs.BestSubset.from_formula("Surv(stop, event) ~ x0", data, family=bs.Cox("breslow"), freq_weights="f").fit()


@pytest.mark.parametrize("case", ["ordinal-logit", "multinomial"])
def test_the_statsmodels_results_of_classes(case):
    counted, written = (made.fit(force_in=["x0"]).BestModel for made in both(case))
    assert np.asarray(counted.pred_table())[:3, :3].sum() == written.nobs
    np.testing.assert_array_equal(counted.pred_table(), written.pred_table())
    refitted = counted.model.fit(disp=0)
    assert [counted.llnull, counted.bic, refitted.llf] == pytest.approx([written.llnull, written.bic, written.llf])
    if case == "multinomial":
        assert counted.get_margeff().margeff == pytest.approx(written.get_margeff().margeff)
