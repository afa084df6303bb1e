"""How the family argument and the response are read, and what bad ones get."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import bestsubset as bs
from bestsubset._internal.models import resolve_family
from bestsubset._internal.models.linear.family import Gaussian

links = sm.families.links


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_normal((80, 3)), columns=["a", "b", "c"], index=range(100, 180))
    table["trials"] = rng.integers(1, 9, 80)
    table["wins"] = rng.binomial(table.trials, 1 / (1 + np.exp(-table.a)))
    table["losses"] = table.trials - table.wins
    table["flag"] = (table.wins > table.losses).astype(int)
    table["time"] = rng.exponential(np.exp(-table.a))
    table["status"] = rng.integers(0, 2, 80)
    return table


def fit(response, table, **options):
    return bs.BestSubset.from_formula(f"{response} ~ a + b + c", table, **options).fit()


@pytest.mark.parametrize(
    ("given", "name", "link", "ratio"),
    [
        ("Binomial", "binomial", "logit", "odds ratio"),
        ("inverse.gaussian", "inverse_gaussian", "inverse squared", None),
        ("Gamma", "gamma", "inverse", None),
        ("negative binomial", "negative_binomial", "log", "rate ratio"),
        (sm.families.Poisson, "poisson", "log", "rate ratio"),
        (sm.families.Poisson(links.Sqrt()), "poisson", "sqrt", None),
        (sm.families.Binomial(links.Cauchy()), "binomial", "cauchit", None),
        (sm.families.Tweedie(var_power=1.5), "tweedie", "log", None),
        (bs.Cox, "cox", "log", "hazard ratio"),
    ],
)
def test_families_and_their_default_links(given, name, link, ratio):
    family = resolve_family(given)
    assert (family.name, family.link, family.ratio_name) == (name, link, ratio)


def test_only_the_identity_link_makes_a_gaussian_model_linear():
    assert isinstance(resolve_family(sm.families.Gaussian()), Gaussian)
    assert not isinstance(resolve_family(sm.families.Gaussian(links.Log())), Gaussian)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: resolve_family("binomal"), "Did you mean 'binomial'"),
        (lambda: resolve_family(links.Logit()), "statsmodels family"),
        (lambda: resolve_family(sm.families.NegativeBinomial(alpha=0.0)), "alpha must be positive"),
        (lambda: resolve_family(sm.families.Tweedie(links.Power(0))), "Use Log"),
        (lambda: bs.Cox(ties="exact"), '"efron" or "breslow"'),
    ],
)
def test_unknown_families(make, message):
    with pytest.raises(bs.BestSubsetError, match=message):
        make()


@pytest.mark.parametrize(
    "spell",
    [
        lambda flag: flag == 1,
        lambda flag: flag.map({0: "no", 1: "yes"}),
        lambda flag: pd.Categorical(flag.map({0: "z", 1: "a"}), ["unused", "z", "a"]),
    ],
)
def test_the_second_level_is_the_success(data, spell):
    wanted, results = fit("flag", data, family="binomial"), fit("y", data.assign(y=spell(data.flag)), family="binomial")
    pd.testing.assert_series_equal(results.params, wanted.params)
    np.testing.assert_allclose(results.BestModel.params, wanted.params)
    assert "the success is" in " ".join(str(results.summary()).split())


def test_counts_equal_proportions_with_trials(data):
    counts = fit("cbind(wins, losses)", data)
    shares = fit("I(wins / trials)", data, family="binomial", weights="trials")
    pd.testing.assert_frame_equal(counts.Subsets, shares.Subsets)
    wanted = stats.binom.logpmf(data.wins, data.trials, counts.predict(data)).sum()
    assert counts.Subsets.logLikelihood[len(counts.selected)] == pytest.approx(wanted)
    assert counts.BestModel.llf == pytest.approx(wanted)


def test_rows_without_trials_change_nothing(data):
    counts, X = data[["wins", "losses"]].to_numpy(), data[["a", "b", "c"]]
    counts = counts * (np.arange(80) >= 5)[:, None]
    padded, plain = (bs.BestSubset(counts[first:], X[first:], family="binomial").fit() for first in (0, 5))
    pd.testing.assert_frame_equal(padded.Subsets, plain.Subsets)
    assert padded.BestModel.llf == pytest.approx(plain.BestModel.llf)


@pytest.mark.parametrize("status", ["status + 1", "status == 1"])
def test_spellings_of_a_status(data, status):
    wanted = fit("Surv(time, status)", data).Subsets
    pd.testing.assert_frame_equal(fit("Surv(time, s)", data.assign(s=data.eval(status))).Subsets, wanted)


def test_counts_that_are_not_whole_are_reported(data):
    with pytest.warns(bs.BestSubsetWarning, match=r"offset\(log\(exposure"):
        res = fit("time", data, family="poisson")
    assert "not all whole numbers" in " ".join(str(res.summary()).split())


def spoil(column, value):
    return lambda data: data[column].astype(float).mask(data.index == 107, value)


@pytest.mark.parametrize(
    ("response", "family", "y", "message"),
    [
        ("y", "binomial", 1, "one class only"),
        ("y", "binomial", "yes", "one class only"),
        ("y", "binomial", lambda data: data.trials.map("abcabcabc".__getitem__), r"3 classes \(a, b, c\)"),
        ("y", "binomial", spoil("flag", 2), "'y' is 2 in row 107"),
        ("y", "binomial", spoil("flag", 0.5), "0.5 in row 107.*trials as weights"),
        ("cbind(wins, y)", None, spoil("losses", -1), "'y' is -1 in row 107.*negative"),
        ("cbind(y, trials)", None, 0, "no success"),
        ("Surv(time, status)", "binomial", 0, 'family="cox"'),
        ("y", "poisson", spoil("wins", -1), "'y' is -1 in row 107.*negative"),
        ("y", "negative_binomial", 0, "no events"),
        ("y", "poisson", lambda data: data.flag.map({0: "no", 1: "yes"}), "not numeric"),
        ("cbind(wins, losses)", "poisson", 0, "two columns"),
        ("y", "gamma", spoil("time", 0), "0 in row 107.*positive"),
        ("y", "inverse_gaussian", spoil("time", -3), "-3 in row 107.*positive"),
        ("y", sm.families.Tweedie(var_power=1.5), spoil("time", -3), "-3 in row 107.*range"),
        ("y", sm.families.Gaussian(links.Log()), lambda data: -data.time, "log link cannot reach"),
        ("time", "cox", 0, r"Surv\(time, status\)"),
        ("Surv(y, status)", None, spoil("time", -1), "'y' is -1 in row 107.*negative"),
        ("Surv(time, y)", None, 0, "no events"),
        ("Surv(time, y)", None, spoil("status", 2), r"3 values \(0, 1, 2\)"),
        ("Surv(time, y)", None, lambda data: 5 * data.status, "is 5 in row"),
        ("Surv(time, y)", None, lambda data: data.status.map({0: "alive", 1: "dead"}), "alive, dead"),
    ],
)
def test_a_response_outside_the_family(data, response, family, y, message):
    with pytest.raises(bs.BestSubsetError, match=message):
        fit(response, data.assign(y=y), family=family)
