"""The first part of the report: the chosen model, what is known of it, and its tests."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from ..analysis.inference import anova, overall_test
from ..analysis.outcome import Outcome
from ..errors import counted
from .blocks import Block, Bullets, Figure, Heading, Paragraph, Table
from .coefficients import estimate_blocks
from .facts import model_words, response_words, sample_words
from .formats import abridged, anova_block, fixed, model_text, numbers, p_equals
from .parameters import folded, shown_terms
from .plots.terms import forest
from .proof import OPTIMISM, verdict

MOST_TESTED = 60
"""Each test of a term costs a fit."""


def chosen_blocks(outcome: Outcome, alpha: float, notices: Sequence[str]) -> list[Block]:
    blocks: list[Block] = [Heading("Chosen model"), *_lead(outcome), verdict(outcome)]
    if notices:
        blocks += [Heading("Warnings", minor=True), Bullets(notices)]
    if estimates := estimate_blocks(outcome, alpha):
        blocks += [Heading("Coefficients", minor=True), Paragraph(OPTIMISM), *estimates]
    folds = folded(outcome, outcome.chosen.terms)
    if outcome.chosen.df > sum(len(fold.places) for fold in folds):
        caption = "The effects in the chosen model. That of a numeric column is for a step of one standard deviation."
        blocks.append(Figure("forest", caption, [partial(forest, outcome, alpha=alpha)]))
    blocks += [Heading("Fit", minor=True), Table(None, _fit_facts(outcome), "lp")]
    blocks += map(Paragraph, fit_remarks(outcome))
    if note := outcome.problem.family.likelihood_note():
        blocks.append(Paragraph(note, "note"))
    return [*blocks, *_term_tests(outcome)]


def fit_remarks(outcome: Outcome) -> Sequence[str]:
    """What the table of coefficients lacks, such as a mixed model's variances."""
    return () if outcome.own_fit is None else outcome.own_fit.remarks


def _lead(outcome: Outcome) -> list[Block]:
    terms, problem = outcome.chosen.terms, outcome.problem
    folds = folded(outcome, terms)
    if folds or len(terms) > MOST_TESTED:
        formula = f"{outcome.design.response.label} ~ {model_text(shown_terms(outcome, terms, folds), ' + ')}"
    else:
        formula = outcome.formula
    chooser = "The user" if outcome.picked else outcome.selection.verdict.title
    if outcome.findings.steps is not None and not outcome.picked:
        chooser = "The stepwise search"
    forced = len(outcome.plan.constraints.forced)
    sentences = [
        f"{chooser} chose {len(terms) or 'none'} of {counted(problem.n_terms, 'candidate term')}"
        + (f", {forced:,} of them forced in." if forced and not outcome.picked else "."),
        _size_limits(outcome),
        f"The model ({model_words(outcome)}) is fitted to {sample_words(outcome)}.",
        response_words(outcome),
    ]
    return [Paragraph(abridged(formula, 1000), "formula"), Paragraph(" ".join(filter(None, sentences)))]


def _size_limits(outcome: Outcome) -> str:
    least, most = outcome.selection.request.min_size, outcome.selection.request.max_size
    if least <= len(outcome.plan.constraints.forced) and most >= outcome.problem.n_terms:
        return ""
    return f"The search was limited to models of {f'{least:,} to ' * (least < most)}{counted(most, 'term')}."


def _fit_facts(outcome: Outcome) -> list[tuple[str, str]]:
    chosen, family, fit = outcome.chosen, outcome.problem.family, outcome.fit
    df_resid, df_null = outcome.df_resid(chosen.df), outcome.df_resid(0)
    facts = []
    if family.analysis == "variance":
        [sigma] = numbers([math.sqrt(chosen.deviance / df_resid)])
        facts.append(("Residual standard error", f"{sigma} on {df_resid:,} df"))
        if chosen.df:
            scores = outcome.scores([chosen])
            plain, adjusted = fixed([scores["rsquared"][0], scores["rsquared_adj"][0]], 4)
            facts.append(("R-squared", f"{plain}, adjusted {adjusted}"))
    elif fit.alpha is not None:
        facts.append(("Residual deviance", f"{numbers([outcome.residual_deviance], 5)[0]} on {df_resid:,} df"))
        theta = 1 / fit.alpha if fit.alpha else math.inf
        facts.append(("Theta", f"{theta:.4g}: the variance is mean + mean^2 / theta"))
    elif family.analysis == "deviance":
        residual, null = numbers([chosen.deviance, outcome.null_deviance], 5)
        facts.append(("Residual deviance", f"{residual} on {df_resid:,} df"))
        facts.append(("Null deviance", f"{null} on {df_null:,} df"))
    else:
        facts.append(("Log-likelihood", fixed(outcome.loglik([chosen]), 3)[0]))
    if family.quasi:
        own, common = numbers([fit.dispersion, outcome.problem.dispersion])
        facts.append(("Dispersion", f"{own} in the standard errors, {common} in comparing models"))
    if chosen.df and not math.isnan((test := overall_test(outcome)).pvalue):
        df = f"{test.df:,}" if test.df_resid is None else f"{test.df:,} and {test.df_resid:,}"
        words = f"{fixed([test.statistic], 2)[0]} on {df} df against the null model, {p_equals(test.pvalue)}"
        facts.append((f"{test.name} test", words))
    return facts


def _term_tests(outcome: Outcome) -> list[Block]:
    if not 0 < len(outcome.chosen.terms) <= MOST_TESTED:
        return []
    table = anova(outcome, "drop")
    hidden = [fold.terms for fold in folded(outcome, outcome.chosen.terms) if len(fold.terms) > 1]
    table = table.drop([outcome.design.terms[term] for terms in hidden for term in terms])
    notes = []
    if any(outcome.design.margins.get(term) for term in outcome.chosen.terms):
        notes.append("A term is tested without the interactions that contain it.")
    if outcome.has_robust_errors:
        notes.append("These are Wald tests, with the same standard errors as the coefficients.")
    heading = Heading("Each term tested after all the others", minor=True)
    return [heading, anova_block(table), *([Paragraph(" ".join(notes), "note")] if notes else [])]
