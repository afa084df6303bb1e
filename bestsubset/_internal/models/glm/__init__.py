"""Generalised linear models."""

from . import fit, presentation, simulation

__all__ = ["fit", "presentation", "simulation"]
