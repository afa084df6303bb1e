"""A model's terms, in the form in which statsmodels expects them from patsy."""

from __future__ import annotations

from collections import OrderedDict
from dataclasses import dataclass

import patsy

from ..storage import stored
from ..typing import Floats, Terms
from .design import Design


@stored("TermInfo")
@dataclass(frozen=True)
class TermInfo:
    """Plain data, because patsy's objects cannot be pickled."""

    columns: list[str]
    """With the intercept, if there is one."""
    widths: dict[str, int]
    margins: dict[str, list[str]]
    codings: dict[str, tuple[tuple[str, ...], Floats]]
    """Of the terms that are one factor: the levels and the contrast."""

    @classmethod
    def of(cls, design: Design, terms: Terms, columns: list[str], redundant: tuple[int, ...]) -> TermInfo:
        labels = {term: design.terms[term] for term in terms}
        kept = {term: [each not in redundant for each in range(*design.starts[term : term + 2])] for term in terms}
        widths = {label: sum(kept[term]) for term, label in labels.items()}
        margins = {
            label: [labels[margin] for margin in design.margins.get(term, ()) if margin in labels]
            for term, label in labels.items()
        }
        codings = {
            label: (coding[0], coding[1][:, kept[term]])
            for term, label in labels.items()
            if (coding := design.encoder.factor_coding(term))
        }
        return cls(columns, widths, margins, codings)

    def for_patsy(self) -> patsy.DesignInfo:
        factors = {label: patsy.LookupFactor(label) for label in self.widths}
        codings, infos = OrderedDict(), {}
        if len(self.columns) > sum(self.widths.values()):
            codings[patsy.INTERCEPT] = [patsy.SubtermInfo([], {}, 1)]
        for label, width in self.widths.items():
            # The analysis of variance of type II takes a term to contain those whose factors it has.
            term = _Term([factors[name] for name in (label, *self.margins[label])])
            factor, contrasts = factors[label], {}
            if label in self.codings:
                levels, matrix = self.codings[label]
                contrasts[factor] = patsy.ContrastMatrix(matrix, [f"[{column}]" for column in range(width)])
                infos[factor] = patsy.FactorInfo(factor, "categorical", {}, categories=levels)
            else:
                infos[factor] = patsy.FactorInfo(factor, "numerical", {}, num_columns=width)
            codings[term] = [patsy.SubtermInfo([factor], contrasts, width)]
        # patsy refuses a column that has the name of another term, or of a wider one.
        names = {term.name() for term in codings}
        owners = [(term.name(), part.num_columns) for term, (part,) in codings.items() for _ in range(part.num_columns)]
        columns = [
            f"{column}[]" if column in names and owner != (column, 1) else column
            for column, owner in zip(self.columns, owners, strict=True)
        ]
        return patsy.DesignInfo(columns, infos, codings)


class _Term(patsy.Term):
    def name(self) -> str:
        label = self.factors[0].name()
        return f"{label}_" if label == "Intercept" else label
