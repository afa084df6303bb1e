"""The first part of the report: the chosen model, what is known of it, and its tests."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..analysis.effects import Effects, is_curve
from ..analysis.inference import overall_test
from ..analysis.outcome import Outcome
from ..errors import counted
from .blocks import Block, Bullets, Figure, Heading, Paragraph, Table
from .coefficients import estimate_blocks, reading_blocks, shrunk_table
from .facts import model_words, response_words
from .formats import abridged, fixed, model_text, numbers, p_equals, without_rounding
from .parameters import forced_groups, shown_terms
from .plots.effects import effect_panels, listed_terms
from .plots.terms import forest
from .proof import OPTIMISM, verdict
from .term_tests import MOST_TESTED, term_test_blocks

MOST_EFFECTS = 12


def chosen_blocks(
    outcome: Outcome,
    alpha: float,
    notices: Sequence[str],
    cautions: Sequence[Block],
    accuracy: Sequence[Block],
    figures: bool,
) -> list[Block]:
    blocks: list[Block] = [Heading("Chosen model"), *_lead(outcome), verdict(outcome), *cautions]
    if notices:
        blocks += [Heading("Warnings", minor=True), Bullets(notices)]
    if outcome.problem.ridge:
        return [*blocks, *_shrunk_blocks(outcome), *accuracy]
    if estimates := estimate_blocks(outcome, alpha):
        blocks += [Heading("Coefficients", minor=True), Paragraph(OPTIMISM), *estimates]
    blocks += [Heading("Fit", minor=True), Table(None, _fit_facts(outcome), "lp")]
    blocks += map(Paragraph, outcome.fit.remarks)
    if note := outcome.presentation.note():
        blocks.append(Paragraph(note, "note"))
    blocks += accuracy
    if figures and (effects := _effect_figures(outcome, alpha)):
        blocks += [Heading("Effects", minor=True), *effects]
    if tests := term_test_blocks(outcome):
        blocks += [Heading("Each term tested after all the others", minor=True), *tests]
    return blocks


def _effect_figures(outcome: Outcome, alpha: float) -> list[Block]:
    """A panel for each variable. If they are too many, a forest plot, and panels for the curves alone."""
    terms, figures = listed_terms(outcome), list[Block]()
    if len(Effects(outcome, terms).variables) > MOST_EFFECTS:
        caption = "The effects in the chosen model. That of a numeric column is for a step of one standard deviation."
        figures.append(Figure("forest", caption, [partial(forest, outcome, alpha=alpha)]))
        terms = tuple(term for term in terms if is_curve(outcome.design, term))
    caption = (
        f"The prediction against each variable, with its {100 * (1 - alpha):g}% interval and the other terms at their "
        "means. Ticks show where the rows lie."
    )
    panels = effect_panels(outcome, terms, alpha, MOST_EFFECTS)
    return [*figures, *([Figure("effects", caption, panels)] if panels else ())]


def _shrunk_blocks(outcome: Outcome) -> list[Block]:
    """In place of the tests and the measures of fit, which do not hold under a ridge."""
    blocks: list[Block] = []
    if len(outcome.estimate.params):
        words = "The ridge shrinks the coefficients towards zero, so they have no standard errors or p-values."
        blocks += [Heading("Coefficients", minor=True), Paragraph(words), shrunk_table(outcome)]
        blocks += reading_blocks(outcome)
    deviances = outcome.presentation.shown_deviance(np.array([outcome.deviance, outcome.null_deviance]))
    facts = [("Ridge", f"{outcome.problem.ridge:.4g}" + ", chosen by cross-validation" * outcome.plan.chooses_ridge)]
    facts += zip(("Deviance with the ridge", "Null deviance"), numbers(deviances, 5), strict=True)
    return [*blocks, Heading("Fit", minor=True), Table(None, facts, "lp"), *map(Paragraph, outcome.fit.remarks)]


def _lead(outcome: Outcome) -> list[Block]:
    terms, problem = outcome.chosen.terms, outcome.problem
    groups = forced_groups(outcome, terms)
    if groups or len(terms) > MOST_TESTED:
        formula = f"{outcome.design.response.label} ~ {model_text(shown_terms(outcome, terms, groups), ' + ')}"
    else:
        formula = outcome.formula
    chooser = "The user" if outcome.picked else outcome.selection.verdict.title
    if outcome.findings.steps is not None and not outcome.picked:
        chooser = "The stepwise search"
    forced = len(outcome.plan.constraints.forced)
    sentences = [
        f"{chooser} chose {len(terms) or 'none'} of {counted(problem.n_terms, 'candidate term')}"
        + (f", {forced:,} of them forced in." if forced and not outcome.picked else "."),
        outcome.plan.reason,
        _size_limits(outcome),
        f"The model ({model_words(outcome)}) is fitted to {outcome.presentation.describe_sample()}.",
        response_words(outcome),
    ]
    return [Paragraph(abridged(formula, 1000), "formula"), Paragraph(" ".join(filter(None, sentences)))]


def _size_limits(outcome: Outcome) -> str:
    least, most = outcome.selection.request.min_size, outcome.selection.request.max_size
    plan, has_least = outcome.plan, least > len(outcome.plan.constraints.forced)
    if not has_least and most >= outcome.problem.n_terms:
        return ""
    if plan.size_cap is not None and plan.max_size is None:
        return f"The search was limited to {counted(most, 'term')}, its default here. max_size sets another limit."
    if not has_least and plan.max_size is None and outcome.findings.exact:
        return f"No admissible model has more than {counted(most, 'term')}."
    return f"The search was limited to models of {f'{least:,} to ' * (least < most)}{counted(most, 'term')}."


def _fit_facts(outcome: Outcome) -> list[tuple[str, str]]:
    chosen, problem = outcome.chosen, outcome.problem
    figures, df_resid = outcome.presentation.fit_figures(outcome.fit, outcome.null_deviance), outcome.fit.df_resid
    facts = []
    if "sigma" in figures:
        facts.append(("Residual standard error", f"{numbers([figures['sigma']])[0]} on {df_resid:,} df"))
    if "rsquared" in figures:
        plain, adjusted = fixed([figures["rsquared"], figures["rsquared_adj"]], 4)
        facts.append(("R-squared" if problem.absorbed is None else "Within R-squared", f"{plain}, adjusted {adjusted}"))
    if "with_effects" in figures:
        facts.append(("R-squared with the effects", fixed([figures["with_effects"]], 4)[0]))
    given = [figures[key] for key in ("deviance", "null_deviance") if key in figures]
    if deviances := numbers(without_rounding(given), 5):
        lines = zip(("Residual deviance", "Null deviance"), deviances, (df_resid, problem.df_resid(0)), strict=False)
        facts += [(name, f"{deviance} on {df:,} df") for name, deviance, df in lines]
    if chosen.df and (pseudo := outcome.presentation.pseudo_rsquared(outcome.fit.deviance, outcome.null_deviance)):
        facts.append(("Pseudo R-squared", ", ".join(f"{value:.3f} ({name})" for name, value in pseudo.items())))
    if "theta" in figures:
        facts.append(("Theta", f"{figures['theta']:.4g}: the variance is mean + mean^2 / theta"))
    if "loglik" in figures:
        facts.append(("Log-likelihood", fixed([figures["loglik"]], 3)[0]))
    if "dispersion" in figures:
        own, common = numbers([figures["dispersion"], figures["common_dispersion"]])
        facts.append(("Dispersion", f"{own} in the standard errors, {common} in comparing models"))
    if chosen.df and not math.isnan((test := overall_test(outcome)).pvalue):
        df = f"{test.df:,}" if test.df_resid is None else f"{test.df:,} and {test.df_resid:,}"
        words = f"{fixed([test.statistic], 2)[0]} on {df} df against the null model, {p_equals(test.pvalue)}"
        facts.append((f"{test.name} test", f"{words}. It ignores the selection."))
    return facts
