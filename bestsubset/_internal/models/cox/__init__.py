"""Cox's proportional hazards model."""

from . import accuracy, fit, losses, presentation, simulation

__all__ = ["accuracy", "fit", "losses", "presentation", "simulation"]
