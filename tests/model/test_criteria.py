"""Each criterion has the value of its definition, and picks the model at which that is best."""

import itertools
import math

import numpy as np
import pytest

import bestsubset as bs

N, P = 60, 5


def penalised(penalty):
    return lambda rss, k, sums: N * math.log(rss / N) + penalty(k)


DEFINITIONS = {
    "AIC": penalised(lambda k: 2 * k),
    "aicc": penalised(lambda k: 2 * k + 2 * (k + 2) * (k + 3) / (N - k - 3)),
    "BIC": penalised(lambda k: k * math.log(N)),
    "BICg": penalised(lambda k: k * math.log(N) + 2 * math.log(math.comb(P, k))),
    bs.BICg(0.3): penalised(lambda k: k * math.log(N) + 0.6 * math.log(math.comb(P, k))),
    "BICq": penalised(lambda k: k * math.log(N) + 2 * k * math.log(3)),
    "EBIC": penalised(lambda k: k * (math.log(N) + 2 * math.log(P))),
    "SIC": penalised(lambda k: k * math.log(P) * math.log(math.log(N))),
    bs.Penalty(lambda df: df**2): penalised(lambda k: k**2),
    "Cp": lambda rss, k, sums: rss / (sums["abcde"] / (N - P - 1)) + 2 * (k + 1) - N,
    "adjR2": lambda rss, k, sums: 1 - rss / (N - k - 1) / (sums[""] / (N - 1)),
}


@pytest.mark.parametrize("criterion", DEFINITIONS, ids=lambda each: each if isinstance(each, str) else "object")
def test_definition(data, criterion):
    sums = {}
    for size in range(P + 1):
        for terms in itertools.combinations("abcde", size):
            sums["".join(terms)] = np.linalg.lstsq(np.c_[np.ones(N), data[list(terms)]], data.y, rcond=None)[1][0]
    values = {terms: DEFINITIONS[criterion](rss, len(terms), sums) for terms, rss in sums.items()}
    ranking = sorted(values, key=values.get, reverse=criterion == "adjR2")[:5]
    model = bs.BestSubset.from_formula("y ~ .", data)
    for results in (model.fit(criterion), model.fit(bs.BICq(0.001)).choose(criterion)):
        assert results.proven
        assert "".join(results.selected) == ranking[0]
        assert results.BestModels.Criterion.tolist() == pytest.approx([values[terms] for terms in ranking])


@pytest.mark.parametrize(("q", "selected"), [(0, ""), (1, "abcde")])
def test_the_ends_of_q(data, q, selected):
    results = bs.bestglm(data, IC="BICq", t=q)
    assert "".join(results.selected) == selected
    assert results.path.terms.tolist() == bs.bestglm(data).path.terms.tolist()


def test_an_infinite_penalty_rules_a_df_out(data):
    results = bs.bestglm(data, IC=bs.Penalty(lambda df: 0 if df == 1 else math.inf))
    assert results.selected == ["a"]
    assert results.BestModels[list("abcde")].sum(axis=1).tolist() == [1] * 5


def test_the_default_is_ebic_where_columns_outnumber_rows(data):
    assert bs.BestSubset(data.y, data[list("abcde")]).fit().Title.startswith("BIC\n")
    assert bs.BestSubset(data.y[:4], data[list("abcde")][:4]).fit().Title.startswith("EBIC\n")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "BICZ", "Did you mean"),
        (lambda: bs.BICq, "Call it"),
        (lambda: 2, "must be a name"),
        (lambda: bs.BICq(1.5), "from 0 to 1"),
        (lambda: bs.BICg(-1), "g must be"),
        (lambda: bs.Penalty(2), "function of df"),
        (lambda: bs.Penalty(math.log), "fails at df = 0"),
        (lambda: bs.Penalty(lambda df: math.nan), "gave nan"),
        (lambda: bs.Penalty(lambda df: math.inf), "infinite for every"),
    ],
)
def test_refusals(data, make, message):
    with pytest.raises(bs.BestSubsetError, match=message):
        bs.BestSubset.from_formula("y ~ .", data).fit(make())


def test_cp_needs_a_linear_model_with_residual_variance(data):
    with pytest.raises(bs.BestSubsetError, match="for linear models"):
        bs.bestglm(data.assign(y=data.y > 0), family="binomial", IC="Cp")
    with pytest.raises(bs.BestSubsetError, match="no residual"):
        bs.bestglm(data[:6], IC="Cp")
