"""What a release stored opens in every later one, and gives the same answers.

If an archive stops opening, mend the migration. The archive stands for users' files, so it stays as it is.
"""

import importlib
import pickle
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import bestsubset as bs
from bestsubset._internal import storage

HERE = Path(__file__).parent


def test_stored_bytes_open_in_a_fresh_process():
    # Format 1 holds pandas' own pickles, which an older pandas cannot load.
    names = [
        "format_3",
        "format_2",
        "format_1_pandas_2",
        *["format_1_pandas_3"] * (not pd.__version__.startswith("2.")),
    ]
    command = [sys.executable, HERE / "reader.py", *(HERE / f"{name}.tar.xz" for name in names)]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (run.stdout, run.returncode) == ("", 0), run.stdout + run.stderr


def test_a_later_format_is_refused(monkeypatch):
    res = bs.bestglm(bs.datasets.load("cement"))
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT", storage.FORMAT + 1)
        streams = [pickle.dumps(thing) for thing in (res, res.model, res.BestModel, res.average(), bs.KFold())]
    for stream in streams:
        with pytest.raises(bs.BestSubsetError, match=rf"format {storage.FORMAT + 1}.* Upgrade"):
            pickle.loads(stream)


def test_a_class_of_a_later_release_is_refused():
    with pytest.raises(bs.BestSubsetError, match=r"'QFold'.* Upgrade"):
        pickle.loads(pickle.dumps(bs.KFold()).replace(b"KFold", b"QFold"))


def test_the_old_modules_offer_only_what_pickles_name():
    assert not hasattr(importlib.import_module("bestsubset._search.exact"), "no_such_class")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("bestsubset._no_such_part")


HOMES_IN_FORMAT_2 = {
    "compat": "bestglm",
    "criteria.penalties": "BICg BICq Penalty",
    "criteria.quasi": "QAIC QAICc QBIC",
    "families.cox": "Cox",
    "families.settings": "Ordinal",
    "fitted": "BestSubsetResults",
    "model": "BestSubset",
    "resampling.rule": "one_sd_rule",
    "resampling.schemes": "AdjustedKFold DeleteD HoldOut KFold LeaveOneOut",
    "search.heuristics.golden": "GPDAS",
    "search.heuristics.hybrid": "Hybrid",
    "search.heuristics.pdas": "PDAS",
    "search.heuristics.splicing": "Splicing",
    "search.heuristics.stepwise": "Stepwise",
    "simulate": "simulate",
    "tables.read": "read_table",
}


@pytest.mark.parametrize("module", HOMES_IN_FORMAT_2)
def test_a_public_class_or_function_that_was_itself_stored_in_format_2(module):
    """As in an estimator with family=bs.Cox. Pickle names such a thing by the module that defined it."""
    for name in HOMES_IN_FORMAT_2[module].split():
        assert pickle.loads(f"cbestsubset._internal.{module}\n{name}\n.".encode()) is getattr(bs, name)
