"""bestglm's `ModelReport`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..storage import stored
from .outcome import Outcome

SEARCHES_OF_LEAPS = ("exhaustive", "forward", "backward", "seqrep")


@stored("NullModel")
class NullModel(NamedTuple):
    deviance: float
    df: int


@stored("ModelReport")
@dataclass(frozen=True, eq=False)
class ModelReport(Mapping[str, Any]):
    """Read by attribute or, like an R list, by name."""

    NullModel: NullModel
    LEAPSQ: bool
    glmQ: bool
    gaussianQ: bool
    NumDF: tuple[int, ...]
    CategoricalQ: bool
    IncludeInterceptQ: bool
    Bestk: int

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))


def model_report(outcome: Outcome) -> ModelReport:
    problem, family, engine = outcome.problem, outcome.problem.family, outcome.presentation.bestglm_engine
    null_deviance = float(outcome.presentation.shown_deviance(np.array(outcome.null_deviance)))
    return ModelReport(
        NullModel=NullModel(null_deviance, outcome.problem.df_resid(0)),
        LEAPSQ=engine == "leaps" and outcome.findings.method in SEARCHES_OF_LEAPS,
        glmQ=engine == "glm",
        gaussianQ=family.name == "gaussian",
        NumDF=tuple(problem.term_df.tolist()),
        CategoricalQ=bool(outcome.design.categorical),
        IncludeInterceptQ=problem.intercept,
        Bestk=len(outcome.chosen.terms),
    )
