"""From a table and a formula, or from arrays, to numbers."""

from .array_input import from_arrays
from .formula_input import from_formula

__all__ = ["from_arrays", "from_formula"]
