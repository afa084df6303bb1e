"""What `print(results)` shows: bestglm's title, then the chosen model."""

from __future__ import annotations

from ..analysis.inference import anova, coefficients, ratios
from ..analysis.outcome import Outcome
from ..analysis.qtable import title
from ..errors import counted
from .blocks import Block, Paragraph
from .coefficients import ratio_columns, unfolded, wald_columns, with_folds
from .formats import anova_block
from .parameters import folded

MOST_ROWS = 50


def printout(outcome: Outcome) -> list[Block]:
    lines = title(outcome).splitlines()
    if (probability := outcome.probabilities([outcome.chosen])) is not None:
        kept = counted(len(outcome.selection.verdict.values), "model")
        lines.append(f"Posterior probability {probability[0]:.3f} among the {kept} kept")
    if not outcome.proven and not outcome.picked:
        lines.append(f"Not proven: the best that the {outcome.findings.method} search found")
    lines.append("Model picked by the user:" if outcome.picked else "Best Model:")
    return [*map(Paragraph, lines), *_coefficients(outcome), *_analysis(outcome)]


def _coefficients(outcome: Outcome) -> list[Block]:
    problem, folds = outcome.problem, folded(outcome, outcome.chosen.terms)
    if not outcome.chosen.terms and not problem.layout.leading:
        return [Paragraph("(no terms)")]
    table = unfolded(coefficients(outcome), folds)
    shown = table.iloc[:MOST_ROWS]
    columns = wald_columns(shown, outcome.covariance.df is not None)
    if problem.family.ratio_name and not problem.layout.leading:
        columns.insert(2, ratio_columns(ratios(shown, problem), 0.05)[1])
    blocks: list[Block] = [with_folds(columns, folds)]
    if len(table) > MOST_ROWS:
        blocks.append(Paragraph(f"... and {len(table) - MOST_ROWS:,} more, which the summary lists."))
    if outcome.has_robust_errors:
        blocks.append(Paragraph(outcome.covariance.description))
    return blocks


def _analysis(outcome: Outcome) -> list[Block]:
    """bestglm prints this where a factor has three levels or more. A Cox model is not among its families."""
    presentation, terms = outcome.presentation, outcome.chosen.terms
    if not (outcome.has_wide_factor and presentation.bestglm_engine and 0 < len(terms) < MOST_ROWS):
        return []
    if any(len(fold.terms) > 1 for fold in folded(outcome, terms)):
        return []
    words = f"Sequential analysis of {presentation.analysis_name} (each term tested after those above it only):"
    return [Paragraph(""), Paragraph(words), anova_block(anova(outcome))]
