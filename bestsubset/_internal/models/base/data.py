"""A model's `data`, which tells `anova_lm`, `wald_test_terms` and `t_test_pairwise` which columns form a term."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import patsy
import statsmodels.formula
from statsmodels.base.data import PandasData

from ...design.term_info import TermInfo
from ...storage import stored


@stored("statsmodels/data")
class DataWithTerms(PandasData):
    """The terms are kept as plain data, because the formula engines' own records do not survive pickling."""

    term_info: TermInfo

    @property
    def design_info(self) -> patsy.DesignInfo:
        """What statsmodels 0.14 reads."""
        return self.term_info.for_patsy()

    @property
    def model_spec(self) -> Any:
        """What statsmodels 0.15 reads, in the form of whichever engine is switched on."""
        engine = getattr(getattr(statsmodels.formula, "options", None), "formula_engine", "patsy")
        return _FormulaicSpec(self.design_info) if engine == "formulaic" else self.design_info


class _FormulaicSpec:
    """The part of formulaic's `ModelSpec` that statsmodels reads."""

    structure = ()

    def __init__(self, info: patsy.DesignInfo) -> None:
        from formulaic.parser.types import Factor, Term

        class NamedTerm(Term):  # type: ignore[misc, unused-ignore]
            def __str__(self) -> str:
                return self.name

            name = "1"

        self.column_names = info.column_names
        self.term_slices, self.encoder_state, self.factor_contrasts = {}, {}, {}
        for original, columns in info.term_slices.items():
            # The quotes keep a column that is called 1 apart from the intercept.
            factors = [Factor(f"`{factor.name()}`") for factor in original.factors]
            term = NamedTerm(factors or [Factor("1")])
            if factors:
                term.name = original.name()
            self.term_slices[term] = columns
            for factor, contrast in info.term_codings[original][0].contrast_matrices.items():
                self.encoder_state[factors[0]] = (None, {"categories": info.factor_infos[factor].categories})
                coding = SimpleNamespace(get_coding_matrix=lambda reduced_rank, matrix=contrast.matrix: matrix)
                self.factor_contrasts[factors[0]] = coding
        self.terms = list(self.term_slices)

    @property
    def model_spec(self) -> _FormulaicSpec:
        """statsmodels takes whatever is no `ModelSpec` for a matrix that carries one."""
        return self

    def get_slice(self, term: Any) -> slice:
        return {str(known): columns for known, columns in self.term_slices.items()}[str(term)]
