"""Better answers without a proof: the beam, the use of a time limit, and the small sizes of a stopped search."""

import numpy as np
import pytest

import bestsubset as bs
from bestsubset._internal.models.linear.explorer import LinearExplorer
from bestsubset._internal.search.heuristics import swap_search
from bestsubset._internal.search.heuristics.best_by_size import BestBySize


def hidden_pair(seed):
    """Each of the last two columns says little alone. Their difference is most of the response."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((40, 900))
    X[:, -1] = X[:, -2] + 0.15 * rng.standard_normal(40)
    return bs.BestSubset((X[:, -1] - X[:, -2]) / 0.15 + 0.2 * X[:, -1] + 0.2 * rng.standard_normal(40), X)


def test_the_beam_finds_terms_that_only_help_together(monkeypatch):
    def count():
        return sum(hidden_pair(seed).fit(max_size=8).path.terms[2] == ("x899", "x900") for seed in range(5))

    with_beam = count()
    monkeypatch.setattr(LinearExplorer, "beam", lambda *_: iter(()))
    assert with_beam == 5 > count()


def test_the_beam_keeps_the_rules():
    rules = {"force_in": ["x1"], "exclusive": [["x2", "x899"]], "hierarchy": {"x900": ["x899"]}}
    assert hidden_pair(0).fit(max_size=8, **rules).path.terms[2] == ("x1", "x899", "x900")


def test_a_time_limit_buys_further_starts_but_not_in_folds(monkeypatch):
    beams, try_beam = [], BestBySize.try_beam
    monkeypatch.setattr(BestBySize, "try_beam", lambda self, times: beams.append(times) or try_beam(self, times))
    monkeypatch.setattr(swap_search, "_MOST_FRUITLESS", 2)
    model = hidden_pair(1)
    plain, longer = (model.fit(max_size=8, time_limit=limit).path.deviance for limit in (None, 600))
    assert beams[:4] == [1, 1, 2, 4] and (longer <= plain * (1 + 1e-9)).all()
    beams.clear()
    model.fit(bs.KFold(2), max_size=8, time_limit=600, n_jobs=1)
    assert beams == [1, 1, 1]


@pytest.mark.parametrize(("n", "p", "ridge"), [(60, 200, 0), (150, 140, 0), (60, 1200, 0.1)])
def test_a_stopped_search_has_proven_the_small_sizes(n, p, ridge):
    X = np.random.default_rng(0).standard_normal((n, p + 1))
    model = bs.BestSubset(X[:, 0], X[:, 1:])
    with pytest.warns(bs.NotProvenWarning):
        path = model.fit("AIC", ridge=ridge, method="exhaustive", max_size=25, top=1, time_limit=2).path
    assert path.proven[:2].all() and not path.proven.all()
    assert path.terms[1] == model.fit("AIC", ridge=ridge, method="enumerate", max_size=1).path.terms[1]
