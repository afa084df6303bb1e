"""Selective inference against a list of all rivals, and by simulation."""

import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bestsubset as bs
from bestsubset._internal.analysis.uncertainty.truncated import Chi

GROUPS = np.array(list("abbbcdefgh"))
N = 50
CRITERIA = {
    "BIC": ("BIC", lambda rss, df: N * np.log(rss) + df * math.log(N)),
    "AIC": ("AIC", lambda rss, df: N * np.log(rss) + 2 * df),
    "adjR2": ("adjR2", lambda rss, df: rss / (N - 1 - df)),
    "own": (bs.Penalty(lambda df: df**1.5), lambda rss, df: N * np.log(rss) + df**1.5),
    "Cp": ("Cp", None),
}


@pytest.fixture(scope="module")
def prostate():
    return bs.BestSubset.from_formula("lpsa ~ . - train", bs.datasets.load("prostate"))


class AllRivals:
    """Judges every admissible model along a line, and finds where the choice changes by bisection."""

    def __init__(self, X, y, subsets, score, chosen):
        self.y, self.score, self.chosen = y, score, subsets.index(chosen)
        used = [np.append(True, np.isin(GROUPS, subset)) for subset in subsets]
        self.residuals = np.array([np.eye(N) - X[:, each] @ np.linalg.pinv(X[:, each]) for each in used])
        self.df = np.sum(used, axis=1) - 1

    def accepted(self, direction, sigma):
        """In units of sigma: the observed value, and intervals that are cut there."""
        base, slope, observed = self.residuals @ self.y, sigma * self.residuals @ direction, direction @ self.y / sigma
        constant, linear, square = (base**2).sum(axis=1), (base * slope).sum(axis=1), (slope**2).sum(axis=1)

        def wins(values):
            shifts = values[:, None] - observed
            return (
                self.score(constant + 2 * shifts * linear + shifts**2 * square, self.df).argmin(axis=1) == self.chosen
            )

        grid = np.union1d(np.linspace(-40, 40, 4001), observed)
        changes = np.flatnonzero(np.diff(wins(grid)))
        low, high = grid[changes], grid[changes + 1]
        for _ in range(40):
            same = wins((low + high) / 2) == wins(low)
            low, high = np.where(same, (low + high) / 2, low), np.where(same, high, (low + high) / 2)
        cuts = np.sort([-60, *low, observed, 60])
        keep = wins((cuts[:-1] + cuts[1:]) / 2)
        return observed, cuts[:-1][keep], cuts[1:][keep]


def share_above(law, observed, low, high):
    masses = np.where(low > law.median(), law.sf(low) - law.sf(high), law.cdf(high) - law.cdf(low))
    return masses[low >= observed].sum() / masses.sum()


@pytest.mark.parametrize(("seed", "name"), list(enumerate(CRITERIA)))
def test_it_agrees_with_a_list_of_all_rivals(seed, name, monkeypatch):
    rng = np.random.default_rng(seed)
    X, weights = rng.standard_normal((N, 10)) + 0.7 * rng.standard_normal((N, 1)) + 0.3, rng.uniform(0.5, 2, N)
    weights /= weights.mean()
    y = X[:, :6] @ [0.6, 0.5, -0.5, 0.2, 0, 0.4] + rng.standard_normal(N) / np.sqrt(weights)
    rules = {"force_in": ["c"], "exclusive": [["g", "h"]], "max_size": 6} if seed % 2 else {}
    counts = {"at_most": {("a", "d", "e"): 1}, "at_least": {("f", "g", "h"): 2}} if seed in (0, 4) else {}
    res = bs.BestSubset(y, X, groups=GROUPS, weights=weights).fit(CRITERIA[name][0], **rules, **counts)
    monkeypatch.setattr("bestsubset._internal.report.uncertainty.selective.FEW_DF", 0)
    found = res.selective_inference()

    subsets = [list(s) for k in range(9) for s in itertools.combinations("abcdefgh", k)]
    subsets = [s for s in subsets if not rules or ("c" in s and len(s) <= 6 and not {"g", "h"} <= set(s))]
    subsets = [s for s in subsets if not counts or (len({*s} & {*"ade"}) <= 1 and len({*s} & {*"fgh"}) >= 2)]
    X, y = np.column_stack([np.ones(N), X]) * np.sqrt(weights)[:, None], y * np.sqrt(weights)
    sigma = math.sqrt(np.linalg.lstsq(X, y, rcond=None)[1][0] / (N - 11))
    rivals = AllRivals(X, y, subsets, CRITERIA[name][1] or (lambda rss, df: rss / sigma**2 + 2 * df), res.selected)
    used = np.append(True, np.isin(GROUPS, res.selected))
    assert found.sigma == pytest.approx(sigma)
    for row, pvalue, limits in zip(np.linalg.pinv(X[:, used]), found.pvalues, found.conf_int(0.2).values, strict=True):
        line = rivals.accepted(row / np.linalg.norm(row), sigma)
        above = share_above(stats.norm(), *line)
        assert pvalue == pytest.approx(2 * min(above, 1 - above), rel=1e-4)
        for limit, level in zip(limits / sigma / np.linalg.norm(row), (0.1, 0.9), strict=True):
            assert abs(limit) > 30 or share_above(stats.norm(limit), *line) == pytest.approx(level, abs=1e-5)
    without = used & np.append(True, GROUPS != "b")
    added = X[:, used] @ np.linalg.pinv(X[:, used]) @ y - X[:, without] @ np.linalg.pinv(X[:, without]) @ y
    wanted = share_above(stats.chi(3), *rivals.accepted(added / np.linalg.norm(added), sigma))
    assert found.term_pvalues["b"] == pytest.approx(wanted, rel=1e-4)
    assert found.term_pvalues["a"] == found.pvalues.iloc[1]


def test_p_values_are_uniform_and_intervals_cover_where_naive_ones_fail():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((40, 6)) + 0.5 * rng.standard_normal((40, 1))
    pvalues, naive, covered = [], [], []
    for run in range(240):
        mean = 0.3 * X[:, 0] * (run % 2)
        res = bs.BestSubset(mean + rng.standard_normal(40), X, groups=list("abcdee"), intercept=False).fit("AIC")
        found = res.selective_inference(1.0, n_jobs=1)
        if run % 2:
            target = np.linalg.pinv(X[:, [int(label[1:]) - 1 for label in found.params.index]]) @ mean
            covered.extend((found.conf_int().lower < target) & (target < found.conf_int().upper))
        else:
            pvalues.extend(found.term_pvalues)
            naive.extend(res.pvalues)
    assert len(pvalues) > 70
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01 > 1e6 * stats.kstest(naive, "uniform").pvalue
    assert abs(np.mean(covered) - 0.95) < 3 * math.sqrt(0.95 * 0.05 / len(covered))


def test_the_prostate_data(prostate):
    found = prostate.fit().selective_inference()
    assert found.pvalues[1:].tolist() == pytest.approx([3.73378e-11, 0.00521275, 0.0357951], rel=1e-5)
    assert found.conf_int().loc["svi"].tolist() == pytest.approx([0.0214342, 1.06305], abs=1e-5)
    assert "0.0358" in str(found)
    assert "0.0018" in str(found)
    assert pickle.loads(pickle.dumps(found)).conf_int(0.01).equals(found.conf_int(0.01))


def test_threads_and_executors_change_nothing(prostate):
    res = prostate.fit("AIC")
    with ThreadPoolExecutor(2) as pool:
        assert res.selective_inference(n_jobs=1).conf_int().equals(res.selective_inference(executor=pool).conf_int())


def test_without_a_choice_the_figures_are_the_classical_ones(prostate):
    res = prostate.fit(force_in=prostate.terms)
    found = res.selective_inference()
    np.testing.assert_allclose(found.pvalues, 2 * stats.norm.sf(abs(res.params / res.bse)))
    np.testing.assert_allclose(found.conf_int().upper, res.params + stats.norm.ppf(0.975) * res.bse)


@pytest.mark.parametrize("n", [40, 80])
def test_units_copied_columns_and_huge_effects_do_no_harm(n):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((n, 6))
    y = X @ [1e5, 0.8, 0, 0, 0, 0] + rng.standard_normal(n)
    plain = bs.BestSubset(y, X).fit().selective_inference()
    with pytest.warns(bs.CollinearityWarning):
        res = bs.BestSubset(1e-9 * y, np.column_stack([X, X[:, 1]]) * 1e6).fit()
    found = res.selective_inference()
    assert found.pvalues["x1"] < 1e-100
    np.testing.assert_allclose(found.pvalues, plain.pvalues, rtol=1e-5)
    np.testing.assert_allclose(found.conf_int()[1:] * 1e15, plain.conf_int()[1:], rtol=1e-5)


def test_wide_data_need_a_sigma():
    rng = np.random.default_rng(2)
    X = rng.standard_normal((20, 30))
    res = bs.BestSubset(3 * X[:, 0] + rng.standard_normal(20), X).fit(max_size=2)
    with pytest.raises(bs.BestSubsetError, match="Give sigma="):
        res.selective_inference()
    assert res.selective_inference(1).pvalues["x1"] < 1e-6


@pytest.mark.parametrize("df", [2, 3, 8, 41])
def test_chi_masses_are_right_in_both_tails(df):
    intervals = np.array([[-1, 0.01], [0.5, 2], [5, 7], [30, 31], [35, np.inf]])
    low, high = intervals.T
    law = stats.chi(df)
    wanted = np.where(low > 4, law.sf(low) - law.sf(high), law.cdf(high) - law.cdf(low))
    np.testing.assert_allclose(Chi(df).log_masses(intervals), np.log(wanted), rtol=1e-9)


@pytest.mark.parametrize(
    ("fit", "reason"),
    [
        (lambda model: model.fit(method="forward"), "heuristic"),
        (lambda model: model.fit("LOOCV"), "chosen by LOOCV"),
        (lambda model: model.fit(cov_type="HC3"), "equal variance"),
        (lambda model: model.fit("PRESS"), "chosen by PRESS"),
        (lambda model: model.fit().choose(size=1), "picked"),
        (lambda _: bs.BestSubset.from_formula("Surv(time, status) ~ .", bs.datasets.load("veteran")).fit(), "linear"),
        (
            lambda _: bs.BestSubset.from_formula("Ozone ~ .", bs.datasets.load("airquality"), cluster="Day").fit(),
            "clus",
        ),
    ],
)
def test_where_it_does_not_apply_it_points_to_a_split(prostate, fit, reason):
    with pytest.raises(bs.BestSubsetError, match=rf"{reason}.*split_inference\(\)"):
        fit(prostate).selective_inference()


def test_a_stopped_search_is_refused():
    rng = np.random.default_rng(3)
    with pytest.warns(bs.NotProvenWarning):
        res = bs.BestSubset(rng.standard_normal(100), rng.standard_normal((100, 80))).fit("AIC", time_limit=0)
    with pytest.raises(bs.BestSubsetError, match="stopped before"):
        res.selective_inference()


@pytest.mark.parametrize("sigma", [0, -1, math.inf, math.nan, "1", pd.Series([1.0])], ids=str)
def test_sigma_must_be_a_positive_number(prostate, sigma):
    with pytest.raises(bs.BestSubsetError, match="sigma must be"):
        prostate.fit().selective_inference(sigma)
