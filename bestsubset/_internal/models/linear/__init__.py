"""The linear model, fitted by least squares."""

from . import engine, explorer, fit, fold_fits, presentation

__all__ = ["engine", "explorer", "fit", "fold_fits", "presentation"]
