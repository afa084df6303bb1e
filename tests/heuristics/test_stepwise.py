"""Classical stepwise regression, against the procedure written out with statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import bestsubset as bs

TERMS = ["a", "b", "c", "d", "g"]
FAMILIES = {"gaussian": sm.families.Gaussian(), "poisson": sm.families.Poisson()}


def draw(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((70, 4)) + 1.5 * rng.standard_normal((70, 1))
    data = pd.DataFrame(X, columns=TERMS[:4]).assign(g=rng.choice(list("uvw"), 70))
    return data.assign(y=rng.poisson(np.exp(1 + X @ rng.normal(0, 0.1, 4) + 0.3 * (data.g == "v"))))


def steps(res):
    return [step.action + res.model.terms[step.terms[0]] for step in res._outcome.findings.steps]


def by_hand(data, family, level, model):
    def fit(terms):
        return smf.glm(" + ".join(["y ~ 1", *sorted(terms)]), data, family=FAMILIES[family]).fit()

    def pvalue(term):
        small, large = fit(model - {term}), fit(model | {term})
        df, fall = small.df_resid - large.df_resid, small.deviance - large.deviance
        return (
            stats.chi2.sf(fall, df) if family == "poisson" else stats.f.sf(fall / df / large.scale, df, large.df_resid)
        )

    def aic(terms):
        found = fit(terms)
        return 2 * found.df_model + (found.deviance if family == "poisson" else 70 * np.log(found.deviance))

    while True:
        if level is None:
            moves = [t for t in [min(TERMS, key=lambda t: aic(model ^ {t}))] if aic(model ^ {t}) < aic(model)]
        else:
            p = {term: pvalue(term) for term in TERMS}
            moves = [t for t in sorted(model, key=p.get, reverse=True) if p[t] > level]
            moves += [t for t in sorted(set(TERMS) - model, key=p.get) if p[t] < level]
        if not moves:
            return
        yield "+-"[moves[0] in model] + moves[0]
        model ^= {moves[0]}


@pytest.mark.parametrize(("seed", "start"), [(0, "empty"), (1, "full")])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("level", [None, 0.15])
def test_the_steps(seed, start, family, level):
    data, model = draw(seed), set(TERMS if start == "full" else ())
    res = bs.BestSubset.from_formula("y ~ .", data, family=family).fit(
        "AIC", method=bs.Stepwise(enter=level, start=start)
    )
    assert steps(res) == list(by_hand(data, family, level, model))
    assert set(res.selected) == model
    assert not res.proven


def test_the_result_is_where_it_stops_whatever_the_criterion():
    cement = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement"))
    res = cement.fit("AIC", method=bs.Stepwise(enter=0.15, remove=0.15))
    assert steps(res) == ["+x4", "+x1", "+x2", "-x4"]
    assert res.selected == res.choose("BIC").selected == ["x1", "x2"]
    assert res.BestModels.Criterion.iloc[0] > res.BestModels.Criterion.iloc[1]
    assert steps(cement.fit(method=bs.Stepwise("backward", remove=0.1), force_in=["x3"])) == ["-x4"]
    assert len(cement.fit(method=bs.Stepwise(enter=1e-9), min_size=2).selected) == 2
    assert len(cement.fit(method=bs.Stepwise("backward", remove=0.99), max_size=1).selected) == 1


def test_cox_and_wide_data():
    veteran = bs.BestSubset.from_formula("Surv(time, status) ~ .", bs.datasets.load("veteran"))
    assert steps(veteran.fit("AIC", method="stepwise")) == ["+karno", "+celltype"]
    wide = bs.simulate(200, 1000, 3, seed=1)
    assert bs.BestSubset(wide.y, wide.X).fit(method="stepwise").selected == wide.support


def test_what_cannot_work_is_refused():
    with pytest.raises(bs.BestSubsetError, match="enter and leave for ever"):
        bs.Stepwise(enter=0.2, remove=0.1)
    with pytest.raises(bs.BestSubsetError, match="no step to take"):
        bs.Stepwise("backward", start="empty")
    with pytest.raises(bs.BestSubsetError, match="not by LOOCV"):
        bs.BestSubset.from_formula("y ~ .", draw(0)).fit("LOOCV", method="stepwise")


@pytest.fixture
def cement():
    return bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement"))


def test_models_on_the_way_that_break_a_rule_do_not_compete(cement):
    res = cement.fit("AIC", method=bs.Stepwise(start="full"), max_size=2)
    assert steps(res) == ["-x3", "-x4"]
    assert max(map(len, res.average().weights.index)) == 2
    assert "about as good" not in str(res.summary())


def test_within_cuts_the_models_on_the_way(cement):
    criteria = cement.fit("AIC", method="stepwise").BestModels.Criterion
    near = cement.fit("AIC", method="stepwise", within=5).BestModels.Criterion
    assert 1 < len(near) < len(criteria)
    assert near.tolist() == criteria[criteria <= criteria.min() + 5].tolist()


def test_the_q_interval_heeds_the_steps_not_taken(cement):
    res = cement.fit("AIC", method=bs.Stepwise("backward"))
    assert res.q_interval == pytest.approx(cement.fit("AIC").q_interval)


@pytest.mark.filterwarnings("ignore:The chosen model has")
def test_it_may_stop_where_the_criterion_is_infinite():
    few = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement")[:6])
    res = few.fit("AICc", method=bs.Stepwise(enter=1))
    assert (len(res.selected), res.BestModels.Criterion.iloc[0]) == (4, np.inf)


def test_the_report_tells_of_a_default_limit_and_of_robust_tests():
    wide = bs.simulate(30, 200, 3, seed=1)
    fit = bs.BestSubset(wide.y, wide.X, cluster=np.arange(30) % 15).fit
    notes = " ".join(fit(method=bs.Stepwise(enter=0.5)).to_dict()["notes"])
    assert "the most that it may take" in notes
    assert "Wald tests" in notes
    assert "the most" not in " ".join(fit(method=bs.Stepwise(enter=0.5), max_size=3).to_dict()["notes"])
