"""Whether the chosen model is any good: its diagnostics, printed and drawn."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..analysis.diagnostics import Checks
from ..analysis.outcome import Outcome
from ..errors import BestSubsetError, one_of
from ..storage import stored
from .blocks import Block, Bullets, Figure, Heading, Paragraph, Table
from .document import Exported
from .formats import fixed, numbers, pvalue, row_name, table_of
from .parameters import forced_groups
from .plots.canvas import Canvas, Panel
from .plots.residuals import FEWEST_FOR_TREND, MOST_POINTS, diagnostic_panels
from .remarks import remarks_on, vif_cells
from .validation import MEASURES, accuracy_blocks

MOST_ROWS = 3
NOTABLE_VIF = 2.5


@stored("Diagnostics")
class Diagnostics(Exported):
    """Checks of the chosen model, defined as in R's stats, car and survival. Each is computed on first use.

    Examples
    --------
    >>> import bestsubset as bs
    >>> found = bs.bestglm(bs.datasets.load("cement")).diagnostics()
    >>> found.vif.round(3).tolist()
    [1.055, 1.055]
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._found = outcome, Checks(outcome)

    @property
    def vif(self) -> pd.Series:
        """A Series with the variance inflation factor of each term.

        A term of several columns has Fox and Monette's generalised factor. For a multinomial model, and under a ridge,
        the factors come from the columns alone.
        """
        return self._found.vif

    @property
    def influence(self) -> pd.DataFrame:
        """A DataFrame with the `leverage`, the `studentized` residual and the `cooks_distance` of each row.

        The studentized residual is the one with the row left out. Cox, ordinal and multinomial models have only Cook's
        distance, from one Newton step, and NaN in the other columns.
        """
        return self._found.influence

    @property
    def measures(self) -> pd.Series:
        """A Series with the measures of fit that apply to the family.

        Classes have `auc` and `brier`. With several classes these are the mean AUC and the total Brier score of each
        class against the rest. The other measures are Harrell's `concordance` and Pearson's `dispersion`. All are
        apparent, which means that they come from the rows that chose the model. `validate` corrects for that.
        """
        return self._found.measures

    @property
    def tests(self) -> pd.DataFrame:
        """A DataFrame with the `statistic`, `df` and `pvalue` of each test of the model's assumptions.

        - Linear models have Koenker's Breusch-Pagan test. They also have the Shapiro-Wilk test or, beyond 5,000 rows,
          the Jarque-Bera test.
        - Linear and generalised linear models have the Breusch-Godfrey test of order 1, on Pearson's residuals in the
          order of the rows. It is left out if the rows are sorted by the response or have frequencies.
        - They also have Ramsey's RESET, which tests the square of the linear predictor as a further term, with the
          model's kind of standard error. It is left out if the terms span that square, or under separation.
        - Ordinal models have the score test of proportional odds. It is robust under clusters or sampling weights, and
          needs five rows or clusters for each df.
        - Cox models have the score tests of R's `cox.zph`.

        With imputations the table holds medians. Under a ridge it is empty.
        """
        return self._found.tests

    @property
    def remarks(self) -> list[str]:
        """A list of sentences on what stands out."""
        return list(remarks_on(self._outcome, self._found, self._inflation()["each"]))

    def plot(self, kind: str | None = None, ax: Any = None) -> Any:
        """Draw the diagnostic plots, and return the matplotlib Figure.

        Parameters
        ----------
        kind : str, optional
            The plot to draw: "residuals", "qq", "scale", "influence", "roc", "calibration" or "hazards". By default all
            that apply to the family are drawn.
        ax : matplotlib Axes, or one for each panel, optional
            Where to draw. By default a new figure is made.
        """
        kinds = self._panels()
        if not kinds:
            raise BestSubsetError("There is nothing to plot: this model has no residuals by row.")
        if kind is not None:
            one_of("kind, for this model", kind, kinds)
        panels = [panel for each in kinds.values() for panel in each] if kind is None else kinds[kind]
        return panels[0](Canvas(ax)) if len(panels) == 1 else Canvas(ax).panels(panels)

    def __getstate__(self) -> dict[str, Any]:
        return {"outcome": self._outcome}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Diagnostics.__init__(self, state["outcome"])

    def _panels(self) -> dict[str, list[Panel]]:
        return diagnostic_panels(self._found, self._outcome.fit.fitted_name)

    def _blocks(self) -> list[Block]:
        accuracy = accuracy_blocks(self._outcome, self._found)
        return [*self._check_blocks(), *self._vif_blocks(), *self._influence_blocks(), *accuracy]

    def _check_blocks(self) -> list[Block]:
        blocks: list[Block] = [Heading("Diagnostics")]
        blocks.append(Bullets(remarks) if (remarks := self.remarks) else Paragraph("None of these checks stands out."))
        if (words := self._outcome.fit.lacks_residuals) and self._found.residuals is None:
            blocks.append(Paragraph(words, "note"))
        if len(measures := self.measures.drop(list(MEASURES), errors="ignore").dropna()):
            meanings = {"dispersion": "Pearson's statistic per residual df"}
            names = [str(name).replace("_", " ").capitalize() for name in measures.index]
            rows = zip(names, numbers(measures), (meanings.get(name, "") for name in measures.index), strict=True)
            blocks.append(Table(None, list(rows), "lrp"))
        if len(tests := self.tests.dropna(subset="pvalue")):
            cells = [("Statistic", fixed(tests["statistic"], 3)), ("Df", fixed(tests["df"], 0))]
            blocks.append(table_of([("Test", list(tests.index)), *cells, ("p", [*map(pvalue, tests["pvalue"])])]))
        return blocks

    def _report_blocks(self) -> list[Block]:
        """The report's shorter form. It has no table of influential rows, since the remarks and plots name them."""
        each = self._inflation()["each"]
        if len(each) < 2 or each.max() > NOTABLE_VIF:
            return [*self._check_blocks(), *self._vif_blocks() * (len(each) > 1)]
        words = f"There is little collinearity: the largest VIF per df is {each.max():.2f}."
        return [*self._check_blocks(), Paragraph(words, "note")]

    def _figures(self) -> list[Block]:
        kinds = self._panels()
        if "roc" in kinds or "hazards" in kinds:
            # Classes and censored times have residuals that are far from normal even under the right model.
            kinds = {kind: panels for kind, panels in kinds.items() if kind not in ("qq", "scale")}
        caption = "Checks of the chosen model. The labels name rows."
        if "residuals" in kinds and self._outcome.problem.n_rows >= FEWEST_FOR_TREND:
            caption += " An orange line is a running mean."
        if self._outcome.problem.n_rows > MOST_POINTS:
            caption += " The points are the most extreme rows and a sample of the others."
        hazards, panels = kinds.pop("hazards", []), [panel for each in kinds.values() for panel in each]
        words = "Scaled Schoenfeld residuals. Under proportional hazards their running mean keeps to the level line."
        figures = [Figure("diagnostics", caption, panels), Figure("hazards", words, hazards)]
        return [figure for figure in figures if figure.panels]

    def _inflation(self) -> pd.DataFrame:
        """The VIF of the terms shown, and that per coefficient, which compares with the VIF of one column."""
        outcome, terms = self._outcome, self._outcome.chosen.terms
        table = pd.DataFrame({"vif": self.vif, "df": outcome.fit.problem.term_df})
        table["each"] = table["vif"] ** (1 / table["df"])
        hidden = [term for group in forced_groups(outcome, terms) for term in group.terms]
        return table[~np.isin(terms, hidden)].dropna()

    def _vif_blocks(self) -> list[Block]:
        if (table := self._inflation()).empty:
            return []
        columns = [("Term", list(table.index)), ("VIF", vif_cells(table["vif"], 3))]
        note = "A VIF says how many times the other terms inflate the variance of a term's coefficient."
        note += " These are the VIFs without the ridge." * bool(self._outcome.problem.ridge)
        if (table["df"] > 1).any():
            columns += [("Df", fixed(table["df"], 0)), ("VIF per df", vif_cells(table["each"], 3))]
            note += " With several df it is the generalised VIF, whose df-th root is the VIF per df."
        return [table_of(columns), Paragraph(note, "note")]

    def _influence_blocks(self) -> list[Block]:
        rows = self.influence.dropna(axis=1, how="all")
        if "cooks_distance" not in rows:
            return []
        rows = rows.nlargest(MOST_ROWS, "cooks_distance")
        names = {"leverage": "Leverage", "studentized": "Studentized residual", "cooks_distance": "Cook's distance"}
        columns = [(heading, numbers(rows[name], 3)) for name, heading in names.items() if name in rows]
        return [table_of([("Most influential rows", [*map(row_name, rows.index)]), *columns])]
