"""What a reader must know of the parameters of ordinal and multinomial models."""

from __future__ import annotations

from ..base.presentation import Presentation
from .family import Multinomial, OrdinalFamily


class OrdinalPresentation(Presentation, family=OrdinalFamily):
    def note(self) -> str:
        return "A positive coefficient favours the later classes. The thresholds count in no model's df."


class MultinomialPresentation(Presentation, family=Multinomial):
    def note(self) -> str:
        return f"A column has {len(self.family.classes) - 1} df, one for each class but the first."
