"""A table of counts has few rows but much evidence, so the heuristics must reach its saturated model."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import bestsubset as bs

METHODS = ["auto", "forward", "backward", "seqrep", "pdas", "splicing", bs.Stepwise("backward")]
METHODS += [bs.Stepwise(start="full"), bs.Stepwise("backward", remove=0.01)]
RESPONSES = [("s", "poisson"), ("cbind(s, f)", "binomial")]


def table(*levels):
    d = pd.DataFrame(itertools.product(*("pqr"[:count] for count in levels)), columns=list("abcdef"[: len(levels)]))
    d["s"], d["f"] = np.random.default_rng(1).integers(50, 2000, (2, len(d)))
    return d


def brute_force(response, family, d, terms):
    """The hierarchical model of least BIC, by statsmodels."""
    law = sm.families.Poisson() if family == "poisson" else sm.families.Binomial()
    left, values = response.replace("cbind(s, f)", "s + f"), {}
    for size in range(len(terms) + 1):
        for model in itertools.combinations(terms, size):
            if all(":".join(each) in model for term in model for each in margins(term)):
                fit = sm.GLM.from_formula(f"{left} ~ {' + '.join(['1', *model])}", d, family=law).fit()
                values[model] = fit.deviance + fit.df_model * np.log(len(d))
    return list(min(values, key=values.get))


def margins(term):
    return itertools.combinations(term.split(":"), term.count(":")) if ":" in term else ()


@pytest.mark.filterwarnings("ignore:Perfect separation", "ignore:divide by zero", "ignore:The response is overdisp")
@pytest.mark.parametrize(("response", "family"), RESPONSES)
@pytest.mark.parametrize("levels", [(2, 2), (2, 3), (2, 2, 2), (2, 2, 3)])
def test_each_search_finds_what_brute_force_does(levels, response, family):
    d = table(*levels)
    model = bs.BestSubset.from_formula(f"{response} ~ {' * '.join('abc'[: len(levels)])}", d, family=family)
    best = brute_force(response, family, d, model.terms)
    assert best == model.terms
    for method in METHODS:
        res = model.fit("BIC", method=method)
        assert res.selected == best, method
        text = f"{res}{res.summary().as_text()}"
        assert "limited to" not in text and "separated" not in text


@pytest.mark.parametrize(("response", "family"), RESPONSES)
def test_a_slight_interaction_is_no_separation(response, family):
    d = table(2, 2).assign(s=[100, 200, 300, 900], f=[100, 100, 100, 100])
    model = bs.BestSubset.from_formula(f"{response} ~ a * b", d, family=family)
    for method in METHODS[:-1]:
        assert model.fit("BIC", method=method).selected == ["a", "b", "a:b"], method


@pytest.mark.filterwarnings("ignore:The response is overdispersed")
def test_a_table_with_cells_to_spare_has_no_default_limit_either():
    model = bs.BestSubset.from_formula("s ~ (a + b + c)^2", table(2, 2, 2), family="poisson")
    assert model.fit("BIC", method="pdas").selected == model.fit("BIC", method="enumerate").selected
    assert len(model.fit("BIC", method="pdas").selected) > 8 / np.log(8)


def test_wide_indicators_are_no_table():
    rng = np.random.default_rng(0)
    res = bs.BestSubset(rng.poisson(3, 30), rng.integers(2, size=(30, 40)), family="poisson").fit("BIC", method="pdas")
    assert res.path.index.max() == 8
