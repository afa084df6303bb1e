"""Terms that overlap: a model is admissible if each term adds something to the others, and its df is its rank."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

import bestsubset as bs
from bestsubset._internal.models.linear import engine
from bestsubset._internal.search.exact import proof

pytestmark = pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")
seeds = st.integers(0, 2**32 - 1)


def survey(rng, n=90, count=7):
    """Factors that share levels in overlapping sets, nested ones, and numbers within their spans."""
    skips = rng.random((3, n)) < 0.2
    columns = []
    while len(columns) < count:
        kind, levels = rng.choice(["shares", "shares", "shares", "nested", "flag", "sum", "number"]), rng.integers(2, 4)
        factors = [column for column in columns if column.dtype.kind == "i"]
        if kind == "shares":
            codes = rng.permutation(n) % levels
            for skip in np.flatnonzero(rng.random(3) < [0.8, 0.5, 0.2]):
                codes = np.where(skips[skip] & (codes < 10), 10 + skip, codes)
            columns.append(rng.permutation(20)[codes])
        elif kind == "nested" and factors:
            columns.append(np.unique(factors[-1], return_inverse=True)[1] // 2)
        elif kind == "sum" and len(factors) > 1:
            first, second = (factor == factor[0] for factor in factors[-2:])
            columns.append(np.where(first == second, 2 + rng.permutation(n) % 2, first))
        else:
            columns.append(1.0 * skips[0] if kind == "flag" else rng.normal(size=n))
        if len(np.unique(columns[-1])) < 2:
            columns.pop()
    signal = sum(rng.normal(size=20)[x] if x.dtype.kind == "i" else x for x in columns if rng.random() < 0.6)
    X = pd.DataFrame({f"x{t}": pd.Categorical(x) if x.dtype.kind == "i" else x for t, x in enumerate(columns)})
    return X, signal + rng.normal(size=n)


def spans(X):
    """For each admissible model, an orthonormal basis of its columns and the constant."""
    blocks = [pd.get_dummies(X[name]) if X[name].dtype == "category" else X[[name]] for name in X]
    blocks, bases = [block.to_numpy(float) for block in blocks], {}
    for size in range(len(blocks) + 1):
        for terms in itertools.combinations(range(len(blocks)), size):
            basis, values, _ = np.linalg.svd(np.hstack([np.ones((len(X), 1)), *(blocks[t] for t in terms)]), False)
            bases[terms] = basis[:, values > 1e-8]
    return {
        terms: basis
        for terms, basis in bases.items()
        if basis.shape[1] < len(X)
        and all(bases[terms[:t] + terms[t + 1 :]].shape[1] < basis.shape[1] for t in range(len(terms)))
    }


def linear_bic(X, y, weights=None):
    n, root, values = len(y), np.ones(len(y)) if weights is None else np.sqrt(weights), {}
    for terms, basis in spans(X).items():
        residual = root * (y - basis @ np.linalg.lstsq(root[:, None] * basis, root * y, rcond=None)[0])
        values[terms] = n * np.log(residual @ residual / n) + (basis.shape[1] - 1) * np.log(n)
    return values


def numbered(res, labels):
    return tuple(res.model.terms.index(label) for label in labels)


def assert_is_best(res, values, tolerance=1e-6):
    shift = res.BestModels.Criterion.iloc[0] - values[numbered(res, res.selected)]
    assert res.proven and res.path.proven.all()
    assert list(res.BestModels.Criterion - shift) == approx(sorted(values.values())[:5], abs=tolerance)
    sizes = sorted({len(terms) for terms in values})
    best = [min(value for terms, value in values.items() if len(terms) == size) for size in sizes]
    assert list(res.path.criterion - shift) == approx(best, abs=tolerance)
    assert [values[numbered(res, terms)] for terms in res.path.terms] == approx(best, abs=tolerance)


@settings(max_examples=30)
@given(seeds, st.sampled_from(["exhaustive", "blocks", "enumerate"]), st.booleans())
def test_linear_searches_agree_with_brute_force(seed, method, weighted):
    rng = np.random.default_rng(seed)
    X, y = survey(rng)
    weights = rng.uniform(0.5, 2, len(y)) if weighted else None
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "_ALWAYS_BLOCKS", method == "blocks")
        res = bs.BestSubset(y, X, weights=weights).fit("BIC", method=method.replace("blocks", "exhaustive"))
    assert_is_best(res, linear_bic(X, y, weights))


@settings(max_examples=30)
@given(seeds)
def test_constraints_hold(seed):
    rng = np.random.default_rng(seed)
    X, y = survey(rng)
    values = linear_bic(X, y)
    forced = rng.permutation(max(values, key=len))[: rng.integers(3)].tolist()
    (a, b, c, d), quota = rng.permutation(np.setdiff1d(range(7), forced))[:4], rng.permutation(7)[:3]
    most = len(forced) + int(rng.integers(1, 6))
    res = bs.BestSubset(y, X).fit(
        "BIC",
        force_in=list(X.columns[forced]),
        exclusive=[[f"x{a}", f"x{b}"]],
        hierarchy={f"x{c}": [f"x{d}"]},
        at_most={tuple(X.columns[quota]): 2},
        max_size=most,
    )

    def keeps_rules(held):
        return held >= {*forced} and not (held >= {a, b} or held >= {*quota}) and (c in held) <= (d in held)

    assert_is_best(res, {m: value for m, value in values.items() if len(m) <= most and keeps_rules(set(m))})


@settings(max_examples=10)
@given(seeds)
def test_factors_with_more_columns_than_rows(seed):
    rng = np.random.default_rng(seed)
    X, y = pd.DataFrame(rng.permuted(np.tile(np.arange(10) % 3, (6, 1)), axis=1).T), rng.normal(size=10)
    X = X.add_prefix("x").astype("category")
    assert_is_best(bs.BestSubset(y, X).fit("BIC", method="exhaustive"), linear_bic(X, y))


def test_no_proof_is_claimed_where_the_cases_are_too_many():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.integers(3, size=(20, 13))).add_prefix("x").astype("category")
    search = bs.BestSubset(rng.normal(size=20), X)
    with pytest.warns(bs.NotProvenWarning, match="redundant columns"):
        res = search.fit("BIC", method="exhaustive", max_size=6)
    assert not res.proven and not res.path.proven.any()
    assert search.fit("BIC", method="exhaustive", max_size=2).proven


@settings(max_examples=6)
@given(seeds)
def test_poisson_searches_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    X, y = survey(rng, count=5)
    y = rng.poisson(5 * np.exp(y / 4))
    fits = {terms: sm.GLM(y, basis, sm.families.Poisson()).fit() for terms, basis in spans(X).items()}
    assert_is_best(bs.BestSubset(y, X, family="poisson").fit("AIC"), {m: fit.aic for m, fit in fits.items()}, 1e-4)


@settings(max_examples=10)
@given(seeds)
@example(3804)  # A model is within the limit by its deviance, and beyond it by its PRESS.
def test_press_and_averages_agree_with_brute_force(seed):
    X, y = survey(np.random.default_rng(seed), count=6)
    search, values = bs.BestSubset(y, X), linear_bic(X, y)
    press = [np.sum(((y - b @ (y @ b)) / (1 - (b**2).sum(axis=1))) ** 2) for b in spans(X).values()]
    assert search.fit("PRESS").BestModels.Criterion.iloc[0] == approx(np.nanmin(press))

    weights = np.exp((min(values.values()) - np.array([*values.values()])) / 2)
    mean = weights @ [basis @ (y @ basis) for basis in spans(X).values()] / weights.sum()
    assert list(search.fit("BIC").average().predict(X)) == approx(mean, abs=1e-6)


@settings(max_examples=15)
@given(seeds, st.sampled_from(["forward", "backward", "seqrep", "pdas", "gpdas", "splicing", "hybrid", "stepwise"]))
def test_heuristics_score_admissible_models_by_rank(seed, method):
    X, y = survey(np.random.default_rng(seed))
    res, values = bs.BestSubset(y, X).fit("BIC", method=method), linear_bic(X, y)
    assert list(res.path.criterion) == approx([values[numbered(res, terms)] for terms in res.path.terms])
    if method == "stepwise":
        chosen = set(numbered(res, res.selected))
        near = [value for terms, value in values.items() if len(chosen.symmetric_difference(terms)) <= 1]
        assert values[tuple(sorted(chosen))] == approx(min(near))


@pytest.fixture(scope="module")
def jobs():
    """Those without a job have no sector, firm or contract. The firm's reference level is the one that they share."""
    rng = np.random.default_rng(1)
    idle = rng.random(300) < 0.25
    levels = {"firm": ["small", "tiny"], "sector": ["farm", "public", "trade"], "contract": ["fixed", "open"]}
    jobs = pd.DataFrame({name: np.where(idle, "no job", rng.choice(each, 300)) for name, each in levels.items()})
    jobs = jobs.assign(noise=rng.normal(size=300), idle=1.0 * idle, town=np.arange(300) % 30)
    y = 2.0 * (jobs.firm == "tiny") + 1.5 * (jobs.sector == "public") + rng.logistic(size=300) / 2
    return jobs.assign(y=y, high=y > 1.5, grade=pd.qcut(y, 3, labels=False), time=np.exp(-y), status=1)


TERMS = "firm + sector + contract + noise + idle"


@pytest.mark.parametrize("method", ["auto", "stepwise", "forward", "backward", "splicing"])
@pytest.mark.parametrize(
    "response, family",
    [("high", "binomial"), ("grade", "ordinal"), ("grade", "multinomial"), ("Surv(time, status)", "cox")],
)
def test_every_family_takes_both_factors(jobs, response, family, method):
    res = bs.BestSubset.from_formula(f"{response} ~ {TERMS}", jobs, family=family).fit("BIC", method=method)
    plain = jobs.assign(public=jobs.sector == "public", trade=jobs.sector == "trade")
    search = bs.BestSubset.from_formula(f"{response} ~ firm + public + trade", plain, family=family)
    same = search.fit("BIC", force_in=search.terms)
    assert res.selected == ["firm", "sector"] and res.proven == (method == "auto")
    assert res.BestModels.Criterion.iloc[0] == approx(same.BestModels.Criterion.iloc[0])
    assert np.asarray(res.predict(jobs)) == approx(np.asarray(same.predict(plain)), rel=1e-4, abs=1e-6)
    assert "sector[T.no job]" in str(res.summary()) and len(res.BestModel.params) == len(same.BestModel.params)


def test_a_users_own_model(jobs):
    res = bs.BestSubset.from_model(smf.mixedlm("y ~ firm + sector + noise", jobs, groups="town")).fit("BIC")
    assert res.selected == ["firm", "sector"] and res.proven and len(res.params) == 5
    assert list(res.BestModel.predict(jobs)) == approx(list(res.predict(jobs)))


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC1"])
def test_the_results_do_without_the_later_redundant_dummy(jobs, cov_type):
    res = pickle.loads(pickle.dumps(bs.BestSubset.from_formula(f"y ~ {TERMS}", jobs).fit("BIC", cov_type=cov_type)))
    plain = jobs.assign(public=1.0 * (jobs.sector == "public"), trade=1.0 * (jobs.sector == "trade"))
    same = smf.ols("y ~ firm + public + trade", plain).fit(cov_type=cov_type)
    assert list(res.params.index[-2:]) == ["sector[T.public]", "sector[T.trade]"]
    assert list(res.params) == approx(list(same.params)) and list(res.bse) == approx(list(same.bse))
    best = pickle.loads(pickle.dumps(res.BestModel))
    assert list(best.predict(jobs)) == approx(list(same.fittedvalues)) and best.df_resid == same.df_resid
    assert list(sm.stats.anova_lm(best).df) == list(res.anova().df) == [2, 2, 295]
    drop = res.anova("drop")
    assert list(drop.df) == [1, 2, 295]
    assert drop.F["firm"] == approx(same.f_test("firm[T.small] = firm[T.tiny]").fvalue)
    assert list(res.coef_path.loc[2, res.params.index]) == approx(list(same.params))
    assert res.side_by_side(3).params[1].dropna().to_dict() == approx(res.params.to_dict())
    assert res.choose(terms=["firm", "sector", "contract", "noise"]).anova().df.tolist() == [2, 2, 1, 1, 293]
    with pytest.raises(bs.BestSubsetError, match="dependent"):
        res.choose(terms=["firm", "sector", "idle"]).summary()
    with pytest.raises(bs.BestSubsetError, match="overlap" if cov_type == "nonrobust" else "equal variance"):
        res.selective_inference()


@pytest.mark.parametrize(
    "criterion", ["AIC", "Cp", bs.LeaveOneOut(reselect=False), bs.KFold(5, reselect=False), bs.KFold(5)], ids=str
)
def test_other_criteria(jobs, criterion):
    assert {"firm", "sector"} <= set(bs.BestSubset.from_formula(f"y ~ {TERMS}", jobs).fit(criterion).selected)


def test_resampling_the_q_table_and_an_executor(jobs):
    search = bs.BestSubset.from_formula(f"y ~ {TERMS}", jobs)
    with ThreadPoolExecutor(2) as executor:
        res = search.fit("BIC", executor=executor)
    assert res.selected == ["firm", "sector"] == search.fit(bs.BICq(0.3)).selected
    assert res.bootstrap(20).inclusion[["firm", "sector"]].tolist() == [1, 1]
    assert len(res.split_inference().params) == 5


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_interactions_with_empty_cells(jobs):
    res = bs.BestSubset.from_formula("y ~ firm * sector + firm * contract + sector * contract", jobs).fit(top=50)
    for flags, value in zip(res.BestModels.iloc[:, :-1].to_numpy(), res.BestModels.Criterion, strict=True):
        fit = smf.ols(" + ".join(["y ~ 1", *res.BestModels.columns[:-1][flags]]), jobs).fit()
        assert value == approx(300 * np.log(fit.ssr / 300) + fit.df_model * np.log(300))
    assert res.proven and res.BestModels["firm:sector"].any()


def test_the_warning_names_each_set_of_aliases():
    runs = pd.DataFrame([(a, b, c, a * b * c) for a, b, c in itertools.product([-1, 1], repeat=3)], columns=[*"abce"])
    for copies in (1, 3):
        table = pd.concat([runs] * copies, ignore_index=True).assign(y=np.sin(np.arange(8 * copies)))
        with pytest.warns(bs.CollinearityWarning, match=r"\(a:b, c:e\), \(a:c, b:e\), \(a:e, b:c\)"):
            bs.BestSubset.from_formula("y ~ (a + b + c + e)^2", table).fit()


def test_a_search_that_passes_over_cases_never_says_that_its_top_models_are_proven(monkeypatch):
    for name in ("_SIZES_WORK", "_SIZES_SHARE", "_SECONDS_ALONE"):
        monkeypatch.setattr(proof, name, 0)
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.integers(3, size=(20, 13))).add_prefix("x").astype("category")
    res = bs.BestSubset(rng.normal(size=20), X).fit("BIC", max_size=6, n_jobs=1)
    summary = " ".join(str(res.summary()).split())
    assert not res.proven and "redundant columns" in summary
    assert "top models are proven" not in summary
