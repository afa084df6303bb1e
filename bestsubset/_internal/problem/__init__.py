"""A regression as numbers: its rows, its likelihood and its least-squares columns. Searches know nothing else."""

from .estimate import Estimate, with_infinities
from .per_family import PerFamily
from .rank_fitter import RankFitter
from .regression import Encoded, Family, Problem

__all__ = ["Encoded", "Estimate", "Family", "PerFamily", "Problem", "RankFitter", "with_infinities"]
