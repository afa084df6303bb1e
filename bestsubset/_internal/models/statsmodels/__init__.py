"""A statsmodels model as the full model of a search. statsmodels is imported only where one is at hand."""

from . import engine  # noqa: F401
from .from_model import adopt

__all__ = ["adopt"]
