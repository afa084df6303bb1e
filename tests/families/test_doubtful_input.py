"""Responses, weights and names that are refused, warned about, or read by a stated rule."""

import numpy as np
import pandas as pd
import pytest
from family_cases import table

import bestsubset as bs

data = table(0)


def fit(formula, family=None, frame=data, **options):
    return bs.BestSubset.from_formula(formula, frame, family=family, **options).fit()


@pytest.mark.parametrize(
    ("formula", "family", "message"),
    [
        ("kind ~ x0", "ordinal", r'no order.*ordered\(kind, levels=c\("p", "q", "r", "s"\)\)'),
        ("amount ~ x0", "ordinal", "150 classes in 150 rows"),
        ("amount ~ x0", "multinomial", "150 classes in 150 rows"),
        ("I(0 * grade) ~ x0", "multinomial", "one"),
        ("cbind(count, misses) ~ x0", "multinomial", "freq_weights"),
        ("kind ~ x0 + offset(o)", "multinomial", "no offset"),
        ("kind ~ x0", "binomial", '"ordinal" or "multinomial"'),
        ("kind ~ x0", None, '"ordinal" or "multinomial"'),
        ("Surv(stop, start, event) ~ x0", None, "row 0.*after its start"),
        ("Surv(stop, stop, event) ~ x0", None, "after its start"),
        ("Surv(start, stop, event) ~ x0", "ordinal", "3 columns"),
        ("event ~ x0", "multinomal", "Did you mean 'multinomial'"),
        ("event ~ x0", "trinomial", "The choices are"),
        ("event ~ x0", "lognormal", r"log\(y\)"),
    ],
)
def test_refused(formula, family, message):
    with pytest.raises(bs.BestSubsetError, match=message):
        fit(formula, family)


def test_hundreds_of_classes():
    with pytest.raises(bs.BestSubsetError, match="300 classes in 3,000 rows"):
        fit("y ~ x0", "multinomial", table(0, 3000).assign(y=np.arange(3000) % 300))


def test_an_unknown_link():
    with pytest.raises(bs.BestSubsetError, match="one of logit"):
        bs.Ordinal("log")


@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
def test_a_class_without_rows_is_left_out_and_the_order_kept(family):
    res = fit("y ~ x0", family, data.assign(y=pd.Categorical(data.kind, list("osrzqp"), ordered=True)))
    assert list(res.predict(data)) == list("srqp")
    assert "have no rows, and are left out: o, z" in " ".join(str(res.summary()).split())


@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
def test_separation_of_one_class(family):
    marked = data.assign(mark=data.grade == 3)
    with pytest.warns(bs.SeparationWarning, match="Separation by mark: in the chosen"):
        res = fit("grade ~ x1 + mark", family, marked)
    rest = fit("grade ~ x1", family, data[data.grade < 3])
    assert res.proven
    assert res.path.llf.iloc[1:].tolist() == pytest.approx(rest.path.llf.tolist(), abs=1e-6)


def test_overlapping_intervals_of_one_subject():
    visits = data.assign(subject=np.arange(150) // 2, start=np.tile([0, 3], 75), stop=np.tile([3, 5], 75))
    fit("Surv(start, stop, event) ~ x0", frame=visits, cluster="subject")
    visits.loc[7, "start"] = 2
    with pytest.warns(bs.BestSubsetWarning, match=r"overlap within 1 .*\(0, 3\] and \(2, 5\]"):
        fit("Surv(start, stop, event) ~ x0", frame=visits, cluster="subject")


@pytest.mark.parametrize("weights", [1000 * data.amount, np.rint(1000 * data.amount), data.amount / 50])
@pytest.mark.parametrize(
    ("response", "family"),
    [
        ("event", "binomial"),
        ("misses", "poisson"),
        ("amount", "gamma"),
        ("grade", "ordinal"),
        ("kind", "multinomial"),
        ("Surv(stop, event)", "cox"),
    ],
)
def test_survey_weights(response, family, weights):
    def made(**given):
        return bs.BestSubset.from_formula(f"{response} ~ x0", data, family=family, **given)

    with pytest.warns(bs.BestSubsetWarning, match="sampling_weights|overdispersed"):
        made(weights=weights).fit("BIC")
    assert made(sampling_weights=weights).fit().Title.startswith("WaldBIC")


def test_trials_and_exposures_are_proper_weights():
    rng = np.random.default_rng(0)
    size = rng.integers(500, 900, 150)
    assert fit("y ~ x0", "binomial", data.assign(y=rng.binomial(size, 0.3) / size), weights=size).selected == []
    assert fit("y ~ x0", "poisson", data.assign(y=rng.poisson(size / 50) / size), weights=size).selected == []


def test_two_measurements_in_cbind():
    with pytest.warns(bs.BestSubsetWarning, match="amount is not all whole"):
        bs.BestSubset.from_formula("cbind(amount, misses) ~ x0", data)


@pytest.mark.filterwarnings("ignore:The response is overdispersed")
@pytest.mark.parametrize(
    ("columns", "family", "message"),
    [
        (["x0", "misses", "grade"], "binomial", "'misses' as counts of successes"),
        (["x0", "start", "stop", "event"], "cox", r"Surv\(start, stop, status\)"),
    ],
)
def test_bestglm_says_when_it_may_have_misread_the_response(columns, family, message):
    with pytest.warns(bs.BestSubsetWarning, match=message):
        bs.bestglm(data[columns], family)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [("normal", "gaussian"), ("Logistic", "binomial"), ("logit", "binomial"), ("nominal", "multinomial")],
)
def test_other_programs_names(theirs, ours):
    assert fit("event ~ x0", theirs).Subsets.equals(fit("event ~ x0", ours).Subsets)
