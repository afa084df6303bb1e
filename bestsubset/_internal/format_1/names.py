"""Each class and function that a pickle of format 1 can name, and what stands for it today."""

from __future__ import annotations

import functools
import importlib
from typing import Any

from .. import storage
from . import formulas
from .fields import UPGRADES

STORED = {
    "_criteria.base": "Verdict",
    "_criteria.elbow": "Elbow",
    "_criteria.least_squares": "AdjustedR2 Cp",
    "_criteria.penalties": "AIC AICc BIC BICg BICq EBIC Penalty SIC _Table:PenaltyTable",
    "_criteria.posterior": "Posterior",
    "_design.coding": "Part Recipe",
    "_design.design": "Design Response",
    "_design.encoder": "TermEncoder",
    "_design.term_info": "TermInfo",
    "_design.values": "Levels Numbers",
    "_design.witness": "Witness",
    "_families.cox": "Cox",
    "_families.foreign": "ForeignLaw",
    "_families.gaussian": "Gaussian",
    "_families.generalized": "Generalized",
    "_families.laws": "Binomial FreeNegativeBinomial Gamma InverseGaussian NegativeBinomial Normal Poisson",
    "_families.links": "ForeignLink Link",
    "_model": "BestSubset",
    "_problem": "Estimate Problem Scale Shape",
    "_resampling.schemes": "AdjustedKFold DeleteD KFold LeaveOneOut",
    "_resampling.uncertainty.averaging": "Average",
    "_resampling.uncertainty.splitting": "Split",
    "_results.document": "Bullets Heading Paragraph Table",
    "_results.model_report": "ModelReport NullModel",
    "_results.outcome": "Outcome",
    "_results.qtable": "Hull",
    "_results.results": "BestSubsetResults",
    "_results.summary": "Summary",
    "_results.uncertainty.average": "AverageResults",
    "_results.uncertainty.bootstrap": "BootstrapResults",
    "_results.uncertainty.calibration": "CalibratedQ",
    "_results.uncertainty.split": "SplitResults",
    "_search.auto": "Auto",
    "_search.constraints": "Constraints",
    "_search.exact": "Enumerate Exhaustive",
    "_search.heuristics.golden": "GPDAS",
    "_search.heuristics.hybrid": "Hybrid",
    "_search.heuristics.pdas": "PDAS",
    "_search.heuristics.prior": "PosteriorObjective Prior",
    "_search.heuristics.splicing": "Splicing",
    "_search.heuristics.stepwise": "Backward Forward SequentialReplacement",
    "_search.request": "Findings Found Objective Request",
    "_selection": "Plan Selection",
    "_simulate": "Simulation",
}
"""By old module, the classes that are registered in `storage`: under the same name, or that after the colon."""

PUBLIC = {
    "_compat": "bestglm",
    "_errors": "BestSubsetError BestSubsetWarning CollinearityWarning ConvergenceWarning NotProvenWarning "
    "PerfectFitWarning SeparationWarning SetAsideWarning",
    "_resampling.rule": "one_sd_rule",
    "_simulate": "simulate",
    "_tables.read": "read_table",
    "_tables.reading": "FileWarning",
}
"""By old module, the errors and functions that users import from `bestsubset`."""

_OF_STATSMODELS = ("_results.refit", "_families.cox_refit")


@functools.cache
def successor(module: str, name: str) -> Any:
    path, short = f"{module}.{name}", module.removeprefix("bestsubset.")
    if path == "bestsubset._results.results._blank":
        return _blank_results
    replacements = formulas.REPLACEMENTS
    if short in _OF_STATSMODELS and not name.startswith("__"):
        replacements = importlib.import_module(".refit", __package__).REPLACEMENTS
    if path in replacements:
        return replacements[path]
    package = importlib.import_module("bestsubset")
    if name in PUBLIC.get(short, "").split() or (short.startswith("_internal.") and name in package.__all__):
        return getattr(package, name)
    for entry in STORED.get(short, "").split():
        if entry.partition(":")[0] == name:
            return _class_for(entry.rpartition(":")[2])
    raise AttributeError(f"{path} is no part of a stored object, and this release has no such name.")


@functools.cache
def _class_for(name: str) -> type:
    """Today's class. Where the old fields do not fit it, a subclass whose instances convert them and then become it."""
    kind = storage.class_named(name)
    if name not in UPGRADES and not storage.fresh_defaults(kind):
        return kind

    def become(thing: Any, state: dict[str, Any]) -> None:
        object.__setattr__(thing, "__class__", kind)
        vars(thing).update(storage.fresh_defaults(kind))
        storage.set_state(thing, UPGRADES.get(name, dict)(state))

    return type(kind.__name__, (kind,), {"__setstate__": become, "__slots__": ()})


def _blank_results(format_number: int) -> Any:
    storage.require_known(format_number)
    return object.__new__(_class_for("BestSubsetResults"))
