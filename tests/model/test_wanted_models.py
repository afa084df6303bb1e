"""within, at_most, at_least and PRESS, against plain brute force."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import bestsubset as bs
from bestsubset._internal.models.linear import press
from bestsubset._internal.search import collect
from bestsubset._internal.search.exact import proof

TERMS = [*"abcdef", "g", "a:b"]


def draw(seed, family="gaussian"):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((50, 6)) + rng.standard_normal((50, 1))
    data = pd.DataFrame(X, columns=list("abcdef")).assign(g=rng.permutation(np.arange(50) % 3).astype(str))
    data["g"] = "level " + data.g
    linear = X @ (rng.standard_normal(6) * (rng.random(6) < 0.5)) / 3
    y = linear + rng.standard_normal(50) if family == "gaussian" else rng.poisson(np.exp(linear / 2))
    return data.assign(y=y, w=rng.uniform(0.5, 2, 50))


def columns(data, terms):
    blocks = {"g": pd.get_dummies(data.g, drop_first=True), "a:b": data.a * data.b}
    return np.column_stack([np.ones(len(data)), *(blocks[t] if t in blocks else data[t] for t in terms)]).astype(float)


def subsets():
    every = (s for size in range(len(TERMS) + 1) for s in itertools.combinations(TERMS, size))
    return [s for s in every if "a:b" not in s or {"a", "b"} <= set(s)]


def aic(data, family):
    def of(terms):
        X = columns(data, terms)
        if family == "gaussian":
            return 50 * np.log(np.linalg.lstsq(X, data.y, rcond=None)[1][0] / 50) + 2 * (X.shape[1] - 1)
        return sm.GLM(data.y.to_numpy(), X, sm.families.Poisson()).fit().aic - 2

    return {terms: of(terms) for terms in subsets()}


def model(data, family="gaussian", **options):
    return bs.BestSubset.from_formula("y ~ " + " + ".join(TERMS), data, family=family, **options)


def ranked(res):
    return [tuple(term for term in TERMS if row[term]) for _, row in res.BestModels.iterrows()]


@pytest.mark.parametrize(("seed", "family"), [*((seed, "gaussian") for seed in range(6)), (0, "poisson")])
def test_within_holds_every_model_so_near(seed, family):
    data = draw(seed, family)
    scores = aic(data, family)
    for distance, method in itertools.product([0, 3, 8, np.inf], ["exhaustive", "enumerate"]):
        res = model(data, family).fit("AIC", within=distance, method=method)
        near = [terms for terms in sorted(scores, key=scores.get) if scores[terms] <= min(scores.values()) + distance]
        assert res.proven
        assert ranked(res) == near


def test_within_follows_the_criterion(data):
    fit = bs.BestSubset.from_formula("y ~ .", data).fit
    assert fit("AIC", within=5).choose("BIC").BestModels.equals(fit("BIC", within=5).BestModels)
    assert len(fit(within=50).choose("LOOCV").BestModels) == 5
    with pytest.raises(bs.BestSubsetError, match="which adjR2 is not"):
        fit("adjR2", within=1)


def test_too_many_models_are_refused_with_the_count(monkeypatch):
    monkeypatch.setattr(collect, "_MOST_MODELS_KEPT", 40)
    with pytest.raises(bs.BestSubsetError, match=r"too many models.*stopped at \d\d of them"):
        model(draw(0)).fit(within=1000)


def test_within_on_an_executor(monkeypatch):
    monkeypatch.setattr(proof, "_SECONDS_ALONE", 0)
    noise = np.random.default_rng(0).standard_normal((60, 15))
    fit = bs.BestSubset(noise[:, 0], noise[:, 1:]).fit
    with ThreadPoolExecutor(2) as executor:
        assert fit("AIC", within=9, executor=executor).BestModels.equals(fit("AIC", within=9).BestModels)
        monkeypatch.setattr(collect, "_MOST_MODELS_KEPT", 2000)
        with pytest.raises(bs.BestSubsetError, match="too many models"):
            fit("AIC", within=100, executor=executor)


def random_quotas(rng):
    def groups():
        drawn = (tuple(map(str, rng.choice(TERMS, rng.integers(1, 6), replace=False))) for _ in range(rng.integers(3)))
        return {group: int(rng.integers(len(group) + 1)) for group in drawn}

    return {"at_most": groups(), "at_least": groups(), "exclusive": [["c", "d"]] * int(rng.integers(2))}


def keeps(terms, at_most, at_least, exclusive):
    limits = [*at_most.items(), *((group, 1) for group in exclusive)]
    held = set(terms).intersection
    return all(len(held(g)) <= k for g, k in limits) and all(len(held(g)) >= k for g, k in at_least.items())


@pytest.mark.parametrize(("seed", "family"), [*((seed, "gaussian") for seed in range(4)), (1, "poisson")])
def test_counts_within_groups_hold_in_every_search(seed, family):
    data, rng = draw(seed, family), np.random.default_rng(seed)
    scores, fit = aic(data, family), model(data, family).fit
    heuristics = ["forward", "backward", "seqrep", "stepwise", "pdas", "gpdas", "splicing"]
    for _ in range(8):
        rules = random_quotas(rng)
        allowed = sorted((terms for terms in scores if keeps(terms, **rules)), key=scores.get)
        if not allowed:
            with pytest.raises(bs.BestSubsetError, match=r"No model can keep these rules: .*at_least"):
                fit(**rules)
            continue
        for method in ("exhaustive", "enumerate"):
            res = fit("AIC", method=method, **rules)
            assert res.proven
            assert ranked(res) == allowed[:5]
            assert list(res.path.terms) == [
                next(terms for terms in allowed if len(terms) == size) for size in sorted(set(map(len, allowed)))
            ]
        for method in heuristics + ["hybrid"] * (family == "gaussian"):
            assert set(fit("AIC", method=method, **rules).path.terms) <= set(allowed), (method, rules)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("method", ["auto", "forward", "pdas", "splicing"])
def test_counts_on_wide_data(method, family):
    wide = bs.simulate(150, 700, 3, family=family, seed=2)
    noise = tuple(name for name in ("x651", "x652", "x653", "x654") if name not in wide.support)
    rules = {"at_most": {tuple(wide.support): 2}, "at_least": {noise: 2}}
    res = bs.BestSubset(wide.y, wide.X, family=family).fit("EBIC", method=method, max_size=6, **rules)
    assert [len(set(res.selected) & set(group)) for group in (wide.support, noise)] == [2, 2]


def test_the_error_names_only_the_rules_at_fault(data):
    fit = bs.BestSubset.from_formula("y ~ .", data).fit
    with pytest.raises(bs.BestSubsetError, match=r"rules: at_most 1 of \(a, b, c\); at_least 2 of \(a, b\)\. "):
        fit(at_most={("a", "b", "c"): 1, "e": 1}, at_least={("a", "b"): 2, ("d", "e"): 1})
    with pytest.raises(bs.BestSubsetError, match=r"at_most 1 of \(a, b\); force_in \(a, b\)"):
        fit(at_most={("a", "b"): 1}, force_in=["a", "b"])
    with pytest.raises(bs.BestSubsetError, match="max_size=1 is less than the 2 terms that at_least"):
        fit(at_least={("a", "b", "c"): 2}, max_size=1)


def test_resampling_keeps_the_counts(data):
    res = bs.BestSubset.from_formula("y ~ .", data).fit(at_most={("a", "c"): 1}, at_least={"e": 1})
    assert res.choose(bs.KFold(4, reselect=True)).Subsets.e.all()
    assert res.average().importance[["a", "c"]].sum() <= 1 + 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_press_is_the_least_of_all_subsets(seed):
    data = draw(seed).assign(**{} if seed % 2 else {"w": 1.0})

    def score(terms):
        X, y = columns(data, terms) * np.sqrt(data.w.to_numpy())[:, None], data.y * np.sqrt(data.w)
        hat = X @ np.linalg.pinv(X)
        return np.sum(((y - hat @ y) / (1 - hat.diagonal())) ** 2)

    scores = {terms: score(terms) for terms in subsets()}
    order = sorted(scores, key=scores.get)
    fitted = model(data, weights="w")
    for res in (fitted.fit("PRESS"), fitted.fit("AIC").choose("press")):
        assert res.proven
        assert ranked(res) == order[:5]
        assert res.BestModels.Criterion.tolist() == pytest.approx([scores[terms] for terms in order[:5]])
        assert list(res.path.terms) == [next(t for t in order if len(t) == size) for size in range(len(TERMS) + 1)]
    assert res.choose("AIC").path.equals(fitted.fit("AIC").path)


def test_press_passes_over_a_model_that_cannot_predict_a_row(data):
    res = bs.BestSubset.from_formula("y ~ .", data.assign(lone=np.arange(60) == 7)).fit("PRESS")
    assert res.proven
    assert not res.Subsets.lone.any()
    with pytest.raises(bs.BestSubsetError, match="PRESS is infinite for every model"):
        res.model.fit("PRESS", force_in=["lone"])


@pytest.mark.parametrize("seed", range(6))
def test_the_q_table_is_the_same_under_press(seed):
    fit = model(draw(seed)[:20]).fit
    res = fit("PRESS")
    pd.testing.assert_frame_equal(res.qTable, fit("BIC").qTable)
    assert res.to_dict()["q_proven"]


@pytest.mark.filterwarnings("ignore:freq_weights is")
def test_press_leaves_out_whole_a_row_that_counts_for_less_than_one():
    data = draw(0).assign(share=lambda rows: rows.w / 20 + (rows.index % 2) * (1 - rows.w / 20))
    counted, weighted = (model(data, **{role: "share"}).fit("PRESS") for role in ("freq_weights", "weights"))
    pd.testing.assert_frame_equal(counted.BestModels, weighted.BestModels)


def test_a_pick_that_breaks_a_rule_is_said_to():
    res = model(draw(0)).fit(at_most={("a", "b"): 1})
    assert "breaks the search's rules" in " ".join(str(res.choose(terms=["a", "b"]).summary()).split())
    assert "breaks" not in str(res.choose(terms=["a", "c"]).summary())


@pytest.mark.parametrize("seed", range(12))
def test_screening_by_the_first_rows_loses_no_model(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(14, 90))
    X = rng.standard_t(2, (n, 9)) + 10.0 ** rng.integers(4) * rng.standard_normal((n, 1))
    y = X[:, 0] + 10.0 ** -rng.integers(3) * rng.standard_t(2, n)
    counts = rng.integers(1, 3, n) if seed % 2 else None
    fit = bs.BestSubset(y, X, groups=[*range(8), 7], freq_weights=counts, intercept=seed % 3 > 0).fit
    screened = fit("PRESS", top=20, per_size=3)
    monkeypatch.setattr(press, "_MOST_SCREENED", 0)
    plain = fit("PRESS", top=20, per_size=3)
    assert screened.BestModels.equals(plain.BestModels)
    assert screened.path.terms.equals(plain.path.terms)
