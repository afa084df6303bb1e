"""The kinds of model, each in a folder: its likelihood, its solvers, its fit and its presentation.

A folder imports all its modules that hold a `PerFamily` class, since a class serves its family once it is defined.
"""

from .classes.settings import Ordinal
from .cox.settings import Cox
from .resolve import resolve_family

__all__ = ["Cox", "Ordinal", "resolve_family"]
