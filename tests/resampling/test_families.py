"""Resampling and averaging of ordinal, multinomial, quasi and start-stop Cox models, against statsmodels' fits."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.miscmodels.ordinal_model import OrderedModel

import bestsubset as bs

N = 120
LABELS = np.arange(N) % 3
SUBSETS = [subset for size in range(3) for subset in itertools.combinations("ab", size)]
FORMULAS = {
    "ordinal": "grade ~ a + b",
    "multinomial": "grade ~ a + b",
    "quasipoisson": "events ~ a + b",
    "quasibinomial": "share ~ a + b",
    "cox": "Surv(start, stop, status) ~ a + b",
}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((2, N))
    latent, start = 0.6 * a + 0.3 * b + rng.logistic(size=N), rng.uniform(0, 1, N)
    return pd.DataFrame({"a": a, "b": b, "start": start}).assign(
        grade=np.digitize(latent, [-0.7, 0.8]),
        events=rng.poisson(np.exp(1 + 0.3 * latent)),
        share=1 / (1 + np.exp(-latent)),
        stop=start + rng.exponential(np.exp(-0.4 * a)),
        status=rng.random(N) < 0.8,
        copies=rng.integers(1, 3, N),
    )


def model_of(data, family, **options):
    return bs.BestSubset.from_formula(FORMULAS[family], data, family=family, **options)


def class_fit(data, family, terms):
    """The estimates, their covariance, the log-likelihood, and a function that predicts probabilities."""
    if family == "ordinal":
        model = OrderedModel(data.grade.to_numpy(), data[list(terms)].to_numpy() if terms else None, distr="logit")

        def chances(params, rows):
            cuts = model.transform_threshold_params(params)
            return np.diff(model.cdf(cuts - (rows[list(terms)].to_numpy() @ params[: len(terms)])[:, None]))
    else:
        model = sm.MNLogit(data.grade.to_numpy(), sm.add_constant(data)[["const", *terms]].to_numpy())

        def chances(params, rows):
            return model.predict(params.reshape(2, -1).T, np.column_stack([np.ones(len(rows)), rows[list(terms)]]))

    fit = model.fit(method="newton", disp=False)
    return fit.params.T.ravel(), fit.cov_params(), fit.llf, chances


@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
def test_the_losses_of_classes(data, family):
    terms = model_of(data, family).fit().path.terms
    chances, observed = np.zeros((3, N, 3)), np.eye(3)[data.grade]
    for size, fold in itertools.product(range(3), range(3)):
        params, _, _, predict = class_fit(data[fold != LABELS], family, terms[size])
        chances[size, fold == LABELS] = predict(params, data[fold == LABELS])
    wanted = {
        "squared": ((chances - observed) ** 2).sum(axis=2),
        "deviance": -2 * np.log((chances * observed).sum(axis=2)),
        "misclassification": chances.argmax(axis=2) != data.grade.to_numpy(),
    }
    for loss, losses in wanted.items():
        found = model_of(data, family).fit(bs.KFold(LABELS, loss=loss, reselect=False))
        np.testing.assert_allclose(found.Subsets.CV, losses.mean(axis=1), rtol=1e-4)


@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
def test_averaged_probabilities_and_their_errors(data, family):
    rows, means, variances, scores = data.head(4), [], [], []
    for subset in SUBSETS:
        params, covariance, loglik, predict = class_fit(data, family, subset)
        steps = 1e-6 * np.eye(len(params))
        slopes = np.array([predict(params + step, rows) - predict(params - step, rows) for step in steps]) / 2e-6
        means.append(predict(params, rows))
        variances.append(np.einsum("irc,ij,jrc->rc", slopes, covariance, slopes))
        scores.append(loglik - len(params))
    weights = np.exp(np.array(scores) - np.logaddexp.reduce(scores))
    mean = np.tensordot(weights, means, 1)

    average = model_of(data, family).fit("AIC").average()
    found = average.get_prediction(rows)
    assert average.weights.to_dict() == pytest.approx(dict(zip(SUBSETS, weights, strict=True)), rel=1e-5)
    np.testing.assert_allclose([average.predict(rows), found["mean"]], [mean, mean], rtol=1e-5)
    np.testing.assert_allclose(found["se"] ** 2, np.tensordot(weights, variances + (means - mean) ** 2, 1), rtol=1e-3)
    assert (np.diff([0 * mean, found["lower"], mean, found["upper"], 1 + 0 * mean], axis=0) > 0).all()
    assert average.predict(rows, "class").tolist() == mean.argmax(axis=1).tolist()


@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
@pytest.mark.parametrize("reselect", [False, True])
def test_a_split_whose_training_rows_lack_a_class_is_left_out(data, family, reselect):
    model = model_of(data.assign(grade=data.grade.mask((data.grade == 2) & (LABELS != 1), 1)), family)
    with pytest.warns(bs.BestSubsetWarning, match="In 1 of 3 splits the training rows lack a class"):
        res = model.fit(bs.KFold(LABELS, reselect=reselect))
    assert res.fold_errors.isna().all().tolist() == [False, True, False]
    np.testing.assert_allclose(res.Subsets.CV, res.fold_errors.mean(axis=1))
    with pytest.raises(bs.BestSubsetError, match="every class needs a training row"):
        model.fit(bs.HoldOut(LABELS == 1, reselect=reselect))


def test_a_quasi_average_weights_by_one_dispersion(data):
    exog = sm.add_constant(data)
    fits = [sm.GLM(data.events, exog[["const", *s]], sm.families.Poisson()).fit(scale="X2", tol=1e-12) for s in SUBSETS]
    weights = np.exp([(fits[-1].deviance - fit.deviance) / fits[-1].scale / 2 - fit.df_model for fit in fits])
    weights /= weights.sum()
    slopes, errors = np.array([(fit.params.get("b", 0), fit.bse.get("b", 0)) for fit in fits]).T
    average = model_of(data, "quasipoisson").fit("QAIC").average()
    assert average.weights.to_dict() == pytest.approx(dict(zip(SUBSETS, weights, strict=True)), rel=1e-6)
    assert average.bse["b"] ** 2 == pytest.approx(weights @ (errors**2 + (slopes - weights @ slopes) ** 2), rel=1e-6)


def test_cutting_a_subjects_time_into_episodes_changes_no_resample(data):
    middle = (data.start + data.stop) / 2
    episodes = pd.concat([data.assign(stop=middle, status=False), data.assign(start=middle)]).sort_index(kind="stable")
    whole = model_of(data, "cox", cluster=np.arange(N))
    cut = model_of(episodes.reset_index(), "cox", cluster="index")
    # The error is per row.
    np.testing.assert_allclose(whole.fit(bs.KFold(4)).Subsets.CV, 2 * cut.fit(bs.KFold(4)).Subsets.CV, rtol=1e-6)
    whole, cut = whole.fit("AIC"), cut.fit("AIC")
    assert whole.bootstrap(10).frequencies.equals(cut.bootstrap(10).frequencies)
    np.testing.assert_allclose(whole.split_inference().bse, cut.split_inference().bse, rtol=1e-6)
    np.testing.assert_allclose(whole.average().bse, cut.average().bse, rtol=1e-6)


@pytest.mark.parametrize("family", FORMULAS)
def test_a_table_of_counts_gives_what_its_rows_give(data, family):
    table = model_of(data, family, freq_weights="copies")
    rows = model_of(data.loc[data.index.repeat(data.copies)], family)
    for scheme in (bs.KFold(3), bs.AdjustedKFold(3, reselect=True, loss="deviance")):
        np.testing.assert_allclose(table.fit(scheme).Subsets.CV, rows.fit(scheme).Subsets.CV, rtol=1e-5)
    table, rows = table.fit(), rows.fit()
    assert table.bootstrap(8).frequencies.equals(rows.bootstrap(8).frequencies)
    np.testing.assert_allclose(table.split_inference().conf_int(), rows.split_inference().conf_int(), rtol=1e-5)
    np.testing.assert_allclose(*(res.average().get_prediction(data[:3]) for res in (table, rows)), rtol=1e-5)
