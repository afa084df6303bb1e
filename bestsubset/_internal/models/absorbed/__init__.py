"""Linear models with absorbed effects. `LeastSquares` takes the effects out, so the searches are the linear model's."""

from . import accuracy, fit, fold_fits, presentation

__all__ = ["accuracy", "fit", "fold_fits", "presentation"]
