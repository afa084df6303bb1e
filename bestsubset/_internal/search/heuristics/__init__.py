"""Searches that prove nothing: stepwise ones, and those made for wide data."""

from ..request import Method
from . import plain  # noqa: F401 (it serves every family that has no explorer of its own)
from .golden import GPDAS
from .greedy import Backward, Forward, SequentialReplacement
from .pdas import PDAS
from .splicing import Splicing
from .stepwise import Stepwise
from .swap_search import SwapSearch

HEURISTICS: dict[str, Method] = {
    method._name: method
    for method in (Forward(), Backward(), SequentialReplacement(), Stepwise(), PDAS(), GPDAS(), Splicing())
}

__all__ = ["GPDAS", "HEURISTICS", "PDAS", "Splicing", "Stepwise", "SwapSearch"]
