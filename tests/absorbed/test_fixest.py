"""Figures from R's fixest 0.14.2, for Grunfeld's investment data without every seventh row."""

import pytest
import statsmodels.api as sm
from panel_cases import full
from pytest import approx

import bestsubset as bs

D = sm.datasets.grunfeld.load_pandas().data.assign(era=lambda d: d.year // 5, pair=lambda d: d.index // 40)
D = D[D.index % 7 != 3]


@pytest.mark.parametrize(
    "effects, options, cov_type, slope, errors",
    [
        ("firm + year", {}, None, 0.12093543472, [0.014305803685, 0.022321254879]),
        ("firm + year", {}, "HC1", 0.12093543472, [0.021879974045, 0.053122379023]),
        ("firm + year", {"cluster": "firm"}, None, 0.12093543472, [0.0099323536601, 0.046631095325]),
        ("firm + year", {"cluster": "pair"}, None, 0.12093543472, [0.013251851746, 0.035640294826]),
        ("firm + year", {"cluster": "era"}, None, 0.12093543472, [0.039933639385, 0.042156007212]),
        # With ssc(cluster.df = "conventional").
        ("firm + year", {"cluster": ["firm", "year"]}, None, 0.12093543472, [0.015830020054, 0.04857915016]),
        ("firm", {"cluster": "firm"}, None, 0.11242873415, [0.011822431051, 0.054020129251]),
        ("firm", {"cluster": "year"}, None, 0.11242873415, [0.020385843679, 0.037248896536]),
        ("firm + year", {"cluster": "firm", "weights": "capital"}, None, 0.16551304492, [0.0137368284, 0.0258052558]),
        # With fixef.rm = "none".
        ("firm + pair^year", {"cluster": "pair", "weights": "capital"}, None, 0.25462138936, [0.02901858, 0.018854665]),
    ],
)
def test_estimates_and_errors(effects, options, cov_type, slope, errors):
    res = full(bs.BestSubset.from_formula(f"invest ~ value + capital | {effects}", D, **options), cov_type=cov_type)
    assert res.params["value"] == approx(slope) and res.bse.tolist() == approx(errors)


def test_p_values_and_r_squared():
    res = full(bs.BestSubset.from_formula("invest ~ value + capital | firm + year", D, cluster="firm"))
    assert res.pvalues.tolist() == approx([2.5474463317e-07, 1.3204131716e-05])
    assert [res.BestModel.rsquared, res.BestModel.rsquared_adj] == approx([0.74725562097, 0.74403594736])
    assert "0.7473, adjusted 0.7440 R-squared with the effects 0.9559" in " ".join(res.summary().as_text().split())
