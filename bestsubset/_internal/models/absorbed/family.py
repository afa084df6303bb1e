"""The linear model with an effect for each level of some factors."""

from __future__ import annotations

from dataclasses import dataclass

from ...design.absorption import Absorption
from ...errors import BestSubsetError
from ...problem import Family, Problem
from ...storage import stored
from ...typing import Ints
from ..linear.family import Gaussian


@stored("Absorbing")
@dataclass(frozen=True)
class Absorbing(Gaussian):
    """The effects are no parameters, and they take the intercept's place."""

    def check_ridge(self) -> None:
        raise BestSubsetError(
            "ridge does not go with absorb: a column's length, by which it is shrunk, would differ with and without "
            "the effects. Put the variable in as a factor and name it in force_in. Its effects are then shrunk too."
        )


def absorbing(family: Family) -> Absorbing:
    if not isinstance(family, Gaussian):
        raise BestSubsetError(
            f"Effects can be absorbed in linear models only, but the family is {family.name} with the {family.link} "
            "link. Put the variable in as a factor and name it in force_in, or in a Cox model use strata()."
        )
    return Absorbing()


def absorption_of(problem: Problem) -> Absorption:
    absorption = problem.least_squares.absorption
    assert absorption is not None
    return absorption


def codes_of(problem: Problem) -> Ints:
    assert problem.absorbed is not None
    return problem.absorbed
