"""Searches that prove nothing: stepwise ones, and those made for wide data."""

from ..request import Method
from .golden import GPDAS
from .greedy import Backward, Forward, SequentialReplacement
from .pdas import PDAS
from .splicing import Splicing
from .stepwise import Stepwise
from .swap_search import BestHeuristic

HEURISTICS: dict[str, Method] = {
    method._name: method
    for method in (Forward(), Backward(), SequentialReplacement(), Stepwise(), PDAS(), GPDAS(), Splicing())
}

__all__ = ["GPDAS", "HEURISTICS", "PDAS", "BestHeuristic", "Splicing", "Stepwise"]
