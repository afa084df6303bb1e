"""The members of the results class that print, draw and write."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property, wraps
from typing import Any

import pandas as pd

from ..analysis import tables
from ..analysis.comparison import convention_note
from ..report import plots
from ..report.diagnostics import Diagnostics
from ..report.frames import Comparison, with_marks
from ..report.printout import printout
from ..report.report_file import write_report
from ..report.side_by_side import SideBySide
from ..report.summary import Summary, document
from ..report.writers.html import as_html
from ..report.writers.text import as_text
from .results import Results


class ReportMembers(Results):
    @cached_property
    def Subsets(self) -> pd.DataFrame:
        """The best model of each size: a boolean for each term, `logLikelihood` and the criterion."""
        return with_marks(tables.subsets(self._outcome))

    @cached_property
    def BestModels(self) -> pd.DataFrame:
        """The `top` models, best first: a boolean for each term, and `Criterion`."""
        return with_marks(tables.best_models(self._outcome))

    @wraps(Results.comparison)
    def comparison(self, models: str = "sizes", convention: str = "textbook") -> pd.DataFrame:
        table = super().comparison(models, convention)
        return Comparison._of(table, self._outcome.design.terms, convention_note(self._outcome, convention))

    def side_by_side(self, models: int | Sequence[int] = 3, *, convention: str = "textbook") -> SideBySide:
        """The table of a journal: coefficients and standard errors of several models in columns, their fit below.

        Parameters
        ----------
        models : int or list of int
            How many of `BestModels`, or their ranks.
        convention : {"textbook", "R", "statsmodels", "bestglm"}
            The constants in AIC and BIC, as in `comparison`.
        """
        return SideBySide(self._outcome, models, convention)

    def diagnostics(self) -> Diagnostics:
        """Checks of the chosen model: `vif`, `influence`, `measures`, `tests`, `remarks` and `plot()`. They print."""
        return Diagnostics(self._outcome)

    def summary(self, alpha: float = 0.05, *, convention: str = "bestglm") -> Summary:
        """The report without its plots. It prints, and has `as_text`, `as_html`, `as_markdown` and `as_latex`.

        Parameters
        ----------
        alpha : float
            Intervals have the level 1 - `alpha`.
        convention : {"bestglm", "textbook", "R", "statsmodels"}
            The constants in AIC and BIC, as in `comparison`. By default those of `Subsets`.
        """
        return Summary(document(self._outcome, alpha, convention, figures=False))

    def report(
        self, path: str | os.PathLike[str], *, include: Any = (), alpha: float = 0.05, convention: str = "textbook"
    ) -> None:
        """Write the whole report with its plots. If that fails, an earlier file of the name stays as it was.

        Parameters
        ----------
        path : str or Path
            Its ending gives the format: ".html", ".md", ".tex" or ".docx". The plots of Markdown and LaTeX go in a
            folder beside the file.
        include : list, optional
            Further sections: "average", "selective_inference", "split_inference", "bootstrap" or "side_by_side". For
            other settings than the defaults, give what the member returns: ``include=[res.bootstrap(200)]``.
        alpha : float
            The chosen model's intervals have the level 1 - `alpha`.
        convention : {"textbook", "R", "statsmodels", "bestglm"}
            The constants in AIC and BIC, as in `comparison`.

        Examples
        --------
        >>> import bestsubset as bs
        >>> bs.bestglm(bs.datasets.load("cement")).report("cement.html", include=["average"])
        """
        write_report(self, path, include=include, alpha=alpha, convention=convention)

    def plot(self, kind: str = "criterion", ax: Any = None) -> Any:
        """Draw a plot, and return its matplotlib Figure.

        Parameters
        ----------
        kind : str
            Against size: "criterion"; "criteria", a panel of four; "cp", with the line Cp = p; "loss", the lack of
            fit; "runners-up", that of every model kept, of which `per_size` keeps more; "coefficients". Also
            "subsets", the terms in the best models; "forest", the chosen model's effects; and "q", the df that BICq
            chooses.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        """
        return plots.plot(self._outcome, kind, ax)

    def __repr__(self) -> str:
        return as_text(printout(self._outcome), gap="\n")

    def _repr_html_(self) -> str:
        return as_html(printout(self._outcome))
