"""Absorbed effects on the command line."""

import json

import pytest
from panel_cases import absorbed, panel
from pytest import approx

from bestsubset._internal.api.cli import main


@pytest.mark.parametrize("words", [["y ~ . | firm + year"], ["y ~ .", "--absorb", "firm", "--absorb", "year"]])
def test_the_command_absorbs(tmp_path, capsys, words):
    d = panel(0)[["firm", "year", "a", "b", "c", "g", "y"]]
    d.assign(firm="firm " + d.firm.astype(str)).to_csv(tmp_path / "panel.csv", index=False)
    assert not main([str(tmp_path / "panel.csv"), *words, "--criterion", "AIC", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert found["absorbed"] == ["firm", "year"] and found["bse"] == approx(absorbed(d).fit("AIC").bse.to_dict())
