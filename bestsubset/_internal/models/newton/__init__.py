"""What generalised linear, Cox, ordinal and multinomial models share: they are fitted by Newton's method."""

from . import engine, explorer, fold_fits

__all__ = ["engine", "explorer", "fold_fits"]
