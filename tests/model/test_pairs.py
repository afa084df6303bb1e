"""Each pair of features gives a result that depends on both, or is refused, just as the manual's table says."""

import itertools
import pickle
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import bestsubset as bs

pytestmark = pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")

PAGE = Path(__file__).parents[2] / "docs" / "limits.md"
FAMILIES = {
    "GLM": ("event", "binomial"),
    "Cox": ("Surv(time, event)", "cox"),
    "ordinal": ("grade", "ordinal"),
    "multinomial": ("grade", "multinomial"),
}
OF_THE_MODEL = {
    "clusters": {"cluster": "school"},
    "sampling weights": {"sampling_weights": "weight"},
    "frequencies": {"freq_weights": "count"},
    "absorbed effects": {"absorb": "region"},
    "imputation": {"missing": "impute"},
}
OF_THE_FIT = {
    "ridge": {"ridge": 0.5},
    "constraints": {"force_in": ["c"], "exclusive": [["a", "g"]]},
    "cross-validation": {"criterion": bs.KFold(3)},
}
AFTERWARDS = {
    "validate": lambda res: res.validate("bootstrap", repeats=2),
    "bootstrap": lambda res: res.bootstrap(3).params,
    "split": lambda res: [str(res.split_inference(seed=seed)) for seed in range(4)],
    "selective": lambda res: res.selective_inference(),
    "calibrate q": lambda res: res.calibrate_q(repeats=100).q,
    "average": lambda res: res.average(),
    "report": lambda res: res.summary().as_html(),
}
FEATURES = [*FAMILIES, *OF_THE_MODEL, *OF_THE_FIT, *AFTERWARDS]
PAIRS = [
    pair for pair in itertools.combinations(FEATURES, 2) if not {*pair} <= {*FAMILIES} and not {*pair} <= {*AFTERWARDS}
]


@cache
def table():
    rng, n = np.random.default_rng(0), 150
    d = pd.DataFrame(rng.standard_normal((n, 3)), columns=list("abc")).assign(g=rng.choice(list("uvw"), n))
    d = d.assign(school=np.arange(n) // 5, region=np.arange(n) % 4)
    d = d.assign(weight=rng.uniform(0.5, 2, n), count=rng.integers(1, 3, n))
    # The effects of c and g are so slight that criteria disagree about them.
    signal = 1.2 * d.a + d.b + 0.25 * d.c + 0.4 * (d.g == "v") + 0.2 * d.region
    d = d.assign(y=signal + rng.standard_normal(n), event=rng.binomial(1, expit(signal)))
    d = d.assign(time=rng.exponential(np.exp(-signal)), grade=np.digitize(signal + rng.logistic(size=n), [-0.5, 1]))
    return d.assign(b=d.b.mask(np.arange(n) % 13 == 0))


@cache
def fitted(features):
    response, family = next((FAMILIES[name] for name in features if name in FAMILIES), ("y", "gaussian"))
    of_model, of_fit = (
        {key: value for name in features for key, value in kind.get(name, {}).items()}
        for kind in (OF_THE_MODEL, OF_THE_FIT)
    )
    model = bs.BestSubset.from_formula(f"{response} ~ a + b + c + g", table(), family=family, **of_model)
    return model.fit(n_jobs=1, **of_fit)


def figures(res):
    return repr((res.params.round(8).tolist(), res.BestModels.Criterion.round(8).tolist(), str(res)))


@cache
def result_of(*features):
    """The numbers that come out. Words are left out, since a result could mention a feature and yet ignore it."""
    res = fitted(tuple(name for name in features if name not in AFTERWARDS))
    text = next((str(AFTERWARDS[name](res)) for name in features if name in AFTERWARDS), None) or figures(res)
    return re.findall(r"\d+\.\d+", text)


@cache
def refused_in_the_manual():
    section = PAGE.read_text("utf-8").partition("## How the features combine")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| ([^|]+) \| ([^|]+) \|", section, re.MULTILINE)[1:]
    return {frozenset(pair) for row in rows for pair in itertools.product(*(cell.split(", ") for cell in row))}


def test_the_manual_names_only_pairs_that_are_tried():
    assert set() < refused_in_the_manual() <= set(map(frozenset, PAIRS))


@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_a_pair_uses_both_or_is_refused(first, second):
    if frozenset((first, second)) in refused_in_the_manual():
        with pytest.raises(bs.BestSubsetError):
            result_of(first, second)
        return
    if {first, second} == {"cross-validation", "calibrate q"}:  # A q is for BICq, whatever criterion came before.
        assert result_of(first, second) == result_of(second)
        return
    assert result_of(first, second) not in (result_of(first), result_of(second))
    if second not in AFTERWARDS:
        res = fitted((first, second))
        again = pickle.loads(pickle.dumps(res))
        assert figures(again) == figures(res)
        assert np.array_equal(again.predict(table().head(5)), res.predict(table().head(5)), equal_nan=True)


@pytest.mark.parametrize("feature", [*FAMILIES, *OF_THE_MODEL, *OF_THE_FIT])
def test_a_stored_result_can_still_do_everything(feature):
    res = pickle.loads(pickle.dumps(fitted((feature,))))
    for name, action in AFTERWARDS.items():
        if frozenset((feature, name)) not in refused_in_the_manual():
            assert re.findall(r"\d+\.\d+", str(action(res))) == result_of(feature, name)
