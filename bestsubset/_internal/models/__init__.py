"""Likelihoods: how a response is read, fitted, scored and handed to statsmodels."""

from .base.family import Family
from .classes.settings import Ordinal
from .cox.family import Cox
from .resolve import resolve_family

__all__ = ["Cox", "Family", "Ordinal", "resolve_family"]
