"""From a table and a formula, or from arrays, to numbers."""

from .array_input import from_arrays
from .formula_input import from_formula
from .submodel import formula_of, frame_of

__all__ = ["formula_of", "frame_of", "from_arrays", "from_formula"]
