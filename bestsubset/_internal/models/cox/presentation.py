"""How a Cox model is presented."""

from __future__ import annotations

from ...design.design import Response
from ...errors import counted
from ..base.presentation import LikelihoodPresentation
from .family import CoxFamily


class CoxPresentation(LikelihoodPresentation, family=CoxFamily):
    family: CoxFamily
    bestglm_engine = None

    def describe(self) -> str:
        return f"Cox proportional hazards, {self.family.ties.capitalize()} ties"

    def describe_sample(self) -> str:
        return f"{super().describe_sample()}, with {counted(self.family.sample_size(self.problem), 'event')}"

    def has_event(self, response: Response) -> bool:
        return True

    def note(self) -> str:
        return "The likelihood is the partial likelihood, and the n of a penalty is the number of events."
