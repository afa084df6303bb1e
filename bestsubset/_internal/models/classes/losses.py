"""How far the predicted probabilities of several classes miss."""

from __future__ import annotations

import numpy as np

from ...typing import Floats, Masks
from ..base.losses import FOR_BINOMIAL, Losses
from .family import ClassesFamily, class_indicators


class ClassLosses(Losses, family=ClassesFamily):
    def _objection(self) -> str | None:
        return FOR_BINOMIAL if self.loss == "auc" else None

    @property
    def meaning(self) -> str | None:
        if self.loss in ("squared", "absolute"):
            return f"the {self.loss} error of the classes' probabilities, summed over the classes"
        return super().meaning

    def lacks_class(self, training: Masks, held_out: Masks) -> Masks:
        return np.asarray(~(training @ (class_indicators(self.problem.family, self.problem.y) > 0)).all(axis=-1))

    def _of_rows(self, y: Floats, mean: Floats) -> Floats:
        if self.loss == "deviance":
            return self.problem.family.unit_deviance(y, mean)
        if self.loss == "misclassification":
            return (mean.argmax(axis=-1) != y).astype(float)
        errors = mean - class_indicators(self.problem.family, y)
        return (errors**2 if self.loss == "squared" else np.abs(errors)).sum(axis=-1)
