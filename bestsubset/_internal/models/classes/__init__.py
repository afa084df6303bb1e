"""Ordinal and multinomial models."""

from . import fit, losses, presentation, simulation

__all__ = ["fit", "losses", "presentation", "simulation"]
