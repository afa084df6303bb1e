"""Selective inference where sigma is estimated on few degrees of freedom."""

import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import bestsubset as bs

N, GROUPS = 14, np.array(list("abbcd"))
SCORES = {
    "BIC": lambda rss, df, full: N * np.log(rss) + df * math.log(N),
    "adjR2": lambda rss, df, full: rss / (N - 1 - df),
    "Cp": lambda rss, df, full: rss / (full / (N - 6)) + 2 * df,
}


def share_above(X, y, direction, tested, score, chosen, df=1):
    """By choosing afresh at many points of the circle of responses."""
    subsets = [list(s) for k in range(5) for s in itertools.combinations("abcd", k)]
    residuals = y - X @ np.linalg.pinv(X) @ y
    rest, centred = y - residuals - (y @ direction) * direction, y @ direction - tested
    radius = math.hypot(centred, np.linalg.norm(residuals))
    angles = np.linspace(-np.pi / 2 * (df == 1), np.pi / 2, 20_001)[1:-1]
    along, density = radius * np.sin(angles), np.cos(angles) ** (N - 7) * np.sin(angles) ** (df - 1)
    full = radius**2 - along**2
    responses = (
        rest + np.outer(tested + along, direction) + np.outer(np.sqrt(full / (residuals @ residuals)), residuals)
    )
    scores = []
    for used in (X[:, np.append(True, np.isin(GROUPS, subset))] for subset in subsets):
        rss = np.square(responses - responses @ (used @ np.linalg.pinv(used))).sum(axis=1)
        scores.append(score(rss, used.shape[1] - 1, full))
    return np.average(along > centred, weights=density * (np.argmin(scores, axis=0) == subsets.index(chosen)))


@pytest.mark.parametrize("name", SCORES)
def test_it_agrees_with_choosing_afresh_around_the_circle(name):
    rng = np.random.default_rng(3)
    X = rng.standard_normal((N, 5)) + 0.5 * rng.standard_normal((N, 1))
    y = X @ [0.9, 0.8, -0.8, 0, 0] + rng.standard_normal(N)
    res = bs.BestSubset(y, X, groups=GROUPS).fit(name)
    found, X = res.selective_inference(), np.column_stack([np.ones(N), X])
    used = np.append(True, np.isin(GROUPS, res.selected))
    for row, pvalue, limits in zip(np.linalg.pinv(X[:, used]), found.pvalues, found.conf_int(0.2).values, strict=True):
        length = np.linalg.norm(row)
        shares = [share_above(X, y, row / length, each / length, SCORES[name], res.selected) for each in (0, *limits)]
        assert [2 * min(shares[0], 1 - shares[0]), *shares[1:]] == pytest.approx([pvalue, 0.1, 0.9], abs=0.01)
    without = used & np.append(True, GROUPS != "b")
    added = X[:, used] @ np.linalg.pinv(X[:, used]) @ y - X[:, without] @ np.linalg.pinv(X[:, without]) @ y
    wanted = share_above(X, y, added / np.linalg.norm(added), 0, SCORES[name], res.selected, 2)
    assert found.term_pvalues["b"] == pytest.approx(wanted, abs=0.01)


def test_with_four_df_p_values_are_uniform_and_intervals_cover():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((9, 4))
    pvalues, covered, as_known = [], [], []
    for run in range(160):
        mean = X[:, 0] * (run % 2)
        res = bs.BestSubset(mean + rng.standard_normal(9), X, groups=list("abcc")).fit("AIC", n_jobs=1)
        found = res.selective_inference()
        columns = [int(label[1:]) - 1 for label in found.params.index[1:]]
        target = np.linalg.pinv(np.column_stack([np.ones(9), X[:, columns]])) @ mean
        covered.extend((found.conf_int().lower < target) & (target < found.conf_int().upper))
        if not run % 2:
            pvalues.extend(found.term_pvalues)
            as_known.extend(res.selective_inference(found.sigma).term_pvalues)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01
    assert np.mean(np.less(pvalues, 0.05)) < 0.1 < 0.15 < np.mean(np.less(as_known, 0.05))
    assert abs(np.mean(covered) - 0.95) < 0.03


def test_without_a_choice_the_figures_are_those_of_the_t_tests():
    model = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement"))
    res = model.fit(force_in=model.terms)
    found = pickle.loads(pickle.dumps(res.selective_inference()))
    np.testing.assert_allclose(found.pvalues, res.pvalues)
    np.testing.assert_allclose(found.conf_int(0.1), res.conf_int(0.1))
    assert "which the tests allow for" in " ".join(str(found).split())


def test_too_many_rivals_need_a_sigma():
    rng = np.random.default_rng(1)
    X = rng.standard_normal((50, 20))
    res = bs.BestSubset(3 * X[:, 0] + rng.standard_normal(50), X).fit()
    with pytest.raises(bs.BestSubsetError, match=r"only 29 df.*Give sigma="):
        res.selective_inference()
    assert res.selective_inference(1).pvalues["x1"] < 1e-6
