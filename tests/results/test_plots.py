"""Plots are checked by what they draw, and by whether their labels fit."""

import io
import itertools
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bestsubset as bs
from bestsubset._internal.report.plots import KINDS
from bestsubset._internal.report.plots.canvas import shortened


@pytest.fixture(autouse=True)
def _no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def long_names():
    rng = np.random.default_rng(0)
    names = [f"household_survey_question_{number}_monthly_spend_in_euros" for number in range(40)]
    exog = pd.DataFrame(rng.normal(size=(200, 40)), columns=names)
    return bs.BestSubset(exog.iloc[:, :14].sum(axis=1) + rng.normal(size=200), exog).fit(method="forward")


def drawn(figure, label):
    artists, labels = figure.axes[0].get_legend_handles_labels()
    return artists[labels.index(label)]


def texts(labels):
    return [label.get_text() for label in labels]


def test_criterion_under_k_fold_has_bars_the_line_and_the_choice(k_fold):
    figure, table = k_fold.plot(), k_fold.Subsets
    assert_allclose(figure.axes[0].lines[0].get_xydata(), np.column_stack([table.index, table.CV]))
    bars = np.array(drawn(figure, "± 1 SD").lines[2][0].get_segments())[:, :, 1]
    assert_allclose(bars, np.column_stack([table.CV - table.sdCV, table.CV + table.sdCV]))
    assert_allclose(drawn(figure, "least error + 1 SD").get_ydata(), (table.CV + table.sdCV)[table.CV.idxmin()])
    assert_allclose(drawn(figure, "chosen: size 2").get_xydata(), [[2, table.CV[2]]])


def test_sizes_that_are_not_proven_are_marked(wide, linear):
    assert len(drawn(wide.plot(), "not proven").get_xdata()) >= len(wide.Subsets) - 1
    assert "not proven" not in linear.plot().axes[0].get_legend_handles_labels()[1]


def test_the_grid_shows_the_best_models(linear):
    ax = linear.plot("subsets").axes[0]
    filled = np.asarray(ax.images[0].get_array()).min(axis=2) < 0.9
    assert texts(ax.get_xticklabels()) == linear.model.terms
    assert (filled[:5] == linear.BestModels[linear.model.terms].to_numpy()).all()
    assert texts(ax.get_yticklabels())[0] == "* -31.207"


def test_loss_and_coefficient_paths(linear, logistic, prostate):
    assert_allclose(linear.plot("loss").axes[0].lines[0].get_ydata(), linear.path.deviance)
    assert_allclose(logistic.plot("loss").axes[0].lines[0].get_ydata(), -2 * logistic.path.llf)
    ax = linear.plot("coefficients").axes[0]
    assert texts(ax.texts)[0] == "lcavol"
    assert_allclose(ax.lines[1].get_ydata(), linear.coef_path.lcavol * prostate.lcavol.std(ddof=0))


def test_the_q_plot_marks_the_interval(linear):
    [segment] = drawn(linear.plot("q"), "chosen: q from 0.0176 to 0.513").get_segments()
    assert_allclose(segment, [[q, 2] for q in linear.q_interval])


def test_bars_are_the_shares(linear):
    resampled, average = linear.bootstrap(20), linear.average()
    for shown, shares in ((resampled, resampled.inclusion), (average, average.importance)):
        ax = shown.plot().axes[0]
        names = texts(ax.get_yticklabels())
        bars = {names[round(bar.get_center()[1])]: bar.get_width() for bar in ax.patches}
        assert bars == pytest.approx(shares.to_dict())


def test_split_and_calibration_plots(linear, prostate):
    split = linear.split_inference()
    spreads = prostate.loc[split.inference_rows, split.selected].std(ddof=0)
    assert_allclose(split.plot().axes[0].lines[-1].get_xdata(), split.params[split.selected] * spreads)
    q = linear.calibrate_q(repeats=100)
    assert_allclose(drawn(q.plot(), f"calibrated q = {q:.3g}").get_xdata(), q)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["cox", "empty", "marked_up"])
def test_every_plot_renders(name, request):
    res = request.getfixturevalue(name)
    others = (res.diagnostics(), res.average(), res.bootstrap(3), res.split_inference())
    kinds = [kind for kind in KINDS if (kind, name) != ("cp", "cox")]
    for figure in [*map(res.plot, kinds), *(other.plot() for other in others)]:
        with io.BytesIO() as stream:
            figure.savefig(stream, format="png", dpi=30)
            assert stream.tell()


@pytest.mark.parametrize("name", ["long_names", "wide"])
@pytest.mark.parametrize("kind", ["subsets", "coefficients", "average"])
def test_names_are_distinct_inside_the_figure_and_do_not_overlap(name, kind, request):
    res = request.getfixturevalue(name)
    figure = res.average().plot() if kind == "average" else res.plot(kind)
    figure.draw_without_rendering()
    ax = figure.axes[0]
    labels = {"subsets": ax.get_xticklabels(), "coefficients": ax.texts, "average": ax.get_yticklabels()}[kind]
    # An annotation's own extent would include its leader line.
    boxes = [plt.Text.get_window_extent(label) for label in labels]
    assert len(set(texts(labels))) == len(labels) >= 3
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(one.padded(-1).overlaps(other.padded(-1)) for one, other in itertools.combinations(boxes, 2))


def test_long_names_keep_the_part_that_differs():
    question = "How satisfied are you with the following part of our service: {} (1 is not at all, 5 is very much)"
    short = shortened([question.format("price"), question.format("speed"), "age"])
    assert short == ["How satisf…ervice: price (1 is n…", "How satisf…ervice: speed (1 is n…", "age"]


def test_plots_draw_on_the_users_axes(linear):
    figure, axes = plt.subplots(1, len(KINDS))
    for kind, ax in zip(KINDS, axes, strict=True):
        assert linear.plot(kind, ax) is figure
        assert ax.has_data() or all(panel.has_data() for panel in ax.child_axes or [ax])
    assert plt.get_fignums() == [figure.number]


def test_bad_arguments(linear):
    with pytest.raises(bs.BestSubsetError, match="Did you mean 'subsets'"):
        linear.plot("subset")
    with pytest.raises(bs.BestSubsetError, match="ax must be one matplotlib Axes"):
        linear.plot(ax=plt.subplots(1, 2)[1])


def test_without_matplotlib_the_error_says_how_to_install_it(linear, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"pip install .*\[plot\]"):
        linear.plot()


def test_the_scale_is_that_of_the_contest():
    res = bs.bestglm(bs.datasets.load("cement"))
    figure, values = res.plot(), res.Subsets.BIC
    low, high = figure.axes[0].get_ylim()
    assert low < values.min() and values[4] < high < values.min() + 10
    assert list(drawn(figure, "off the scale").get_xdata()) == [0, 1]
    low, high = res.choose("adjR2").plot().axes[0].get_ylim()
    assert 0.9 < low < res.path.rsquared_adj[4] < res.path.rsquared_adj.max() < high


@pytest.mark.parametrize("kind", ["criterion", "cp", "runners-up", "q"])
def test_no_legend_lies_on_the_plot(k_fold, kind):
    figure = k_fold.plot(kind)
    figure.draw_without_rendering()
    box = figure.axes[0].get_legend().get_window_extent()
    assert not box.overlaps(figure.axes[0].bbox)
    assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)


def test_cp_the_runners_up_and_the_panel(linear, logistic):
    res = linear.model.fit(per_size=3, top=1)
    best, others = res.path.query("place == 1"), res.path.query("place > 1")
    assert_allclose(drawn(res.plot("cp"), "best of its size").get_xydata(), np.column_stack([best.df + 1, best.cp]))
    assert_allclose(*drawn(res.plot("cp"), "Cp = p").get_data())
    assert_allclose(drawn(res.plot("runners-up"), "runners-up").get_xydata(), others[["n_terms", "deviance"]])
    titles = [ax.get_title("left") for ax in linear.plot("criteria").axes]
    assert titles[2:] == ["AIC: best at size 7", "BIC: best at size 2"]
    with pytest.raises(bs.BestSubsetError, match="for linear models"):
        logistic.plot("cp")


def test_the_forest_has_ratios_per_sd_or_per_level(logistic):
    ax, age = logistic.plot("forest").axes[0], bs.datasets.load("saheart").age
    points = dict(zip(texts(ax.get_yticklabels()), ax.lines[-1].get_xdata(), strict=True))
    assert points["famhist[T.Present]"] == pytest.approx(logistic.params["famhist[T.Present]"])
    assert points["age (per SD)"] == pytest.approx(logistic.params["age"] * age.std())
    assert_allclose(np.exp(ax.get_xticks()), [float(text) for text in texts(ax.get_xticklabels())])


def test_diagnostic_plots_are_those_of_the_family(linear, logistic, cox):
    def titles(res):
        return [ax.get_title("left").split()[0] for ax in res.diagnostics().plot().axes]

    assert titles(linear) == ["Residuals", "Normal", "Scale", "Influence"]
    assert titles(logistic)[4:] == ["ROC,", "Calibration,"]
    assert titles(cox)[4:] == ["Calibration,", *cox.params.index]
    points = linear.diagnostics().plot("residuals").axes[0].lines[1].get_xydata()
    assert_allclose(points, np.column_stack([linear.BestModel.fittedvalues, linear.BestModel.resid]))
    with pytest.raises(bs.BestSubsetError, match="for this model"):
        linear.diagnostics().plot("roc")


def test_many_rows_are_thinned_but_no_outlier_is_lost():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(20_000, 2))
    y = X[:, 0] + rng.normal(size=20_000) + 30 * (np.arange(20_000) == 777)
    ax = bs.BestSubset(y, X).fit().diagnostics().plot("residuals").axes[0]
    assert len(ax.lines[1].get_ydata()) <= 1500 and ax.lines[1].get_ydata().max() > 25
    assert texts(ax.texts)[0] == "777"


def test_the_key_to_the_classes_hides_no_curve():
    rng = np.random.default_rng(0)
    classes = pd.Series([f"_the long name of class {place % 5}" for place in range(100)])
    res = bs.BestSubset(classes, rng.normal(size=(100, 2)), family="multinomial").fit(min_size=1)
    figure = res.diagnostics().plot()
    figure.draw_without_rendering()
    roc, calibration = [ax for ax in figure.axes if ax.get_legend()]
    for ax in (roc, calibration):
        assert len(set(texts(ax.get_legend().get_texts()))) == 5
        right = max(max(line.get_xdata()) for line in ax.lines)
        assert ax.get_legend().get_window_extent().x0 > ax.transData.transform((right, 1))[0]


@pytest.mark.parametrize("kind", ["forest", "coefficients"])
def test_a_table_of_counts_is_drawn_as_its_rows_written_out(kind):
    cement = bs.datasets.load("cement")
    counts = np.where(cement.x1 > 10, 6, 1)
    drawn = []
    for data, freq_weights in ((cement, counts), (cement.loc[cement.index.repeat(counts)], None)):
        res = bs.BestSubset.from_formula("y ~ x1 + x2", data.reset_index(), freq_weights=freq_weights).fit()
        drawn.append(np.concatenate([line.get_xydata() for line in res.plot(kind).axes[0].lines]))
    assert_allclose(*drawn)
