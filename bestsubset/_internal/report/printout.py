"""What `print(results)` shows: bestglm's title, the proof and the rows, then the chosen model."""

from __future__ import annotations

import math

from ..analysis.effects import in_curves
from ..analysis.inference import anova, coefficients, ratios
from ..analysis.outcome import Outcome
from ..analysis.qtable import title
from ..errors import counted
from .blocks import Block, Paragraph
from .coefficients import ratio_columns, shrunk_table, wald_columns, with_group_lines, without_groups
from .facts import dropped_rows, imputation_words
from .formats import anova_block
from .parameters import forced_groups
from .proof import search_words
from .term_tests import term_test_blocks

MOST_ROWS = 50
_MOST_WORK = 2e8
"""The tests of the terms are printed up to this much work, which takes about half a second."""


def printout(outcome: Outcome, as_r: bool) -> list[Block]:
    """`as_r` leaves out the lines that R's bestglm does not print, unless they say that there is no proof."""
    lines = title(outcome).splitlines()
    if (probability := outcome.probabilities([outcome.chosen])) is not None:
        kept = counted(len(outcome.selection.verdict.values), "model")
        lines.append(f"Posterior probability {probability[0]:.3f} among the {kept} kept")
    if not outcome.proven and not outcome.picked:
        lines.append(f"Not proven: the best that {search_words(outcome)} found")
    if not as_r:
        lines += [_proof(outcome)] * outcome.choice_proven + [_rows(outcome)]
        lines += [f"With {words}" for words in [imputation_words(outcome)] if words]
        if outcome.problem.absorbed is not None:
            lines.append(f"With the effects of {' and '.join(outcome.design.encoder.absorbed_labels)} absorbed")
    lines.append("Model picked by the user:" if outcome.picked else "Best Model:")
    return [*map(Paragraph, lines), *_coefficients(outcome), *(_analysis(outcome) if as_r else _factors(outcome))]


def _proof(outcome: Outcome) -> str:
    problem = outcome.problem
    condition = ", if each fit reached its highest peak" * problem.family.may_have_several_peaks(problem)
    if outcome.plan.criterion._is_objective:
        return f"Proven: no admissible model has a better {outcome.criterion_name}{condition}"
    return f"Proven: {outcome.criterion_name} compared the best-fitting model of each size{condition}"


def _rows(outcome: Outcome) -> str:
    used, lost = outcome.problem.n_rows, dropped_rows(outcome)
    if not lost:
        return f"Fitted to {outcome.presentation.describe_sample()}"
    causes = " and ".join(f"{count:,} dropped for {cause}" for cause, count in lost.items())
    return f"Fitted to {used:,} of {used + sum(lost.values()):,} rows: {causes}"


def _coefficients(outcome: Outcome) -> list[Block]:
    problem, groups = outcome.problem, forced_groups(outcome, outcome.chosen.terms)
    if not outcome.chosen.terms and not problem.layout.leading:
        return [Paragraph("(no terms)")]
    if problem.ridge:
        return [shrunk_table(outcome)]
    table = without_groups(coefficients(outcome), groups)
    shown = table.iloc[:MOST_ROWS]
    columns = wald_columns(shown, outcome.covariance.df is not None)
    if problem.family.ratio_name and not problem.layout.leading:
        effects = ratios(shown, problem)
        effects.loc[shown.index.isin(coefficients(outcome).index[in_curves(outcome)])] = math.nan
        columns.insert(2, ratio_columns(effects, 0.05)[1])
    blocks: list[Block] = [with_group_lines(columns, groups)]
    if len(table) > MOST_ROWS:
        blocks.append(Paragraph(f"... and {len(table) - MOST_ROWS:,} more, which the summary lists."))
    if outcome.has_robust_errors:
        blocks.append(Paragraph(outcome.covariance.description))
    return blocks + [Paragraph(remark) for remark in outcome.fit.remarks if outcome.fit.is_firth]


def _factors(outcome: Outcome) -> list[Block]:
    """The coefficients of a factor with three levels or more do not say whether it matters as a whole."""
    terms, problem = outcome.chosen.terms, outcome.problem
    factors = outcome.design.categorical.intersection(terms).difference(outcome.plan.constraints.forced)
    if problem.ridge or len(terms) >= MOST_ROWS or not any(problem.widths[term] > 1 for term in factors):
        return []
    fits = len(terms) * (1 if problem.imputations is None else len(problem.imputations))
    if fits * problem.n_rows * (outcome.chosen.df + 5) ** 2 > _MOST_WORK:
        return [Paragraph('anova("drop") tests each factor as a whole.')]
    return [Paragraph(""), Paragraph("Each term tested after all the others:"), *term_test_blocks(outcome)]


def _analysis(outcome: Outcome) -> list[Block]:
    """bestglm prints this where a factor has three levels or more. A Cox model is not among its families."""
    presentation, terms = outcome.presentation, outcome.chosen.terms
    if not (outcome.has_wide_factor and presentation.bestglm_engine and 0 < len(terms) < MOST_ROWS):
        return []
    if outcome.problem.ridge or any(len(group.terms) > 1 for group in forced_groups(outcome, terms)):
        return []
    words = f"Sequential analysis of {presentation.analysis_name} (each term tested after those above it only):"
    return [Paragraph(""), Paragraph(words), anova_block(anova(outcome))]
