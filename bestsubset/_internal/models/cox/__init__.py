"""Cox's proportional hazards model."""

from . import fit, losses, presentation, simulation

__all__ = ["fit", "losses", "presentation", "simulation"]
